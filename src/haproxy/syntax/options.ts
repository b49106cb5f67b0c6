// The options of `bind` and `server` lines.
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { TLS } from '../../report/catalogue/haproxy-tls.js';
import type { Finding } from '../../report/finding.js';
import type { Configuration } from '../configuration.js';
import { rowOf } from '../keyword.js';
import { Options, splitOptions } from './arguments.js';
import type { Line } from './section.js';

export interface OptionRow {
  readonly arity: number;
  /** What the line is told, if the option is not carried over and that would show. */
  readonly lost?: (name: string) => Finding;
}

export type OptionTable = Readonly<Record<string, OptionRow>>;

/** An option that is not in the table is reported and passed over, along with what may be its values. */
export function readOptions(config: Configuration, line: Line, words: readonly string[], table: OptionTable): Options {
  const list = splitOptions(words.filter(Boolean), (name) => rowOf(table, name)?.arity);
  for (const [at, { name }] of list.entries()) {
    const row = rowOf(table, name);
    const previous = list[at - 1];
    if (row?.lost) config.note(line, row.lost(name));
    else if (!row && previous?.name === 'ciphers') config.note(line, TLS.brokenList());
    else if (!row && (!previous || rowOf(table, previous.name))) config.note(line, CONNECTIONS.unknownOption(name));
  }
  return new Options(
    list.map((option, at) => {
      const stray = option.name === 'ciphers' ? list[at + 1]?.name : undefined;
      return stray && !rowOf(table, stray) ? { ...option, values: [joinList([...option.values, stray])] } : option;
    }),
  );
}

/** Mends a cipher list that a space has broken, within a name or between two. */
export function joinList([first = '', ...rest]: readonly string[]): string {
  const startsName = (word: string): boolean => /^(!|ECDHE?|E?DHE?|AES|RSA|TLS|CAMELLIA|DES|HIGH|k[A-Z])/.test(word);
  return rest.reduce((text, word) => text + (startsName(word) && !/[-+!:_]$/.test(text) ? ':' : '') + word, first);
}
