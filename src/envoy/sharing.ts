import { shared } from './annotation.js';

/** Gives equal settings one object, which YAML writes once and then refers to. */
export class Sharing {
  private readonly seen = new Map<string, object>();

  share<Node extends object | undefined>(anchor: string, node: Node): Node {
    if (!node) return node;
    const key = `${anchor} ${JSON.stringify(node)}`;
    const earlier = this.seen.get(key);
    if (earlier) return shared(anchor, earlier) as Node;
    this.seen.set(key, node);
    return node;
  }
}

/** The item that occurs most often, and among equals the first. */
export function commonest<Item>(items: Iterable<Item>): Item | undefined {
  const counts = new Map<Item, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  let best: [Item, number] | undefined;
  for (const entry of counts) if (!best || entry[1] > best[1]) best = entry;
  return best?.[0];
}

/** The items by key, in the order in which the keys first occur. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, [Item, ...Item[]]> {
  const groups = new Map<Key, [Item, ...Item[]]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** The settings, unless none of them is set. */
export function unlessBlank<Node extends object>(node: Node): Node | undefined {
  return Object.values(node).some((setting) => setting !== undefined) ? node : undefined;
}
