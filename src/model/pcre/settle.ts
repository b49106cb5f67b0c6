// Rewrites the forms whose meaning depends on their neighbours: atomic groups, and word boundaries in an escaped path.
import {
  afterRound,
  ESCAPED,
  group,
  hasLook,
  holds,
  Inexpressible,
  lengthOf,
  mapFollowed,
  NOTHING_FOLLOWS,
  unwrapped,
  WORD,
  type Follow,
  type Group,
  type Node,
  type Sequence,
} from './tree.js';

const MOST_REPEATS = 1000;

export function settle(tree: Group, escapedPath: boolean, after = NOTHING_FOLLOWS): Group {
  const one = (node: Node, follow: Follow, previous?: Node): Node => {
    switch (node.kind) {
      case 'group':
        if (node.atomic && !neverGivesBack(node, follow))
          throw new Inexpressible(
            'RE2 has no possessive quantifiers or atomic groups, and one here changes what matches',
          );
        return settle(node, escapedPath, follow);
      case 'repeat':
        if (repeatCount(node) > MOST_REPEATS) throw new Inexpressible(`RE2 repeats at most ${MOST_REPEATS} times`);
        return { ...node, body: one(node.body, afterRound(node, follow)) };
      case 'look':
        return { ...node, body: settle(node.body, escapedPath) };
      case 'boundary':
      case 'noBoundary':
        return escapedPath ? boundaryInPath(node, follow, previous) : node;
      default:
        return node;
    }
  };
  const branch = (nodes: Sequence): Sequence =>
    mapFollowed(nodes, after, (node, follow, at) => one(node, follow, nodes[at - 1]));
  return { kind: 'group', branches: tree.branches.map(branch), number: tree.number };
}

/** Whether going back into the group could never find a match that its first try did not. */
function neverGivesBack(node: Group, follow: Follow): boolean {
  const [min, max] = lengthOf([node]);
  if (min === max || follow.matches === 'always') return true;
  const [only, ...others] = unwrapped([group(node.branches)]);
  if (only?.kind !== 'repeat' || others.length || only.lazy || only.body.kind !== 'oneOf') return false;
  return !(only.body.bytes & follow.first);
}

/** RE2 limits the product of nested counts. */
function repeatCount(node: Node): number {
  if (node.kind === 'repeat') return Math.max(1, node.max < Infinity ? node.max : node.min) * repeatCount(node.body);
  return node.kind === 'group' ? node.branches.flat().reduce((most, one) => Math.max(most, repeatCount(one)), 1) : 1;
}

/** An escape ends in a digit or letter, so `\b` misreads the byte before it unless that byte is never escaped. */
function boundaryInPath(node: Node, follow: Follow, previous: Node | undefined): Node {
  const mayBeEscaped = (inner: Node): boolean => inner.kind === 'oneOf' && (inner.bytes & ESCAPED) !== 0n;
  if (previous && lengthOf([previous])[0] && !holds(previous, mayBeEscaped) && !hasLook(previous)) return node;
  if (follow.first & ~WORD)
    throw new Inexpressible('a word boundary here cannot be found in a path that stands escaped');
  const body = group([[{ kind: 'oneOf', bytes: WORD, text: '\\w' }]]);
  return { kind: 'look', body, behind: true, negated: node.kind === 'boundary' };
}
