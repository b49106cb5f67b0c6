// Writes a regex that has no lookaround left in RE2's syntax.
import type { Regex } from '../expression.js';
import { escapeRegex } from '../text.js';
import {
  afterRound,
  ANY,
  eitherCase,
  ESCAPED,
  followOf,
  has,
  HEX_DIGITS,
  holds,
  Inexpressible,
  lowest,
  mapFollowed,
  NOTHING_FOLLOWS,
  span,
  UPPER,
  type Bytes,
  type Follow,
  type Group,
  type Node,
  type OneOf,
  type Repeat,
} from './tree.js';

export interface Style {
  readonly ignoreCase: boolean;
  readonly escapedPath: boolean;
}

const HIGH = span(128, 255);
const PERCENT = span(37);
const ANCHORS = { start: '^', end: '$', boundary: '\\b', noBoundary: '\\B' };

export const hex = (code: number): string => code.toString(16).toUpperCase().padStart(2, '0');

/** Whether one flag can stand for the whole regex: some part ignores case, and none minds it. */
export function ignoresCase(tree: Group): boolean {
  return (
    holds(tree, (node) => node.kind === 'oneOf' && node.ignoreCase === true && (node.bytes & UPPER) !== 0n) &&
    !holds(tree, (node) => node.kind === 'oneOf' && eitherCase(node.bytes) !== node.bytes)
  );
}

/** The one byte that the set stands for, in lower case where case is ignored. */
export function onlyByte(bytes: Bytes, { ignoreCase }: Style): number | undefined {
  const rest = ignoreCase ? bytes & ~UPPER : bytes;
  return rest && !(rest & (rest - 1n)) ? lowest(rest) : undefined;
}

/** Bytes, one in each character, as the text that they spell. */
export function fromBytes(bytes: string): string {
  const text = Buffer.from(bytes, 'latin1').toString();
  if (text.includes('\uFFFD')) throw splitsCharacters();
  return text;
}

const splitsCharacters = (): Error =>
  new Inexpressible('it matches single bytes of non-ASCII characters, and RE2 reads whole characters');

export function print(tree: Group, style: Style): Regex {
  const body = printBranches(tree, NOTHING_FOLLOWS, style);
  const source =
    style.escapedPath && mayStartInEscape(tree)
      ? `^(?:[^%]|%..)*?${tree.branches.length > 1 ? `(?:${body})` : body}`
      : body;
  return { source: fromBytes(source), ignoreCase: style.ignoreCase };
}

/** A search for `20` must not find it in `%20`. */
function mayStartInEscape(tree: Group, after = NOTHING_FOLLOWS): boolean {
  return tree.branches.some((branch) => {
    const [first, ...rest] = branch;
    if (first?.kind === 'group') return mayStartInEscape(first, followOf(rest, after));
    // A leading `.*` or `.+` would have matched from the start of the escape as well.
    if (first?.kind === 'start' || (first?.kind === 'repeat' && isLoose(first, followOf(rest, after)))) return false;
    const follow = followOf(branch, after);
    return follow.matches !== 'always' && (follow.first & HEX_DIGITS) !== 0n;
  });
}

function printBranches({ branches }: Group, after: Follow, style: Style): string {
  if (!branches.length) return printBytes(0n, style);
  return branches
    .map((nodes) => mapFollowed(nodes, after, (node, follow) => printNode(node, follow, style)).join(''))
    .join('|');
}

function printNode(node: Node, follow: Follow, style: Style): string {
  switch (node.kind) {
    case 'oneOf':
      return style.escapedPath && node.bytes & ESCAPED ? printEscaped(node.bytes, style) : printOneOf(node, style);
    case 'group':
      return `(${node.number ? '' : '?:'}${printBranches(node, follow, style)})`;
    case 'repeat':
      return printRepeated(node, follow, style) + quantifier(node);
    case 'look':
      throw new Inexpressible('RE2 has no lookahead or lookbehind, and this one has no exact equivalent');
    default:
      return ANCHORS[node.kind];
  }
}

