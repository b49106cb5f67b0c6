// Texts that a match takes, and texts that it only just misses.
import ipaddr from 'ipaddr.js';
import { parseRegex } from '../../../grammars/regex/parse.js';
import {
  RegexSyntaxError,
  type Alternatives,
  type Atom,
  type Member,
  type Term,
} from '../../../grammars/regex/syntax.js';
import { sample } from '../../model/collections.js';
import type { Match, Network, Regex } from '../../model/expression.js';

const MOST_SAMPLES = 4;
/** In order of preference. */
const CHARACTERS = [...'xa1bcdefghijklmnopqrstuvwyz023456789XABCDEFGHIJKLMNOPQRSTUVWYZ-_./~=&?:;,+@!$*()% '];

const NAMED: Readonly<Record<string, RegExp>> = {
  alpha: /[a-z]/i,
  lower: /[a-z]/,
  upper: /[A-Z]/,
  digit: /\d/,
  xdigit: /[\da-f]/i,
  space: /\s/,
  blank: /\s/,
  punct: /[^\w\s]/,
};

function takes(member: Member, character: string): boolean {
  const code = character.charCodeAt(0);
  switch (member.kind) {
    case 'character':
      return member.code === code;
    case 'range':
      return code >= member.from && code <= member.to;
    case 'named':
      return (NAMED[member.name] ?? /\w/).test(character) !== member.negated;
    case 'escape':
      return /^\\[dsw]$/i.test(member.text) && new RegExp(member.text).test(character);
  }
}

/** `variant` picks among alternatives, and between the fewest repeats and a few. */
function spellAtom(atom: Atom, variant: number): string {
  switch (atom.kind) {
    case 'character':
      return String.fromCodePoint(atom.code);
    case 'dot':
      return 'x';
    case 'escape':
      return CHARACTERS.find((one) => takes(atom, one)) ?? '';
    case 'class':
      return CHARACTERS.find((one) => atom.members.some((member) => takes(member, one)) !== atom.negated) ?? '';
    case 'group':
      return spell(atom.body, variant);
    default:
      return '';
  }
}

function spellTerm(term: Term, variant: number): string {
  if (term.kind !== 'repeated') return spellAtom(term, variant);
  const count = variant % 2 ? term.min : Math.min(term.max, Math.max(term.min, 1));
  return spellAtom(term.atom, variant).repeat(Math.min(count, 200));
}

function spell(alternatives: Alternatives, variant: number): string {
  return (alternatives[variant % alternatives.length] ?? []).map((term) => spellTerm(term, variant)).join('');
}

function regexSamples({ source }: Regex): string[] {
  try {
    const syntax = parseRegex(source);
    return Array.from({ length: MOST_SAMPLES }, (_, variant) => spell(syntax, variant));
  } catch (error) {
    if (error instanceof RegexSyntaxError) return [];
    throw error;
  }
}

/** The address that lies `offset` past the network's first one, or past its last. */
function addressIn({ address, prefixLength }: Network, end: 'first' | 'last', offset: number): string {
  const bytes = ipaddr.parse(address).toByteArray();
  const first = bytes.reduce((sum, byte) => (sum << 8n) + BigInt(byte), 0n);
  const size = 1n << BigInt(bytes.length * 8 - prefixLength);
  const number = first + (end === 'last' ? size - 1n : 0n) + BigInt(offset);
  return ipaddr
    .fromByteArray(bytes.map((_, at) => Number((number >> BigInt(8 * (bytes.length - 1 - at))) & 0xffn)))
    .toString();
}

/** Candidates only: the caller tries them. `current` is the text so far, which other conditions may rest on. */
export function hitsOf(match: Match, current = ''): string[] {
  const joined = (text: string): string[] => [
    current + text,
    `${current.replace(/\/$/, '')}/${text.replace(/^\//, '')}`,
  ];
  const texts = (): string[] => {
    switch (match.kind) {
      case 'equals':
        return [...sample(match.texts)];
      case 'prefix':
        return sample(match.texts).flatMap((text) => [text, `${text}x`, text + current.replace(/^\//, '')]);
      case 'suffix':
      case 'contains':
        return sample(match.texts).flatMap((text) => [`x${text}`, text, ...joined(text), ...joined(`x${text}`)]);
      case 'regex':
        return regexSamples(match.regex).flatMap((text) => [text, `x${text}`, ...joined(text), ...joined(`x${text}`)]);
      case 'range':
        return [match.min, match.max].filter(Number.isFinite).map(String);
      case 'network':
        return sample(match.networks).flatMap((network) => [
          addressIn(network, 'first', 1),
          addressIn(network, 'first', 0),
          addressIn(network, 'last', -1),
        ]);
    }
  };
  return [...new Set(texts())];
}

export const flipCase = (text: string): string => (/[a-z]/.test(text) ? text.toUpperCase() : text.toLowerCase());

/** What lies on either side of the match's edges. */
export function edgesOf(match: Match): string[] {
  if (match.kind === 'range')
    return [match.min - 1, match.min, match.max, match.max + 1].filter(Number.isFinite).map(String);
  if (match.kind === 'network')
    return sample(match.networks).flatMap((one) => [
      addressIn(one, 'first', 0),
      addressIn(one, 'last', 0),
      addressIn(one, 'last', 1),
    ]);
  const texts = [...new Set(match.kind === 'regex' ? regexSamples(match.regex) : sample(match.texts))];
  const near = texts
    .slice(0, 1)
    .flatMap((text) => [
      flipCase(text),
      `${text}x`,
      text.slice(0, -1),
      text.startsWith('/') ? `/x${text}` : `x${text}`,
      ...(text.includes('.') ? [text.replace('.', 'x')] : []),
    ]);
  return [...new Set([...texts, ...near])];
}
