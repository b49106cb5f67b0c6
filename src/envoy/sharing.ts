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

/** The settings, unless none of them is set. */
export function unlessBlank<Node extends object>(node: Node): Node | undefined {
  for (const key in node) if (node[key] !== undefined) return node;
  return undefined;
}