/** Such as `.*` before `/`: it can take escapes one character at a time, and never stops inside one. */
function isLoose({ body, min, max, lazy }: Repeat, follow: Follow): boolean {
  const needed = ESCAPED | HEX_DIGITS;
  if (body.kind !== 'oneOf' || min > 1 || max < Infinity || (body.bytes & needed) !== needed) return false;
  return !(follow.first & HEX_DIGITS) || (follow.matches === 'always' && !lazy);
}

function printRepeated(node: Repeat, follow: Follow, style: Style): string {
  const { body } = node;
  if (body.kind === 'oneOf' && isLoose(node, follow)) return printOneOf(body, style);
  const text = printNode(body, afterRound(node, follow), style);
  if (body.kind === 'oneOf' && /^[\x80-\xff]$/.test(text)) throw splitsCharacters();
  return body.kind === 'group' || (body.kind === 'oneOf' && !text.startsWith('%')) ? text : `(?:${text})`;
}

function quantifier({ min, max, lazy }: Repeat): string {
  const counted = min === max ? `{${min}}` : `{${min},${max < Infinity ? max : ''}}`;
  return ({ '{0,}': '*', '{1,}': '+', '{0,1}': '?' }[counted] ?? counted) + (lazy ? '?' : '');
}

function printOneOf({ bytes, text, ignoreCase }: OneOf, style: Style): string {
  return text !== undefined && (style.ignoreCase || !ignoreCase) ? text : printBytes(bytes, style);
}

function printBytes(bytes: Bytes, style: Style): string {
  const only = onlyByte(bytes, style);
  if (only !== undefined) return isControl(only) ? `\\x${hex(only)}` : escapeRegex(String.fromCharCode(only));
  if (bytes === ANY) return '.';
  if (!bytes) return '[^\\s\\S]';
  if (bytes & HIGH && (bytes & HIGH) !== HIGH) throw splitsCharacters();
  const listed = bytes & HIGH ? ANY ^ bytes : bytes;
  return `[${bytes & HIGH ? '^' : ''}${printRanges(style.ignoreCase ? listed & ~UPPER : listed)}]`;
}

const isControl = (code: number): boolean => code < 32 || code === 127;

function printRanges(bytes: Bytes): string {
  if (!bytes) return '';
  const member = (code: number): string =>
    isControl(code) ? `\\x${hex(code)}` : String.fromCharCode(code).replace(/[\\[\]^-]/, '\\$&');
  const from = lowest(bytes);
  const to = lowest(bytes + span(from)) - 1;
  const range = to === from ? member(from) : `${member(from)}${to > from + 1 ? '-' : ''}${member(to)}`;
  return range + printRanges(bytes ^ span(from, to));
}

function printEscaped(bytes: Bytes, style: Style): string {
  const only = onlyByte(bytes, style);
  if (only !== undefined) return `%${hex(only)}`;
  const plain = bytes & ~ESCAPED;
  const asComplement = (plain | ESCAPED) & ~PERCENT;
  const forms = plain ? [plain, asComplement].map((set) => printBytes(set, style)) : [];
  const shortest = forms.sort((one, other) => one.length - other.length).slice(0, 1);
  return `(?:${[...shortest, ...escapesOf(bytes)].join('|')})`;
}

function escapesOf(bytes: Bytes): string[] {
  if ((bytes & ESCAPED) === ESCAPED) return ['%..'];
  const rowsByDigits = new Map<string, string>();
  for (let row = 0; row < 16; row++) {
    const codes = Array.from({ length: 16 }, (_, low) => row * 16 + low).filter((code) => has(ESCAPED, code));
    const taken = codes.filter((code) => has(bytes, code)).map((code) => hex(code)[1]);
    const digits = taken.length === codes.length ? '.' : taken.join('');
    if (taken.length) rowsByDigits.set(digits, (rowsByDigits.get(digits) ?? '') + hex(row)[1]);
  }
  const oneOf = (digits: string): string => (digits.length > 1 ? `[${digits}]` : digits);
  return [...rowsByDigits].map(([digits, rows]) => `%${oneOf(rows)}${oneOf(digits)}`);
}
