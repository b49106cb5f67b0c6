// Finds the blocks that stand several times in a document, so that YAML can write each once, under an anchor.
import { SHARED, type Annotated } from '../envoy/annotation.js';

/** All the blocks that are equal have one of these. `name` says what the first of them is. */
export interface Repeat {
  readonly name: string;
  count: number;
}

type Node = Record<string, unknown> & Annotated;

/** In characters of JSON. What is shorter reads better in its place than behind an alias. */
const SHORTEST = 140;

/** Settings that make sense on their own. A route's match and its action always stay where they are read. */
const SETTINGS = new Set([
  'access_log',
  'early_header_mutation_extensions',
  'content_types',
  'formatters',
  'http_filters',
  'listener_filters',
  'local_reply_config',
  'log_format',
  'request_headers_to_add',
  'response_headers_to_add',
  'response_mutations',
  'retry_host_predicate',
  'retry_policy',
  'tls_params',
  'typed_per_filter_config',
  'xds_matcher',
]);
/** Lists whose items do. */
const ITEMS = new Set(['http_filters', 'mappers', 'request_headers_to_add', 'response_mutations']);
/** Lists of resources. Names are unique within a listener, so only what has a name that came before can repeat. */
const RESOURCES = new Set(['virtual_hosts', 'routes']);

const nameOf = (node: unknown): string | undefined => {
  const { name, header, append } = (node ?? {}) as { name?: unknown; header?: { key: string }; append?: object };
  return typeof name === 'string' ? name.replace(/^envoy\..*\./, '') : (header?.key ?? (append && nameOf(append)));
};

/** What to call the node, if it may have an anchor. `list` is the key of its parent, and `owner` its resource. */
function anchorFor(node: Node, key: string, list: string, owner: string): string | undefined {
  if (node[SHARED]) return node[SHARED];
  if (list === 'typed_per_filter_config')
    return node.disabled ? `no_${key}` : nameOf(node) ? `run_${nameOf(node)}` : key;
  if (list === 'source_codes') return `${key}_script`;
  if (ITEMS.has(list)) return nameOf(node) ?? 'local_reply';
  if (RESOURCES.has(list)) return `${nameOf(node)}_${list === 'routes' ? 'route' : 'host'}`;
  if (RESOURCES.has(key)) return `${owner}_${key}`;
  if (key === 'typed_per_filter_config') return Object.keys(node).length > 1 ? 'filter_settings' : undefined;
  return SETTINGS.has(key) ? key.replace(/_config$|_extensions$/, '') : undefined;
}

/** Compares what is alike in name only once there is something to compare it with. */
class Blocks {
  readonly repeats = new Map<object, Repeat>();
  private readonly byText = new Map<string, Repeat>();
  private readonly waiting = new Map<string, [Node, string] | undefined>();

  /** How often the block has stood so far, this time included. */
  count(node: Node, name: string, shortest: number): number {
    let repeat = this.repeats.get(node);
    if (!repeat) {
      const text = JSON.stringify(node);
      if (text.length < shortest) return 1;
      repeat = this.byText.get(text) ?? { name, count: 0 };
      this.byText.set(text, repeat);
      this.repeats.set(node, repeat);
    }
    return ++repeat.count;
  }

  countAmong(kind: string, node: Node, name: string): number {
    const [isFirst, earlier] = [!this.waiting.has(kind), this.waiting.get(kind)];
    this.waiting.set(kind, isFirst ? [node, name] : undefined);
    if (earlier) this.count(...earlier, 2 * SHORTEST);
    return isFirst ? 1 : this.count(node, name, 2 * SHORTEST);
  }
}

/** What lies within a later occurrence is not counted, since it is not written. */
export function findRepeats(root: object): (node: unknown) => Repeat | undefined {
  const blocks = new Blocks();
  const isRepeat = (node: Node, key: string, list: string, owner: string): boolean => {
    const name = anchorFor(node, key, list, owner);
    if (name === undefined) return false;
    if (RESOURCES.has(list)) return blocks.countAmong(name, node, name) > 1;
    if (RESOURCES.has(key) && Array.isArray(node))
      return blocks.countAmong(`${key} ${nameOf(node[0])}`, node, name) > 1;
    return blocks.count(node, name, node[SHARED] || list === 'typed_per_filter_config' ? 0 : SHORTEST) > 1;
  };
  const visit = (node: Node, list: string, outer: string): void => {
    const isOwner = RESOURCES.has(list) || list === 'listeners' || list === 'resources';
    for (const key in node) {
      const inner = node[key];
      if (typeof inner !== 'object' || !inner || isRepeat(inner as Node, key, list, outer)) continue;
      visit(inner as Node, key, (isOwner && nameOf(inner)) || outer);
    }
  };
  visit(root as Node, '', 'shared');
  return (node) => {
    const repeat = blocks.repeats.get(node as object);
    return repeat && repeat.count > 1 ? repeat : undefined;
  };
}
