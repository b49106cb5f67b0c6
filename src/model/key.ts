import { createHash } from 'node:crypto';
import { remembering } from './remember.js';

const LONGEST_PLAIN_KEY = 400;

/**
 * A short text that is the same for nodes of the same meaning, whatever lines they came from. Expressions share their
 * operands, so walking one as a tree can take exponential time; this visits each node once.
 */
export function keyOf(node: unknown): string {
  if (typeof node === 'string') return `${node.length}"${node}`;
  if (typeof node !== 'object' || node === null) return String(node);
  return keyOfObject(node);
}

const keyOfObject = remembering((node: object): string => {
  const key = spell(node);
  return key.length > LONGEST_PLAIN_KEY ? `#${createHash('sha1').update(key).digest('base64')}` : key;
});

function spell(node: object): string {
  if (Array.isArray(node)) return `[${node.map(keyOf).join()}]`;
  if (node instanceof Map) return `[${[...node].map(keyOf).join()}]`;
  let key = '{';
  for (const name in node) {
    const inner = (node as Record<string, unknown>)[name];
    if (name !== 'origins' && inner !== undefined) key += `${name}:${keyOf(inner)},`;
  }
  return `${key}}`;
}

export function same(a: unknown, b: unknown): boolean {
  type Kinded = { readonly kind?: string } | undefined;
  return a === b || ((a as Kinded)?.kind === (b as Kinded)?.kind && keyOf(a) === keyOf(b));
}
