// Whether a regex can match a text of which only one end is known.
import { parseRegex } from '../../grammars/regex/parse.js';
import { RegexSyntaxError } from '../../grammars/regex/syntax.js';
import type { Regex } from './expression.js';
import { resolve } from './pcre-resolve.js';
import { has, Inexpressible, type Node } from './pcre-tree.js';

type End = 'prefix' | 'suffix';

/** Places in the known text, counted from its outer end. The last stands for all of the unknown rest. */
type Places = ReadonlySet<number>;

const trees = new WeakMap<Regex, Node | undefined>();

function treeOf(regex: Regex): Node | undefined {
  if (!trees.has(regex)) {
    try {
      trees.set(regex, resolve(parseRegex(Buffer.from(regex.source).toString('latin1')), regex.ignoreCase).tree);
    } catch (error) {
      if (!(error instanceof Inexpressible || error instanceof RegexSyntaxError)) throw error;
      trees.set(regex, undefined);
    }
  }
  return trees.get(regex);
}

/** False only if it surely matches no text with this prefix or suffix. */
export function canMatchWith(regex: Regex, end: End, text: string): boolean {
  const tree = /^[ -~]*$/.test(text) && regex.source.includes(end === 'prefix' ? '^' : '$') ? treeOf(regex) : undefined;
  if (!tree) return true;
  const bytes = end === 'prefix' ? [...Buffer.from(text)] : [...Buffer.from(text)].reverse();
  const everywhere = new Set(Array.from({ length: bytes.length + 1 }, (_, at) => at));
  return advance(tree, everywhere, bytes, end).size > 0;
}

function advance(node: Node, from: Places, bytes: readonly number[], end: End): Places {
  if (!from.size) return from;
  const only = (place: number): Places => new Set(from.has(place) ? [place] : []);
  switch (node.kind) {
    case 'oneOf':
      return new Set(
        [...from].flatMap((at) => (at === bytes.length ? [at] : has(node.bytes, bytes[at] ?? 0) ? [at + 1] : [])),
      );
    case 'start':
    case 'end':
      return only((node.kind === 'start') === (end === 'prefix') ? 0 : bytes.length);
    case 'group':
      return new Set(
        node.branches.flatMap((branch) => [
          ...(end === 'prefix' ? branch : branch.toReversed()).reduce(
            (at, next) => advance(next, at, bytes, end),
            from,
          ),
        ]),
      );
    case 'repeat': {
      // Any number of turns above the first is let through, which can only err towards "it can".
      const reached = new Set(node.min ? [] : from);
      let fresh = advance(node.body, from, bytes, end);
      while (fresh.size) {
        fresh = new Set([...fresh].filter((at) => !reached.has(at)));
        for (const at of fresh) reached.add(at);
        if (node.max > 1) fresh = advance(node.body, fresh, bytes, end);
      }
      return reached;
    }
    default:
      return from;
  }
}
