// Environment variables, and the words that hold them.
import type { RawLine } from '../../../grammars/haproxy/lines.js';
import { parseWord } from '../../../grammars/haproxy/words.js';
import { checkLimit } from '../../input/limits.js';
import type { Reading } from '../../input/reading.js';
import { STOCK_FORMATS } from '../expression/stock-formats.js';
import { rowOf } from '../keyword.js';

const BUILT_IN = {
  HAPROXY_HTTP_LOG_FMT: STOCK_FORMATS.http,
  HAPROXY_HTTPS_LOG_FMT: STOCK_FORMATS.https,
  HAPROXY_TCP_LOG_FMT: STOCK_FORMATS.tcp,
  HAPROXY_HTTP_CLF_LOG_FMT: STOCK_FORMATS.httpClf,
  HAPROXY_TCP_CLF_LOG_FMT: STOCK_FORMATS.tcpClf,
};

/** Stands in a word for a variable that has no value, so that only what rests on that word is lost. */
export const UNSET = '\uffff';

export interface Expansion {
  readonly words: readonly string[];
  /** The variables that had neither a value nor a default. */
  readonly unset: readonly string[];
}

const ADDRESS_AT: Readonly<Record<string, number>> = {
  bind: 1,
  log: 1,
  source: 1,
  dispatch: 1,
  server: 2,
  nameserver: 2,
  'server-template': 3,
};

/** Whether the word after these is an address, in which variables need no quotes. */
const hasAddress = (before: readonly string[]): boolean => rowOf(ADDRESS_AT, before[0] ?? '') === before.length;

export class Environment {
  private readonly values: Map<string, string | undefined>;

  constructor({ env, ambientEnv }: Pick<Reading, 'env' | 'ambientEnv'>) {
    this.values = new Map(Object.entries({ ...BUILT_IN, ...ambientEnv, ...env }));
  }

  get(name: string): string | undefined {
    return this.values.get(name);
  }

  /** Obeys `setenv` and its kin, which hold from the next line on. */
  obey(key: string, args: readonly string[]): void {
    const [name = '', value = ''] = args;
    if (key === 'setenv' || (key === 'presetenv' && this.get(name) === undefined)) this.values.set(name, value);
    if (key === 'unsetenv') for (const one of args) this.values.delete(one);
    if (key === 'resetenv') for (const one of this.values.keys()) if (!args.includes(one)) this.values.delete(one);
  }

  private expandAddress(word: string, unset: Set<string>): string {
    return word.replace(/\$\{(\w+)\}|\$(\w+)/g, (_, braced?: string, bare?: string) => {
      const name = braced ?? bare ?? '';
      if (this.get(name) === undefined) unset.add(name);
      return this.get(name) ?? UNSET;
    });
  }

  /** Reads the quotes, escapes and variables of a line. `place` gives the pseudo-variables, such as `.FILE`. */
  expand({ line, words: written }: RawLine, place: Readonly<Record<string, string>> = {}): Expansion {
    const words: string[] = [];
    const unset = new Set<string>();
    for (const { text } of written) {
      let word = '';
      for (const piece of parseWord(text)) {
        if (piece.kind === 'text') {
          word += piece.text;
          continue;
        }
        const value = (piece.name.startsWith('.') ? place[piece.name] : this.get(piece.name)) ?? piece.fallback;
        if (value === undefined) unset.add(piece.name);
        const [first = '', ...more] = piece.split && value ? value.trim().split(/\s+/) : [value ?? UNSET];
        word += first;
        checkLimit('wordLength', word.length, { file: place['.FILE'] ?? '', line });
        for (const next of more) {
          words.push(word);
          word = next;
        }
      }
      words.push(hasAddress(words) ? this.expandAddress(word, unset) : word);
    }
    return { words, unset: [...unset] };
  }
}
