import { createHash } from 'node:crypto';

const LONGEST_PLAIN_KEY = 160;
const remembered = new WeakMap<object, string>();

/**
 * A short text that is the same for nodes of the same meaning, whatever lines they came from. Expressions share their
 * operands, so walking one as a tree can take exponential time; this visits each node once.
 */
export function keyOf(node: unknown): string {
  if (typeof node === 'string') return JSON.stringify(node);
  if (typeof node !== 'object' || node === null) return String(node);
  let key = remembered.get(node);
  if (key === undefined) {
    key = spell(node);
    if (key.length > LONGEST_PLAIN_KEY) key = `#${createHash('sha1').update(key).digest('base64')}`;
    remembered.set(node, key);
  }
  return key;
}

function spell(node: object): string {
  if (Array.isArray(node)) return `[${node.map(keyOf).join()}]`;
  if (node instanceof Map) return `[${[...node].map(keyOf).join()}]`;
  let key = '{';
  for (const [name, inner] of Object.entries(node)) {
    if (name !== 'origins' && inner !== undefined) key += `${name}:${keyOf(inner)},`;
  }
  return `${key}}`;
}

export function same(a: unknown, b: unknown): boolean {
  return a === b || keyOf(a) === keyOf(b);
}
