import { createHash } from 'node:crypto';
import type { Match, Regex } from './expression.js';
import { remembering } from './remember.js';
import type { Expression } from './walk.js';

type Fields = Record<string, unknown>;

const LONGEST_PLAIN_KEY = 400;

/**
 * A short text that is the same for nodes of the same meaning, whatever lines they came from. Expressions share their
 * operands, so walking one as a tree can take exponential time; this visits each node once.
 */
export function keyOf(node: unknown): string {
  if (typeof node === 'string') return `${node.length}"${node}`;
  if (typeof node !== 'object' || node === null) return String(node);
  const { kind, text } = node as Fields;
  return kind === 'literal' && (text as string).length < LONGEST_PLAIN_KEY ? `'${keyOf(text)}` : keyOfObject(node);
}

const keyOfObject = remembering((node: object): string => {
  const key = spellBriefly(node as Expression) ?? spell(node);
  return key.length > LONGEST_PLAIN_KEY ? `#${createHash('sha1').update(key).digest('base64')}` : key;
});

/** The commonest expressions, without the names of their fields. Short keys need no hashing. */
function spellBriefly(node: Expression): string | undefined {
  switch (node.kind) {
    case 'part':
      return `$${node.part};`;
    case 'concat':
      return `+${keyOf(node.parts)}`;
    case 'choice':
      return `?${keyOf(node.when)}${keyOf(node.then)}${keyOf(node.otherwise)}`;
    case 'capture':
      return `(${node.group}${keyOf(node.input)}${spellRegex(node.regex)}`;
    case 'test':
      return `${node.each ? '*' : '='}${keyOf(node.value)}${spellMatch(node.match)}`;
    default:
      return undefined;
  }
}

const spellRegex = ({ source, ignoreCase }: Regex): string => `${ignoreCase ? '~*' : '~'}${keyOf(source)}`;

function spellMatch(match: Match): string {
  if (match.kind === 'regex') return spellRegex(match.regex);
  if (!('texts' in match) || match.texts.length > 1) return keyOf(match);
  return `${match.kind}${match.ignoreCase ? '*' : ''}${keyOf(match.texts[0])}`;
}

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
  if (!levels || a instanceof Map || b instanceof Map) return keyOf(a) === keyOf(b);
  if (Array.isArray(a) || Array.isArray(b)) {
    if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
    for (let at = 0; at < a.length; at++) if (!sameWithin(levels - 1, a[at], b[at])) return false;
    return true;
  }
  const one = a as Fields;
  const other = b as Fields;
  if (one.kind !== other.kind) return false;
  for (const name in one) if (name !== 'origins' && !sameWithin(levels - 1, one[name], other[name])) return false;
  for (const name in other)
    if (name !== 'origins' && other[name] !== undefined && one[name] === undefined) return false;
  return true;
}
