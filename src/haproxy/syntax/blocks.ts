// `.if`, `.elif`, `.else` and `.endif`, which are settled before anything else is read.
import { GrammarError } from '../../../grammars/haproxy/parsing.js';
import { parseBlockCondition, type BlockCondition } from '../../../grammars/haproxy/preprocessor.js';
import type { Position } from '../../input/error.js';
import { checkLimit } from '../../input/limits.js';
import { UNSET, type Environment } from './environment.js';

/** Version tests are answered as by this release, unless `HAPROXY_BRANCH` names another. */
export const ASSUMED_VERSION = '3.2';
const FEATURES =
  /^(OPENSSL|QUIC|LUA|PCRE2?(_JIT)?|PROMEX|THREAD|EPOLL|POLL|ZLIB|SLZ|LIBCRYPT|GETADDRINFO|TFO|NS|SYSTEMD|LINUX_\w+)$/;

/** What a condition took for granted. */
export interface Assumptions {
  readonly unset: Set<string>;
  build: boolean;
}

interface Block {
  readonly opened: Position;
  state: 'taking' | 'waiting' | 'done';
  hadElse: boolean;
}

export const isBlockKeyword = (word: string): boolean => /^\.(if|elif|else|endif)$/.test(word);

/** The open blocks of one file. Its methods throw a GrammarError. */
export class Blocks {
  private readonly open: Block[] = [];

  constructor(private readonly environment: Environment) {}

  get isActive(): boolean {
    return (this.open.at(-1)?.state ?? 'taking') === 'taking';
  }

  /** Where the innermost block began. */
  get innermost(): Position | undefined {
    return this.open.at(-1)?.opened;
  }

  /** Returns what the line's condition assumed, if it was asked at all. */
  step([keyword, ...words]: readonly string[], place: Position): Assumptions | undefined {
    if (keyword === '.if') this.open.push({ opened: place, state: this.isActive ? 'waiting' : 'done', hadElse: false });
    const block = this.open.at(-1);
    if (!block) throw new GrammarError(`${keyword} has no .if`);
    if (keyword === '.endif') return void this.open.pop();
    if (block.hadElse) throw new GrammarError(`${keyword} comes after .else`);
    block.hadElse = keyword === '.else';
    if (block.state !== 'waiting') {
      block.state = 'done';
      return undefined;
    }
    const text = words.join(' ').replaceAll(UNSET, '');
    checkLimit('nesting', Math.max(this.open.length, text.split(/[(!]/).length - 1), place);
    const assumed: Assumptions = { unset: new Set(), build: false };
    if (block.hadElse || this.holds(parseBlockCondition(text), assumed)) block.state = 'taking';
    return assumed;
  }

  private holds(condition: BlockCondition, assumed: Assumptions): boolean {
    switch (condition.kind) {
      case 'number':
        return condition.value !== 0;
      case 'not':
        return !this.holds(condition.operand, assumed);
      case 'and':
        return condition.operands.every((operand) => this.holds(operand, assumed));
      case 'or':
        return condition.operands.some((operand) => this.holds(operand, assumed));
      case 'predicate':
        return this.ask(condition.name, condition.args, assumed);
    }
  }

  private ask(name: string, [first = '', second = '']: readonly string[], assumed: Assumptions): boolean {
    if (name === 'streq' || name === 'strneq') return (first === second) === (name === 'streq');
    if (name === 'strstr') return first.includes(second);
    if (name === 'defined') {
      if (this.environment.get(first) === undefined) assumed.unset.add(first);
      return !assumed.unset.has(first);
    }
    const branch = this.environment.get('HAPROXY_BRANCH');
    assumed.build ||= !name.startsWith('version_') || branch === undefined;
    const order = (branch ?? ASSUMED_VERSION).localeCompare(first.replace(/-.*/, ''), 'en', { numeric: true });
    if (name === 'version_atleast' || name === 'version_before') return order >= 0 === (name === 'version_atleast');
    if (name === 'feature') return FEATURES.test(first);
    if (name === 'enabled' || name === 'openssl_version_atleast' || name === 'ssllib_name_startswith')
      return name !== 'ssllib_name_startswith' || 'OpenSSL'.startsWith(first);
    if (name === 'openssl_version_before' || name.startsWith('awslc_api_')) return false;
    throw new GrammarError(`"${name}" is not a predicate`);
  }
}
