import { createHash } from 'node:crypto';
import { remembering } from './remember.js';

type Fields = Record<string, unknown>;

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
    const inner = (node as Fields)[name];
    if (name !== 'origins' && inner !== undefined) key += `${name}:${keyOf(inner)},`;
  }
  return `${key}}`;
}

/** Most nodes differ near the top, which shows sooner than their keys are made. */
const COMPARED_LEVELS = 4;

export const same = (a: unknown, b: unknown): boolean => sameWithin(COMPARED_LEVELS, a, b);

function sameWithin(levels: number, a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return false;
  if (!levels || a instanceof Map) return keyOf(a) === keyOf(b);
  if (Array.isArray(a))
    return Array.isArray(b) && a.length === b.length && a.every((item, at) => sameWithin(levels - 1, item, b[at]));
  const one = a as Fields;
  const other = b as Fields;
  for (const name in one) if (name !== 'origins' && !sameWithin(levels - 1, one[name], other[name])) return false;
  for (const name in other)
    if (name !== 'origins' && other[name] !== undefined && one[name] === undefined) return false;
  return true;
}
