// A regex as a tree over bytes. Lua matches bytes, so a dot or a negated class takes one byte of a longer character.
import { parseRegex } from '../../../grammars/regex/parse.js';
import { RegexSyntaxError, type Alternatives, type Member, type Term } from '../../../grammars/regex/syntax.js';
import { entryOf } from '../../model/collections.js';
import type { Regex } from '../../model/expression.js';
import { remembering } from '../../model/remember.js';
import { Inexpressible } from './syntax.js';

/** The members in order, one character for each byte. */
export type Bytes = string;

export type Branches = readonly (readonly RegexNode[])[];

export type RegexNode =
  | { readonly kind: 'byte'; readonly of: Bytes }
  | { readonly kind: 'start' | 'end' | 'wordEdge' }
  | { readonly kind: 'group'; readonly number?: number; readonly branches: Branches }
  | {
      readonly kind: 'repeat';
      readonly node: RegexNode;
      readonly min: number;
      readonly max: number;
      readonly lazy: boolean;
    };

export interface Subject {
  /** It has been put in lower case. */
  readonly lowered?: boolean;
  /** It may hold a line feed, which no header or target does. */
  readonly multiline?: boolean;
}

const CLASSES: Readonly<Record<string, RegExp>> = {
  d: /\d/,
  w: /\w/,
  s: /[\t\n\f\r ]/,
  alnum: /[a-z\d]/i,
  alpha: /[a-z]/i,
  ascii: /[^\x80-\xff]/,
  blank: /[\t ]/,
  cntrl: /[^ -~\x80-\xff]/,
  digit: /\d/,
  graph: /[!-~]/,
  lower: /[a-z]/,
  print: /[ -~]/,
  punct: /[!-/:-@[-`{-~]/,
  space: /[\t-\r ]/,
  upper: /[A-Z]/,
  word: /\w/,
  xdigit: /[\da-f]/i,
};
const ANCHORS: Readonly<Record<string, 'start' | 'end' | 'wordEdge'>> = {
  '\\A': 'start',
  '\\z': 'end',
  '\\b': 'wordEdge',
};

const EVERY_BYTE = Array.from({ length: 256 }, (_, code) => String.fromCharCode(code));

export const bytesWhere = (holds: (byte: string) => boolean): Bytes => EVERY_BYTE.filter(holds).join('');

function refuse(): never {
  throw new Inexpressible();
}

function has(member: Member, byte: string, folds: boolean): boolean {
  const cases = folds && /[a-z]/i.test(byte) ? [byte.toLowerCase(), byte.toUpperCase()] : [byte];
  if (member.kind === 'character' || member.kind === 'range') {
    const [from, to] = member.kind === 'range' ? [member.from, member.to] : [member.code, member.code];
    const takesAllOthers = to === 0x10ffff && from <= 0x80;
    if (to > 0x7f && !takesAllOthers) refuse();
    return cases.some((one) => one.charCodeAt(0) >= from && one.charCodeAt(0) <= to);
  }
  const name = member.kind === 'named' ? member.name : member.text.slice(1);
  const members = CLASSES[name.toLowerCase()] ?? refuse();
  return cases.some((one) => members.test(one)) !== (member.kind === 'named' ? member.negated : /[A-Z]/.test(name));
}

function withFlags(flags: string, text: string): string {
  const [, on = '', off = ''] = /^\(\?([isU]*)(?:-([ismU]+))?[:)]$/.exec(text) ?? refuse();
  return [...(flags + on)].filter((flag) => !off.includes(flag)).join('');
}

const treesOf = remembering((_: Regex) => new Map<string, Branches>());

export function regexTree(regex: Regex, subject: Subject): Branches {
  return entryOf(treesOf(regex), `${subject.lowered} ${subject.multiline}`, () => build(regex, subject));
}

function build(regex: Regex, { lowered, multiline }: Subject): Branches {
  let groups = 0;
  let flags = regex.ignoreCase ? 'i' : '';

  function oneOf(members: readonly Member[], negated = false): RegexNode {
    if (negated && !members.length) return { kind: 'byte', of: EVERY_BYTE.join('') };
    const of = bytesWhere((byte) => members.some((member) => has(member, byte, flags.includes('i'))) !== negated);
    return { kind: 'byte', of };
  }

  function character(code: number): RegexNode[] {
    if (code >= 0xd800 && code <= 0xdfff) refuse();
    const text = Buffer.from(String.fromCodePoint(code)).toString('latin1');
    if (!flags.includes('i') || !/[a-z]/i.test(text)) return [...text].map((of) => ({ kind: 'byte', of }));
    return [{ kind: 'byte', of: (lowered ? '' : text.toUpperCase()) + text.toLowerCase() }];
  }

  function group(opening: string, body: Alternatives): RegexNode {
    const outer = flags;
    const number = /^\((\?P?<\w+>)?$/.test(opening) ? ++groups : undefined;
    if (!number) flags = withFlags(flags, opening);
    const branches = body.map((terms) => terms.flatMap(nodes));
    flags = outer;
    return { kind: 'group', number, branches };
  }

  function nodes(term: Term): RegexNode[] {
    switch (term.kind) {
      case 'character':
        return character(term.code);
      case 'caret':
      case 'dollar':
        return [{ kind: term.kind === 'caret' ? 'start' : 'end' }];
      case 'dot':
        return [oneOf(multiline && !flags.includes('s') ? [{ kind: 'character', code: 10 }] : [], true)];
      case 'escape': {
        const kind = ANCHORS[term.text];
        return [kind ? { kind } : oneOf([term])];
      }
      case 'class':
        return [oneOf(term.members, term.negated)];
      case 'flags':
        flags = withFlags(flags, term.text);
        return [];
      case 'group':
        return [group(term.opening, term.body)];
      case 'repeated': {
        const inner = nodes(term.atom);
        const node: RegexNode = inner.length === 1 && inner[0] ? inner[0] : { kind: 'group', branches: [inner] };
        return [
          { kind: 'repeat', node, min: term.min, max: term.max, lazy: (term.mode === 'lazy') !== flags.includes('U') },
        ];
      }
      case 'special':
        return refuse();
    }
  }

  try {
    return parseRegex(regex.source).map((terms) => terms.flatMap(nodes));
  } catch (error) {
    throw error instanceof RegexSyntaxError ? new Inexpressible() : error;
  }
}
