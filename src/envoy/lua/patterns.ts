// A regex as Lua patterns, where they match the same and in reasonable time.
import { remembering } from '../../model/remember.js';
import { bytesWhere, type Branches, type Bytes, type RegexNode } from './regex-tree.js';

const MOST_ALTERNATIVES = 64;
/** For a capture, each is written out. */
const MOST_TRIES = 4;
/** LuaJIT gives up on a pattern that recurses 200 deep. */
const MOST_ITEMS = 150;
/** Each repeat that can be cut in several ways multiplies the worst time by the length of the text. */
const MOST_AMBIGUITY = 2;

const NAMED: readonly (readonly [pattern: string, members: RegExp, count: number])[] = [
  ['%w', /[a-z\d]/gi, 62],
  ['%a', /[a-z]/gi, 52],
  ['%d', /\d/g, 10],
];

const literal = (byte: string): string => (byte === '\0' ? '%z' : byte.replace(/[$%()*+.?[\]^-]/, '%$&'));

function membersOf(bytes: Bytes): string {
  let [written, rest] = ['', bytes];
  for (const [pattern, members, count] of NAMED)
    if (rest.match(members)?.length === count) [written, rest] = [written + pattern, rest.replace(members, '')];
  // The ends of a range cannot be escaped.
  const isPlain = (byte: string): boolean => !/[\0%\]^-]/.test(byte);
  for (let at = 0; at < rest.length; at++) {
    let last = at;
    while (isPlain(rest.charAt(at)) && rest.charCodeAt(last + 1) === rest.charCodeAt(last) + 1) last++;
    while (last > at && !isPlain(rest.charAt(last))) last--;
    if (last - at < 2) written += isPlain(rest.charAt(at)) ? rest.charAt(at) : literal(rest.charAt(at));
    else [written, at] = [`${written}${rest.charAt(at)}-${rest.charAt(last)}`, last];
  }
  return written;
}

/** The pattern for one byte out of these. */
export function bytePattern(bytes: Bytes): string {
  if (bytes.length === 1) return literal(bytes);
  if (bytes.length === 256) return '.';
  if (!bytes || bytes.length > 128) return `[^${membersOf(bytesWhere((byte) => !bytes.includes(byte)))}]`;
  return `[${membersOf(bytes)}]`.replace(/^\[(%[wad])\]$/, '$1');
}

interface Item {
  readonly text: string;
  /** What it can take. Left out for a bracket or an anchor. */
  readonly of?: Bytes;
  readonly times?: 'maybe' | 'many';
}

type Sequence = readonly Item[];

function repeated({ node, min, max, lazy }: Extract<RegexNode, { kind: 'repeat' }>): Sequence | undefined {
  if (node.kind !== 'byte' || (lazy && max !== min && max !== Infinity)) return undefined;
  const once = { text: bytePattern(node.of), of: node.of };
  const copies = (count: number, item: Item): Item[] => Array.from({ length: count }, () => item);
  if (max !== Infinity)
    return [...copies(min, once), ...copies(max - min, { ...once, text: `${once.text}?`, times: 'maybe' })];
  const more: Item = { ...once, text: once.text + (lazy ? '-' : '*'), times: 'many' };
  if (lazy || !min) return [...copies(min, once), more];
  return [...copies(min - 1, once), { text: '', of: node.of }, { ...more, text: `${once.text}+` }];
}

function expand(branches: Branches, captured: readonly number[]): Sequence[] | undefined {
  const all: Sequence[] = [];
  for (const nodes of branches) {
    let sequences: Sequence[] = [[]];
    for (const node of nodes) {
      const ways = waysOf(node, captured);
      if (!ways || all.length + sequences.length * ways.length > MOST_ALTERNATIVES) return undefined;
      sequences = sequences.flatMap((before) => ways.map((way) => [...before, ...way]));
    }
    all.push(...sequences);
  }
  return all;
}

