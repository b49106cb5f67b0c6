// From the syntax of a regex to its meaning: applies flags, numbers groups, and refuses what RE2 has no form for.
import type { Alternatives, Atom, Member, Term } from '../../../grammars/regex/syntax.js';
import {
  ANY,
  eitherCase,
  group,
  Inexpressible,
  span,
  spans,
  WORD,
  type Anchor,
  type Bytes,
  type Group,
  type Node,
  type OneOf,
  type Sequence,
} from './tree.js';

const NAMED = new Map(
  Object.entries({
    alnum: '09AZaz',
    alpha: 'AZaz',
    ascii: '\0\x7f',
    blank: '\t\t  ',
    cntrl: '\0\x1f\x7f\x7f',
    digit: '09',
    graph: '!~',
    lower: 'az',
    print: ' ~',
    punct: '!/:@[`{~',
    space: '\t\r  ',
    upper: 'AZ',
    word: '09AZ__az',
    xdigit: '09AFaf',
  }),
);
const SHORTHANDS: Readonly<Record<string, Bytes>> = {
  d: spans('09'),
  w: WORD,
  s: spans('\t\r  '),
  h: spans('\t\t  '),
  v: spans('\n\r'),
};
const ANCHORS: Readonly<Record<string, Anchor['kind']>> = {
  '\\A': 'start',
  '\\z': 'end',
  '\\Z': 'end',
  '\\b': 'boundary',
  '\\B': 'noBoundary',
};
const SAME_IN_RE2 = /^\[\^?(?:\\[dswDSWtnr]|\\x[0-7][\da-fA-F]|\\[ -/:-@[-`{-~]|\[:\^?[a-z]+:\]|[ -Z^-~])+\]$/;

interface Flags {
  readonly ignoreCase: boolean;
  readonly lazy: boolean;
}

export interface Resolved {
  readonly tree: Group;
  readonly names: Map<string, number>;
  groupCount: number;
}

type Groups = Omit<Resolved, 'tree'>;

export function resolve(syntax: Alternatives, ignoreCase: boolean): Resolved {
  const groups: Groups = { names: new Map(), groupCount: 0 };
  const [[first, ...rest] = [], ...others] = syntax;
  // The grammar has dealt with a leading (?x).
  const cleaned =
    first?.kind === 'flags' ? [[{ ...first, text: first.text.replace('x', '') }, ...rest], ...others] : syntax;
  const tree = group(branchesOf(cleaned, { ignoreCase, lazy: false }, groups));
  return { ...groups, tree };
}

function branchesOf(syntax: Alternatives, given: Flags, groups: Groups): Sequence[] {
  let flags = given;
  return syntax.map((terms) =>
    terms.flatMap((term) => {
      if (term.kind !== 'flags') return nodeOf(term, flags, groups);
      flags = withFlags(flags, term.text);
      return [];
    }),
  );
}

/** `s` and `m` are about line feeds, which the texts that a proxy matches do not hold. */
function withFlags(flags: Flags, text: string): Flags {
  const [on = '', off = ''] = text.slice(2, -1).split('-');
  if (/[^ismU]/.test(on + off)) throw new Inexpressible(`RE2 lacks a flag of "${text}"`);
  const isSet = (flag: string, was: boolean): boolean => !off.includes(flag) && (was || on.includes(flag));
  return { ignoreCase: isSet('i', flags.ignoreCase), lazy: isSet('U', flags.lazy) };
}

function nodeOf(term: Term, flags: Flags, groups: Groups): Node {
  const { ignoreCase } = flags;
  switch (term.kind) {
    case 'character':
      return { kind: 'oneOf', bytes: bytesOf(term, ignoreCase), ignoreCase };
    case 'dot':
      return { kind: 'oneOf', bytes: ANY, text: '.' };
    case 'caret':
      return { kind: 'start' };
    case 'dollar':
      return { kind: 'end' };
    case 'escape': {
      const kind = ANCHORS[term.text];
      if (kind) return { kind };
      return { kind: 'oneOf', bytes: shorthand(term.text), text: /[dsw]/i.test(term.text) ? term.text : undefined };
    }
    case 'class':
      return classOf(term, ignoreCase);
    case 'group':
      return groupOf(term, flags, groups);
    case 'repeated': {
      const { min, max, mode } = term;
      const lazy = mode !== 'possessive' && (mode === 'lazy') !== flags.lazy;
      const repeat: Node = { kind: 'repeat', body: nodeOf(term.atom, flags, groups), min, max, lazy };
      return mode === 'possessive' ? { ...group([[repeat]]), atomic: true } : repeat;
    }
    case 'flags':
    case 'special':
      throw new Inexpressible(`RE2 has nothing like "${term.text}"`);
  }
}

function classOf({ members, negated, text }: Extract<Atom, { kind: 'class' }>, ignoreCase: boolean): OneOf {
  const bytes = members.reduce((all, member) => all | bytesOf(member, ignoreCase), 0n);
  const kept = SAME_IN_RE2.test(text) ? text : undefined;
  return { kind: 'oneOf', bytes: negated ? ANY ^ bytes : bytes, text: kept, ignoreCase };
}

function bytesOf(member: Member, ignoreCase: boolean): Bytes {
  const fold = (bytes: Bytes): Bytes => (ignoreCase ? eitherCase(bytes) : bytes);
  if (member.kind === 'escape') return shorthand(member.text);
  if (member.kind === 'named') {
    const ends = NAMED.get(member.name);
    if (!ends) throw new Inexpressible(`there is no class "[:${member.name}:]"`);
    return member.negated ? ANY ^ fold(spans(ends)) : fold(spans(ends));
  }
  const [from, to] = member.kind === 'range' ? [member.from, member.to] : [member.code, member.code];
  if (to > 255) throw new Inexpressible('it names a character above \\xff, but is matched against bytes');
  return fold(span(from, to));
}

function shorthand(text: string): Bytes {
  if (text === '\\N' || text === '\\C') return ANY;
  const bytes = SHORTHANDS[text.slice(1).toLowerCase()];
  if (bytes) return text === text.toLowerCase() ? bytes : ANY ^ bytes;
  if (/^\\[1-9gk]/.test(text)) throw new Inexpressible(`RE2 has no back references such as "${text}"`);
  throw new Inexpressible(`RE2 has nothing that does the same as "${text}"`);
}

function groupOf({ opening, body }: Extract<Atom, { kind: 'group' }>, flags: Flags, groups: Groups): Node {
  const inner = (within = flags): Group => group(branchesOf(body, within, groups));
  const name = /^\(\?(?:P?<|')(\w+)/.exec(opening)?.[1];
  if (opening === '(' || name) {
    const number = ++groups.groupCount;
    if (name && groups.names.has(name)) throw new Inexpressible(`two groups are named "${name}"`);
    if (name) groups.names.set(name, number);
    return { ...inner(), number };
  }
  if (opening.endsWith(':')) return inner(withFlags(flags, opening));
  if (opening === '(?>') return { ...inner(), atomic: true };
  if (!/[=!]$/.test(opening)) throw new Inexpressible(`RE2 has no group like "${opening}…)"`);
  return { kind: 'look', body: inner(), behind: opening.includes('<'), negated: opening.endsWith('!') };
}
