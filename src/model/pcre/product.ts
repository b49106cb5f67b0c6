// Merges a lookahead of bounded length into the rest of its regex, by reading both one byte at a time.
import {
  ANY,
  ANYTHING,
  group,
  Inexpressible,
  isAnything,
  lengthOf,
  unwrapped,
  type Bytes,
  type Group,
  type Look,
  type Sequence,
} from './tree.js';

/** RE2 and the readers of the output both have their limits. */
const MOST_STEPS = 4000;
const LONGEST = 200;

export const noEquivalent = (): Error =>
  new Inexpressible('RE2 has no lookahead or lookbehind, and one here has no exact equivalent');

/** The ways in which some regexes can go on from one place. */
interface Ways {
  readonly moves: { readonly bytes: Bytes; readonly rest: Sequence }[];
  /** One has matched, whatever comes. */
  matched: boolean;
  /** One matches if the text ends here. */
  atEnd: boolean;
}

interface Budget {
  steps: number;
}

/** A regex that matches where `look` holds and `rest` matches. It may read further than `rest` would. */
export function merge(look: Look, rest: Sequence): Group {
  if (lengthOf([look.body])[1] > LONGEST) throw noEquivalent();
  return product([[look.body]], [rest], look.negated, { steps: 0 });
}

function product(looks: readonly Sequence[], rests: readonly Sequence[], negated: boolean, budget: Budget): Group {
  const look = waysOf(looks, budget);
  if (look.matched || !looks.length) return group(look.matched === negated ? [] : rests);
  const rest = waysOf(rests, budget);
  const ends: Sequence[] = rest.atEnd && look.atEnd !== negated ? [[{ kind: 'end' }]] : [];
  const moves = rest.matched ? [{ bytes: ANY, rest: [] }] : rest.moves;
  const branches = partition([...look.moves, ...moves].map(({ bytes }) => bytes)).flatMap((bytes): Sequence[] => {
    const taking = (all: Ways['moves']): Sequence[] =>
      all.filter((move) => move.bytes & bytes).map((move) => move.rest);
    const next = taking(moves).length ? product(taking(look.moves), taking(moves), negated, budget) : group([]);
    return next.branches.length ? [unwrapped([{ kind: 'oneOf', bytes }, next])] : [];
  });
  return group([...ends, ...branches]);
}

/** Sets of bytes that none of the given sets tells apart. */
function partition(sets: readonly Bytes[]): Bytes[] {
  return sets.reduce((parts, set) => parts.flatMap((part) => [part & ~set, part & set].filter(Boolean)), [ANY]);
}

function waysOf(sequences: readonly Sequence[], budget: Budget): Ways {
  const ways: Ways = { moves: [], matched: false, atEnd: false };
  const pending = sequences.map((nodes) => ({ nodes, ended: false }));
  for (const { nodes, ended } of pending) {
    if ((budget.steps += 1 + nodes.length / 50) > MOST_STEPS) throw noEquivalent();
    const [node, ...rest] = nodes;
    const go = (...head: Sequence): number => pending.push({ nodes: [...head, ...rest], ended });
    if (!node) [ways.atEnd, ways.matched] = [true, ways.matched || !ended];
    else if (node.kind === 'end') pending.push({ nodes: rest, ended: true });
    else if (node.kind === 'group') for (const branch of node.branches) go(...branch);
    else if (node.kind === 'oneOf') ways.moves.push(...(ended ? [] : [{ bytes: node.bytes, rest }]));
    else if (node.kind !== 'repeat') throw noEquivalent();
    else {
      const again = { ...node, min: Math.max(0, node.min - 1), max: node.max - 1 };
      if (node.min === 0) go();
      if (node.max > 0) go(node.body, ...(again.max ? [isAnything(again) ? ANYTHING : again] : []));
    }
  }
  return ways;
}
