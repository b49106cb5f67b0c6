import { entryOf } from '../model/collections.js';
import { same } from '../model/key.js';
import { shared } from './annotation.js';

/** A configuration repeats a few settings, and comparing with those is quicker than spelling each one out. */
const MOST_RECENT = 3;

/**
 * Gives equal settings one object, so that 10,000 clusters hold one copy, and names it for the YAML writer. That finds
 * other repeats by their text, but only under a few keys, since comparing every block would be slow.
 */
export class Sharing {
  private readonly kinds = new Map<string, { byText: Map<string, object>; recent: object[] }>();
  private readonly used = new Set<object>();

  share<Node extends object | undefined>(anchor: string, node: Node): Node {
    if (!node) return node;
    const first = this.firstLike(anchor, node);
    if (this.used.has(first)) return shared(anchor, first);
    this.used.add(first);
    return first;
  }

  /** The first node that was equal to this one. */
  firstLike<Node extends object>(anchor: string, node: Node): Node {
    const { byText, recent } = entryOf(this.kinds, anchor, () => ({ byText: new Map(), recent: [] }));
    const known = recent.find((one) => same(one, node));
    if (known) return known as Node;
    const first = entryOf(byText, JSON.stringify(node), () => node);
    if (recent.unshift(first) > MOST_RECENT) recent.pop();
    return first as Node;
  }
}
