// How a directive is described: where it may stand, how its arguments are read, and what becomes of it.
import { lowerAscii } from '../model/text.js';
import type { Finding, Verdict } from '../report/finding.js';
import type { Node } from './syntax/tree.js';

export type Context =
  | 'main'
  | 'events'
  | 'http'
  | 'server'
  | 'location'
  | 'serverIf'
  | 'locationIf'
  | 'limitExcept'
  | 'upstream'
  | 'stream'
  | 'streamServer'
  | 'streamUpstream';

export const HTTP: readonly Context[] = ['http', 'server', 'location'];
export const HTTP_IF: readonly Context[] = [...HTTP, 'locationIf'];
export const SERVER: readonly Context[] = ['http', 'server'];
export const STREAM: readonly Context[] = ['stream', 'streamServer'];
export const BOTH: readonly Context[] = [...HTTP, ...STREAM];
export const TOP: readonly Context[] = ['http', 'stream'];

/** Thrown by a reader. Its message completes "nginx would refuse this: …". */
export class Wrong extends Error {}

export type Reader<Meaning> = (args: readonly string[], node: Node) => Meaning;

export interface Traits<Meaning> {
  /** For the manual. `mapped` if left out. */
  readonly support?: Verdict;
  readonly note?: string;
  /** What is to be said of the directive wherever it takes effect. */
  finding?(meaning: Meaning): Finding | undefined;
  /** Nothing reads it, so its finding is its verdict. */
  readonly inert?: boolean;
  /** It may be there only for the directive of this name, which is not carried over. */
  readonly serves?: string;
  /** If it cannot be read, it must block in its place: in the rewrite script, as a guard, or as the handler. An `address` makes the client's unknown. */
  readonly role?: Role;
  /** A placeholder that was not filled in only makes a value unknown; any other directive cannot be read with one. */
  readonly computed?: boolean;
  /** It opens a block of directives in this context. */
  readonly opens?: (outer: Context) => Context;
}

export type Role = 'script' | 'guard' | 'handler' | 'address';

export interface Keyword<Meaning = unknown> extends Traits<Meaning> {
  readonly where: readonly Context[];
  readonly read: Reader<Meaning>;
}

/** The keys are the directives' names. */
export type Family = Readonly<Record<string, Keyword>>;

export function keyword<Meaning>(
  where: readonly Context[],
  read: Reader<Meaning>,
  traits: NoInfer<Traits<Meaning>> = {},
): Keyword<Meaning> {
  return { where, read, ...traits };
}

/** Traits of a directive that always gets this finding where it takes effect. */
export function always(finding: Finding): Traits<unknown> {
  return { support: finding.verdict, note: finding.message, finding: () => finding };
}

/** Traits of a directive that is exact unless `differs`. */
export function unless<Meaning>(differs: (meaning: Meaning) => boolean, finding: Finding): Traits<Meaning> {
  return { note: finding.message, finding: (meaning) => (differs(meaning) ? finding : undefined) };
}

export function words(least: number, most = least): Reader<readonly string[]> {
  return (args) => {
    if (args.length < least || args.length > most) {
      const range = least === most ? least : most === Infinity ? `at least ${least}` : `${least} to ${most}`;
      throw new Wrong(`it takes ${range} argument${(most === Infinity ? least : most) === 1 ? '' : 's'}`);
    }
    return args;
  };
}

export const list = words(1, Infinity);
const oneWord = words(1);

export const word: Reader<string> = (args, node) => oneWord(args, node)[0] ?? '';

export function pairOf(args: readonly string[], node: Node): readonly [string, string] {
  const [first = '', second = ''] = words(2)(args, node);
  return [first, second];
}

export function oneOf<const Choice extends string>(...choices: readonly Choice[]): Reader<Choice> {
  return (args, node) => {
    const given = lowerAscii(word(args, node));
    const choice = choices.find((one) => one === given);
    if (!choice) throw new Wrong(`it takes one of ${choices.join(', ')}`);
    return choice;
  };
}

export const flag: Reader<boolean> = (args, node) => oneOf('on', 'off')(args, node) === 'on';

export function toNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new Wrong(`"${text}" is not a number`);
  return Number(text);
}

export function toBytes(text: string): number {
  const [, digits, unit = ''] = /^(\d{1,12})([kmg]?)$/i.exec(text) ?? [];
  if (!digits) throw new Wrong(`"${text}" is not a size`);
  return Number(digits) * 1024 ** (unit ? 'kmg'.indexOf(unit.toLowerCase()) + 1 : 0);
}

const DAY = 86_400_000;
const UNIT_MS: Readonly<Record<string, number>> = {
  ms: 1,
  m: 60_000,
  h: 3_600_000,
  d: DAY,
  w: 7 * DAY,
  M: 30 * DAY,
  y: 365 * DAY,
};

export function parseMs(text: string): number | undefined {
  if (/^\d{1,10}$/.test(text)) return Number(text) * 1000;
  if (!/^(?:\d{1,10}(?:ms|[smhdwMy]) *)*\d{0,10}$/.test(text) || !text) return undefined;
  const pieces = [...text.matchAll(/(\d+)(ms|[smhdwMy])?/g)];
  return pieces.reduce((sum, [, digits, unit = 's']) => sum + Number(digits) * (UNIT_MS[unit] ?? 1000), 0);
}

export function toMs(text: string): number {
  const ms = parseMs(text);
  if (ms === undefined) throw new Wrong(`"${text}" is not a time`);
  return ms;
}

export const number: Reader<number> = (args, node) => toNumber(word(args, node));
export const size: Reader<number> = (args, node) => toBytes(word(args, node));
export const time: Reader<number> = (args, node) => toMs(word(args, node));

const NO_OPTIONS: ReadonlyMap<string, string> = new Map();

/** Reads `name=value` and bare `name` words. */
export function optionsOf(args: readonly string[]): ReadonlyMap<string, string> {
  if (!args.length) return NO_OPTIONS;
  return new Map(args.map((option) => [option.replace(/=.*/s, ''), option.replace(/^[^=]*=?/, '')]));
}

export function variableName(text: string): string {
  const name = /^\$\{?(\w+)\}?$/.exec(text)?.[1];
  if (!name) throw new Wrong(`"${text}" is not a variable`);
  return name.toLowerCase();
}

/** For a file or a name that Envoy must know when it starts. */
export const fixedWord: Reader<string> = (args, node) => {
  if (word(args, node).includes('$')) throw new Wrong('a variable cannot be carried over here');
  return word(args, node);
};
