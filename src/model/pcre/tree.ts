// What a regex means, with its flags applied. Like PCRE in both proxies, it reads bytes and not characters.

/** A set of bytes: bit n stands for byte n. */
export type Bytes = bigint;

export const span = (from: number, to = from): Bytes => ((1n << BigInt(to - from + 1)) - 1n) << BigInt(from);
export const has = (bytes: Bytes, code: number): boolean => (bytes & span(code)) !== 0n;
export const lowest = (bytes: Bytes): number => Math.round(Math.log2(Number(bytes & -bytes)));

/** From the ends of ranges, in pairs: `'09az'`. */
export function spans(ends: string): Bytes {
  return ends ? span(ends.charCodeAt(0), ends.charCodeAt(1)) | spans(ends.slice(2)) : 0n;
}

export const ANY = span(0, 255);
export const WORD = spans('09AZ__az');
export const UPPER = spans('AZ');
const LOWER = spans('az');
/** What `escapePath` escapes. */
export const ESCAPED = spans('\0 "#%%<<>?\\\\^^``{}\x7f\xff');
export const HEX_DIGITS = spans('09AF');

export const eitherCase = (bytes: Bytes): Bytes => bytes | ((bytes & UPPER) << 32n) | ((bytes & LOWER) >> 32n);

export type Sequence = readonly Node[];
export type Node = OneOf | Anchor | Group | Repeat | Look;

export interface OneOf {
  readonly kind: 'oneOf';
  readonly bytes: Bytes;
  /** As written, if RE2 reads it the same. */
  readonly text?: string;
  readonly ignoreCase?: boolean;
}

export interface Anchor {
  readonly kind: 'start' | 'end' | 'boundary' | 'noBoundary';
}

export interface Group {
  readonly kind: 'group';
  readonly branches: readonly Sequence[];
  readonly number?: number;
  readonly atomic?: boolean;
}

export interface Repeat {
  readonly kind: 'repeat';
  readonly body: Node;
  readonly min: number;
  readonly max: number;
  readonly lazy: boolean;
}

export interface Look {
  readonly kind: 'look';
  readonly body: Group;
  readonly behind: boolean;
  readonly negated: boolean;
}

/** Why a regex cannot be carried over. The message completes "it cannot be translated: …". */
export class Inexpressible extends Error {}

export const group = (branches: readonly Sequence[]): Group => ({ kind: 'group', branches });
export const ANYTHING: Repeat = {
  kind: 'repeat',
  body: { kind: 'oneOf', bytes: ANY, text: '.' },
  min: 0,
  max: Infinity,
  lazy: false,
};

export function childrenOf(node: Node): Sequence {
  if (node.kind === 'group') return node.branches.flat();
  return 'body' in node ? [node.body] : [];
}

export function holds(node: Node, wanted: (node: Node) => boolean): boolean {
  if (wanted(node)) return true;
  if (node.kind === 'group') return node.branches.some((branch) => branch.some((inner) => holds(inner, wanted)));
  return 'body' in node && holds(node.body, wanted);
}

export const hasLook = (node: Node): boolean => holds(node, ({ kind }) => kind === 'look');

/** Without the groups that have one branch, and so without their captures. */
export function unwrapped(nodes: Sequence): Sequence {
  return nodes.flatMap((node) =>
    node.kind === 'group' && node.branches.length === 1 && !node.atomic ? unwrapped(node.branches[0] ?? []) : node,
  );
}

/** `.*`, in either mode. */
export function isAnything(node: Node | undefined): node is Repeat {
  if (node?.kind !== 'repeat' || node.min > 0 || node.max < Infinity) return false;
  return node.body.kind === 'oneOf' && node.body.bytes === ANY;
}

/** The fewest and the most bytes that the nodes match. */
export function lengthOf(nodes: Sequence): readonly [number, number] {
  return nodes.map(lengthOfNode).reduce(([min, max], [low, high]) => [min + low, max + high], [0, 0]);
}

function lengthOfNode(node: Node): readonly [number, number] {
  if (node.kind === 'oneOf') return [1, 1];
  if (node.kind === 'repeat') {
    const [min, max] = lengthOfNode(node.body);
    return [min * node.min, max && node.max && max * node.max];
  }
  if (node.kind !== 'group') return [0, 0];
  return node.branches
    .map(lengthOf)
    .reduce(([min, max], [low, high]) => [Math.min(min, low), Math.max(max, high)], [Infinity, 0]);
}

/** What the rest of a regex asks of the text at some point. */
export interface Follow {
  /** The bytes at which it may match, and `END_OF_TEXT`. */
  readonly first: Bytes;
  /** `always`: it matches whatever comes, so nothing before it is ever tried again. `atEnd`: at least at the end. */
  readonly matches: 'always' | 'atEnd' | 'maybe';
}

const END_OF_TEXT = span(256);
export const NOTHING_FOLLOWS: Follow = { first: ANY | END_OF_TEXT, matches: 'always' };

const STRENGTH = ['maybe', 'atEnd', 'always'];

function eitherFollow(one: Follow, other: Follow): Follow {
  const { matches } = STRENGTH.indexOf(one.matches) > STRENGTH.indexOf(other.matches) ? one : other;
  return { first: one.first | other.first, matches };
}

export function followOf(nodes: Sequence, after: Follow): Follow {
  return nodes.reduceRight((follow, node) => before(node, follow), after);
}

export function before(node: Node, after: Follow): Follow {
  switch (node.kind) {
    case 'oneOf':
      return { first: node.bytes, matches: 'maybe' };
    case 'end':
      return { first: END_OF_TEXT, matches: after.matches === 'maybe' ? 'maybe' : 'atEnd' };
    case 'group': {
      const follow = node.branches
        .map((branch) => followOf(branch, after))
        .reduce(eitherFollow, { first: 0n, matches: 'maybe' });
      return node.atomic ? { ...follow, matches: 'maybe' } : follow;
    }
    case 'repeat': {
      if (isAnything(node) && after.matches !== 'maybe') return NOTHING_FOLLOWS;
      const once: Follow = { first: before(node.body, after).first, matches: 'maybe' };
      return node.min ? once : eitherFollow(once, after);
    }
    default:
      return { first: after.first, matches: 'maybe' };
  }
}

/** What follows one round of a repeat. */
export function afterRound(node: Repeat, after: Follow): Follow {
  if (node.max <= 1) return after;
  return { first: after.first | before(node.body, after).first, matches: node.min > 1 ? 'maybe' : after.matches };
}

/** Maps each node with what follows it. */
export function mapFollowed<Result>(
  nodes: Sequence,
  after: Follow,
  map: (node: Node, follow: Follow, at: number) => Result,
): Result[] {
  const results = new Array<Result>(nodes.length);
  nodes.reduceRight((follow, node, at) => {
    results[at] = map(node, follow, at);
    return before(node, follow);
  }, after);
  return results;
}
