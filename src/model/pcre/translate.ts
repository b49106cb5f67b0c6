// The regexes of both proxies, which are PCRE's, as conditions and values of the model, whose regexes are RE2's.
import { parseRegex } from '../../../grammars/regex/parse.js';
import { RegexSyntaxError } from '../../../grammars/regex/syntax.js';
import { LIMITS } from '../../input/limits.js';
import type { Condition, Match, Regex, Value } from '../expression.js';
import { allOf, anyOf, not } from '../logic.js';
import { test } from '../tests.js';
import { capture, EMPTY } from '../values.js';
import { withoutLooks, type Plain } from './looks.js';
import { ignoresCase, print, type Style } from './print.js';
import { resolve } from './resolve.js';
import { settle } from './settle.js';
import { asTexts } from './texts.js';
import {
  childrenOf,
  group,
  hasLook,
  holds,
  Inexpressible,
  lengthOf,
  type Group,
  type Node,
  type Sequence,
} from './tree.js';

export interface PcreOptions {
  readonly ignoreCase: boolean;
  /** The regex was written for the decoded path, and will be given `normalPath`. It then has no group 0. */
  readonly escapedPath?: boolean;
}

export interface Pattern {
  readonly problem?: undefined;
  /** The number of each named group. */
  readonly names: ReadonlyMap<string, number>;
  readonly groupCount: number;
  /** The same in RE2, with the same group numbers. Missing if it has a lookahead or lookbehind. */
  readonly regex?: Regex;
  /** The plainest single match that says the same, if there is one. */
  readonly match?: Match;
  test(input: Value): Condition;
  /**
   * What the group holds, given that `test` does. Empty if there is no such group, and undefined if RE2 cannot be
   * made to capture the same text.
   */
  group(input: Value, which: number | string): Value | undefined;
}

export interface Problem {
  /** A clause with no full stop, such as `RE2 has no back references such as "\1"`. */
  readonly problem: string;
  /** The source proxy would refuse it too. */
  readonly malformed: boolean;
}

export function readPcre(source: string, options: PcreOptions): Pattern | Problem {
  try {
    return patternOf(source, options);
  } catch (error) {
    if (!(error instanceof Inexpressible || error instanceof RegexSyntaxError)) throw error;
    return { problem: error.message, malformed: error instanceof RegexSyntaxError };
  }
}

function patternOf(source: string, { ignoreCase, escapedPath = false }: PcreOptions): Pattern {
  if (source.length > LIMITS.regexSize) throw tooLarge();
  const resolved = resolve(parseRegex(Buffer.from(source).toString('latin1')), ignoreCase);
  if (sizeOf(resolved.tree) > LIMITS.regexSize) throw tooLarge();
  const { names, groupCount } = resolved;
  const tree = settle(resolved.tree, escapedPath);
  const style = { ignoreCase: ignoresCase(tree), escapedPath };
  const looks = hasLook(tree);
  const { ways, captures }: Plain = looks
    ? withoutLooks(tree)
    : { ways: [{ main: [tree], checks: [] }], captures: tree };
  const asked = ways.map(({ main, checks }) =>
    [{ nodes: main, negated: false }, ...checks].map(({ nodes, negated }) => ({
      matches: matchesOf(nodes, style),
      negated,
    })),
  );
  const [only, ...others] = asked.flat();
  const regex = captures && print(captures, style);
  const numbers = captures && !holds(captures, repeatsEmptiness) ? numbersIn(captures) : [];
  return {
    names,
    groupCount,
    regex: looks ? undefined : regex,
    match: !others.length && only?.matches.length === 1 ? only.matches[0] : undefined,
    test: (input) => anyOf(asked.map((all) => allOf(all.map((one) => ask(input, one.matches, one.negated))))),
    group(input, which) {
      const number = typeof which === 'string' ? names.get(which) : which;
      if (number === undefined || number > groupCount) return EMPTY;
      const place = numbers.indexOf(number) + 1;
      const exact = number ? place > 0 : !looks && !escapedPath;
      return regex && exact ? capture(input, regex, place) : undefined;
    },
  };
}

function ask(input: Value, matches: readonly Match[], negated: boolean): Condition {
  const condition = anyOf(matches.map((match) => test(input, match)));
  return negated ? not(condition) : condition;
}

function matchesOf(nodes: Sequence, style: Style): Match[] {
  const [first] = nodes;
  const tree: Group = nodes.length === 1 && first?.kind === 'group' && !first.number ? first : group([nodes]);
  return asTexts(tree, style) ?? [{ kind: 'regex', regex: print(tree, style) }];
}

const tooLarge = (): Error =>
  new Inexpressible(`it is longer than ${LIMITS.regexSize} steps, with repeats written out`);

function sizeOf(node: Node): number {
  const inner = childrenOf(node).reduce((sum, child) => sum + sizeOf(child), 0);
  return node.kind === 'repeat' ? inner * Math.max(1, node.max < Infinity ? node.max : node.min) : inner + 1;
}

/** The two engines leave such a loop at different times, and so capture different texts. */
const repeatsEmptiness = (node: Node): boolean => node.kind === 'repeat' && node.max > 1 && !lengthOf([node.body])[0];

function numbersIn(node: Node): number[] {
  return [...(node.kind === 'group' && node.number ? [node.number] : []), ...childrenOf(node).flatMap(numbersIn)];
}
