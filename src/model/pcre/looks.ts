// Takes lookahead and lookbehind out of a regex, in the cases where plain regexes can say exactly the same.
import { merge, noEquivalent } from './product.js';
import {
  ANYTHING,
  followOf,
  group,
  hasLook,
  holds,
  isAnything,
  lengthOf,
  NOTHING_FOLLOWS,
  unwrapped,
  type Group,
  type Look,
  type Node,
  type Sequence,
} from './tree.js';

const MOST_BRANCHES = 32;
const MOST_LOOKS = 32;

/** One way to match: `main` matches, and so does each check, unless it is negated. */
export interface Conjunction {
  readonly main: Sequence;
  readonly checks: readonly { readonly nodes: Sequence; readonly negated: boolean }[];
}

export interface Plain {
  readonly ways: readonly Conjunction[];
  /** Where the regex matches, the groups that this one has hold what they held there. */
  readonly captures?: Group;
}

export function withoutLooks(tree: Group): Plain {
  const branches = spread([tree]);
  const ways = branches.map(conjunctionOf);
  const [only] = branches;
  if (!only || branches.length > 1 || holds(tree, (node) => node.kind === 'repeat' && hasLook(node))) return { ways };
  // A look whose place is fixed decides whether there is a match, but not which one.
  if (only.every((node, at) => node.kind !== 'look' || checkOf(only, at))) return { ways, captures: stripped(tree) };
  return { ways, captures: capturesAround(tree.branches[0] ?? []) };
}

/** Alternatives in which every look stands at the top. */
function spread(nodes: Sequence): Sequence[] {
  let heads: Sequence[] = [[]];
  let from = 0;
  let looks = 0;
  for (const [at, node] of nodes.entries()) {
    if (!hasLook(node)) continue;
    const tails = spreadNode(node, nodes.slice(at + 1));
    if (heads.length * tails.length > MOST_BRANCHES || ++looks > MOST_LOOKS) throw noEquivalent();
    heads = heads.flatMap((head) => tails.map((tail) => [...head, ...nodes.slice(from, at), ...tail]));
    from = at + 1;
  }
  return heads.map((head) => unwrapped([...head, ...nodes.slice(from)]));
}

function spreadNode(node: Node, after: Sequence): Sequence[] {
  if (node.kind === 'group') {
    const plain = node.branches.filter((branch) => !branch.some(hasLook));
    const others = node.branches.filter((branch) => branch.some(hasLook)).flatMap(spread);
    return plain.length ? [unwrapped([group(plain)]), ...others] : others;
  }
  if (node.kind !== 'repeat') return [[node]];
  if (node.min === 0 && node.max === 1) return [[], ...spread([node.body])];
  // `((?!x).)*$` says that the rest of the text holds no x.
  const [look, any, ...others] = unwrapped([node.body]);
  const everyByte = any && !others.length && isAnything({ ...node, body: any, min: 0 }) && after[0]?.kind === 'end';
  if (!everyByte || look?.kind !== 'look' || look.behind || !look.negated || !lengthOf([look.body])[0])
    throw noEquivalent();
  return [
    [
      { ...look, body: group([[ANYTHING, look.body]]) },
      { ...ANYTHING, min: node.min },
    ],
  ];
}

function conjunctionOf(nodes: Sequence): Conjunction {
  const found = nodes.map((node, at) => (node.kind === 'look' ? checkOf(nodes, at) : undefined));
  const left = nodes.filter((_, at) => !found[at]);
  const main = mirrored(mergeLookaheads(mirrored(mergeLookaheads(left))));
  return { main, checks: found.filter((check) => check !== undefined) };
}

/** A look that can only be at one place in any text is a regex of its own. */
function checkOf(nodes: Sequence, at: number): Conjunction['checks'][number] | undefined {
  const look = nodes[at] as Look;
  const lead = (look.behind ? mirrored(nodes.slice(at + 1)) : nodes.slice(0, at)).filter(({ kind }) => kind !== 'look');
  if (lead[0]?.kind !== 'start' || !endsAtOnePlace(lead)) return undefined;
  const whole = look.behind ? [look.body, ...mirrored(lead)] : [...lead, look.body];
  return { nodes: unwrapped(whole), negated: look.negated };
}

function endsAtOnePlace(nodes: Sequence): boolean {
  return nodes.every((node, at) => {
    const [min, max] = lengthOf([node]);
    if (min === max) return true;
    const { first } = followOf(nodes.slice(at + 1), NOTHING_FOLLOWS);
    // What comes next is a byte that the node cannot take, so the node ends at the first such byte.
    return !holds(node, (inner) => inner.kind === 'oneOf' && (inner.bytes & first) !== 0n);
  });
}

function mergeLookaheads(nodes: Sequence): Sequence {
  const at = nodes.findLastIndex((node) => node.kind === 'look' && !node.behind);
  const look = nodes[at];
  if (look?.kind !== 'look') return nodes;
  const rest = nodes.slice(at + 1);
  const anyRest = followOf(rest, NOTHING_FOLLOWS).matches === 'always';
  const merged = anyRest && !look.negated ? look.body : merge(look, anyRest ? [] : rest);
  return mergeLookaheads(unwrapped([...nodes.slice(0, at), merged]));
}

/** The regex that matches the same texts read backwards. */
function mirrored(nodes: Sequence): Sequence {
  const mirrorGroup = (node: Group): Group => ({ ...node, branches: node.branches.map(mirrored) });
  const mirror = (node: Node): Node => {
    if (node.kind === 'start' || node.kind === 'end') return { kind: node.kind === 'end' ? 'start' : 'end' };
    if (node.kind === 'look') return { ...node, behind: !node.behind, body: mirrorGroup(node.body) };
    if (node.kind === 'repeat') return { ...node, body: mirror(node.body) };
    return node.kind === 'group' ? mirrorGroup(node) : node;
  };
  return nodes.map(mirror).reverse();
}

function stripped(tree: Group): Group {
  const strip = (nodes: Sequence): Sequence =>
    nodes.filter(({ kind }) => kind !== 'look').map((node) => (node.kind === 'group' ? stripped(node) : node));
  return { ...tree, branches: tree.branches.map(strip) };
}

/** With one lookahead, the groups before it are kept, and so is one that takes all the rest, as in `/a/(?!b)(.*)`. */
function capturesAround(nodes: Sequence): Group | undefined {
  const at = nodes.findIndex(hasLook);
  const [look, next, ...others] = nodes.slice(at);
  const rest = nodes.slice(at + 1);
  if (look?.kind !== 'look' || look.behind || rest.some(hasLook) || lengthOf([look.body])[1] === Infinity)
    return undefined;
  const last = unwrapped(rest).at(-1);
  const toEnd = last?.kind === 'end' || (last?.kind === 'repeat' && !last.lazy && isAnything({ ...last, min: 0 }));
  const takesRest = next?.kind === 'group' && toEnd && others.every(({ kind }) => kind === 'end');
  const merged = uncaptured(merge(look, takesRest ? [...rest, { kind: 'end' }] : rest));
  return group([[...nodes.slice(0, at), takesRest ? { ...merged, number: next.number } : merged]]);
}

function uncaptured(tree: Group): Group {
  const plain = (node: Node): Node => {
    if (node.kind === 'repeat') return { ...node, body: plain(node.body) };
    return node.kind === 'group' ? uncaptured(node) : node;
  };
  return group(tree.branches.map((nodes) => nodes.map(plain)));
}