function waysOf(node: RegexNode, captured: readonly number[]): Sequence[] | undefined {
  switch (node.kind) {
    case 'byte':
      return [[{ text: bytePattern(node.of), of: node.of }]];
    case 'start':
    case 'end':
      return [[{ text: node.kind === 'start' ? '^' : '$' }]];
    case 'wordEdge':
      return [[{ text: '%f[%w_]' }], [{ text: '%f[^%w_]' }]];
    case 'group': {
      const ways = expand(node.branches, captured);
      const isCaptured = node.number !== undefined && captured.includes(node.number);
      return isCaptured ? ways?.map((way) => [{ text: '(' }, ...way, { text: ')' }]) : ways;
    }
    case 'repeat': {
      const items = repeated(node);
      if (items) return [items];
      const ways = node.min === 0 && node.max === 1 ? waysOf(node.node, captured) : undefined;
      return ways && (node.lazy ? [[], ...ways] : [...ways, []]);
    }
  }
}

/** Whether the item repeats, and could leave to what follows it something that it can take itself. */
function isAmbiguous(items: Sequence, at: number): boolean {
  const { of = '', times } = items[at] ?? {};
  if (!times) return false;
  const later = items.slice(at + 1).filter((item) => item.of !== undefined);
  const next = later.slice(0, later.findIndex((item) => !item.times) + 1 || undefined);
  return next.some((item) => [...(item.of ?? '')].some((byte) => of.includes(byte)));
}

function ambiguity(items: Sequence): number {
  const weights = items.map(({ times }, at) => (!isAmbiguous(items, at) ? 0 : times === 'many' ? 1 : 1 / 8));
  return weights.reduce((sum, weight) => sum + weight, items[0]?.text === '^' ? 0 : 1);
}

function written(items: Sequence): string | undefined {
  const misplaced = items.some(({ text }, at) => (text === '^' && at > 0) || (text === '$' && at < items.length - 1));
  const pattern = items.map(({ text }) => text).join('');

  if (misplaced || items.length > MOST_ITEMS || ambiguity(items) > MOST_AMBIGUITY) return undefined;
  // An empty capture would give its position.
  return items.some(({ text }, at) => text === '(' && items[at + 1]?.text === ')') ? undefined : pattern;
}

/** Patterns of which one matches exactly when the regex does. */
export const testPatterns = remembering((tree: Branches): string[] | undefined => {
  const patterns = expand(tree, [])?.map(written);
  return patterns?.every((pattern) => pattern !== undefined) ? [...new Set(patterns)] : undefined;
});

/** A regex tries each alternative before it lets an earlier repeat take less, and a list of patterns does the reverse. */
function keepsOrder(items: Sequence, others: readonly Sequence[]): boolean {
  const isShared = (at: number): boolean => others.some((other) => other !== items && other[at] === items[at]);
  const isSettled = ({ text, times }: Item, at: number): boolean =>
    !text.startsWith('%f') && !(times && isShared(at) && (text.endsWith('-') || isAmbiguous(items, at)));
  return items[0]?.text === '^' && items.every(isSettled);
}

/** Patterns of which the first that matches captures what the group does, or has no capture where the group is skipped. */
export function groupPatterns(tree: Branches, group: number): { pattern: string; captures: boolean }[] | undefined {
  const all = expand(tree, group ? [group] : []);
  if (!all || all.length > MOST_TRIES || (all.length > 1 && !all.every((items) => keepsOrder(items, all))))
    return undefined;
  const found = all.flatMap((items) => {
    const pattern = written(items);
    return pattern === undefined ? [] : { pattern, captures: !group || items.some(({ text }) => text === '(') };
  });
  return found.length === all.length ? found : undefined;
}

/** One pattern that matches the same text, and captures only these groups, in order. */
export function capturePattern(tree: Branches, groups: readonly number[]): string | undefined {
  const [only, ...others] = expand(tree, groups) ?? [];
  const captures = only?.filter(({ text }) => text === '(').length;
  return only && !others.length && captures === groups.length && captures < 10 ? written(only) : undefined;
}
