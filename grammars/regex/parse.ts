// The syntax of PCRE, of which that of RE2 is nearly a subset.
import { EmbeddedActionsParser, Lexer, type IOrAlt, type IToken } from 'chevrotain';
import { RegexSyntaxError } from './syntax.js';
import type { Alternatives, Atom, Character, Escape, Member, Term } from './syntax.js';
import * as T from './tokens.js';

/** PCRE's own limit. */
const DEEPEST = 250;
const CONTROLS: Readonly<Record<string, number>> = { a: 7, e: 27, f: 12, n: 10, r: 13, t: 9 };
const OPERATORS: Readonly<Record<string, Atom>> = {
  '.': { kind: 'dot' },
  '^': { kind: 'caret' },
  $: { kind: 'dollar' },
};

const character = (text: string): Character => ({ kind: 'character', code: text.charCodeAt(0) });
const quoted = (image: string): Character[] => [...image.slice(2).replace(/\\E$/, '')].map(character);

function escaped(text: string): Character | Escape {
  const rest = text.slice(1);
  const digits = rest.replace(/^[xo]|[{}]/g, '') || '0';
  if (rest.startsWith('x')) return { kind: 'character', code: parseInt(digits, 16) };
  if (/^(o\{|0|\d{3})/.test(rest)) return { kind: 'character', code: parseInt(digits, 8) };
  if (/^c./.test(rest)) return { kind: 'character', code: rest.toUpperCase().charCodeAt(1) ^ 64 };
  const code = CONTROLS[rest];
  if (code) return { kind: 'character', code };
  return /^[a-z\d]/i.test(rest) ? { kind: 'escape', text } : character(rest);
}

function repeat(atoms: readonly Atom[], quantifier: string): Term[] {
  const atom = atoms.at(-1);
  if (!atom || ['flags', 'caret', 'dollar'].includes(atom.kind))
    throw new RegexSyntaxError(`"${quantifier}" has nothing to repeat`);
  const [, low, comma, high] = /^\{(\d+)(,?)(\d*)/.exec(quantifier) ?? [];
  const min = low ? Number(low) : Number(quantifier.startsWith('+'));
  const max = low ? (comma ? Number(high || Infinity) : min) : quantifier.startsWith('?') ? 1 : Infinity;
  if (max < min) throw new RegexSyntaxError(`the numbers in "${quantifier}" are out of order`);
  const mode = /.\?$/.test(quantifier) ? 'lazy' : /.\+$/.test(quantifier) ? 'possessive' : 'greedy';
  return [...atoms.slice(0, -1), { kind: 'repeated', atom, min, max, mode }];
}

function membersOf({ tokenType, image }: IToken): (Member | '-')[] {
  if (tokenType === T.Quoted) return quoted(image);
  if (tokenType === T.Escaped) return [image === '\\b' ? character('\b') : escaped(image)];
  if (tokenType === T.NamedClass) return [{ kind: 'named', name: image.replace(/\W/g, ''), negated: image[2] === '^' }];
  return [image === '-' ? image : character(image)];
}

function classOf(opening: string, tokens: readonly IToken[]): Atom {
  const pieces = [...(opening.endsWith(']') ? [character(']')] : []), ...tokens.flatMap(membersOf)];
  const plain = pieces.map((piece) => (piece === '-' ? character(piece) : piece));
  const members: Member[] = [];
  for (let at = 0, from = plain[0]; from; from = plain[++at]) {
    const to = plain[at + 2];
    if (from.kind !== 'character' || pieces[at + 1] !== '-' || !to) members.push(from);
    else if (to.kind !== 'character' || to.code < from.code) throw new RegexSyntaxError('a class has an invalid range');
    else {
      members.push({ kind: 'range', from: from.code, to: to.code });
      at += 2;
    }
  }
  const text = `${opening}${tokens.map(({ image }) => image).join('')}]`;
  return { kind: 'class', text, negated: opening.includes('^'), members };
}

class RegexParser extends EmbeddedActionsParser {
  readonly lexer = new Lexer(T.MODES, { positionTracking: 'onlyOffset', safeMode: true, skipValidations: true });

  private readonly atoms: IOrAlt<Atom[]>[] = [
    { ALT: () => this.read(this.CONSUME(T.Plain), (image) => [OPERATORS[image] ?? character(image)]) },
    { ALT: () => this.read(this.CONSUME(T.Escaped), (image) => [escaped(image)]) },
    { ALT: () => this.read(this.CONSUME(T.Quoted), quoted) },
    { ALT: () => [{ kind: 'flags', text: this.CONSUME(T.Flags).image }] },
    { ALT: () => [{ kind: 'special', text: this.CONSUME(T.Special).image }] },
    { ALT: () => [this.SUBRULE(this.group)] },
    { ALT: () => [this.SUBRULE(this.characterClass)] },
  ];

  readonly alternatives = this.RULE('alternatives', (): Alternatives => {
    const all = [this.SUBRULE(this.sequence)];
    this.MANY(() => {
      this.CONSUME(T.Bar);
      all.push(this.SUBRULE2(this.sequence));
    });
    return all;
  });

  private readonly sequence = this.RULE('sequence', (): Term[] => {
    const terms: (readonly Term[])[] = [];
    this.MANY(() => {
      const atoms = this.OR(this.atoms);
      const quantifier = this.OPTION(() => this.CONSUME(T.Quantifier));
      this.ACTION(() => terms.push(quantifier ? repeat(atoms, quantifier.image) : atoms));
    });
    return terms.flat();
  });

  private readonly group = this.RULE('group', (): Atom => {
    const opening = this.CONSUME(T.Open).image;
    const body = this.SUBRULE(this.alternatives);
    this.CONSUME(T.Close);
    return { kind: 'group', opening, body };
  });

  private readonly characterClass = this.RULE('characterClass', (): Atom => {
    const opening = this.CONSUME(T.ClassOpen).image;
    const tokens: IToken[] = [];
    this.MANY(() => {
      const token = this.OR([
        { ALT: () => this.CONSUME(T.Plain) },
        { ALT: () => this.CONSUME(T.Escaped) },
        { ALT: () => this.CONSUME(T.Quoted) },
        { ALT: () => this.CONSUME(T.NamedClass) },
      ]);
      tokens.push(token);
    });
    this.CONSUME(T.ClassClose);
    return this.ACTION(() => classOf(opening, tokens));
  });

  constructor() {
    super(T.MODES, { skipValidations: true, maxLookahead: 1 });
    this.performSelfAnalysis();
  }

  private read({ image }: IToken, meaning: (image: string) => Atom[]): Atom[] {
    return this.ACTION(() => meaning(image));
  }
}

/** After a leading `(?x)`, white space and comments outside classes mean nothing. */
function withoutLayout(tokens: readonly IToken[]): IToken[] {
  let [inClass, inComment] = [false, false];
  return tokens.filter(({ tokenType, image }) => {
    if (tokenType === T.ClassOpen || tokenType === T.ClassClose) inClass = tokenType === T.ClassOpen;
    if (!inClass && (image === '#' || image === '\n')) inComment = image === '#';
    return !inComment && (inClass || !/^[\t-\r ]$/.test(image));
  });
}

function checkDepth(tokens: readonly IToken[]): void {
  let depth = 0;
  for (const { tokenType } of tokens) {
    depth += tokenType === T.Open ? 1 : tokenType === T.Close ? -1 : 0;
    if (depth > DEEPEST) throw new RegexSyntaxError(`groups are nested more than ${DEEPEST} deep`);
  }
}

function complaint({ tokenType, image }: IToken, rule: string | undefined): string {
  if (tokenType === T.Quantifier) return `"${image}" has nothing to repeat`;
  if (tokenType === T.Close) return 'a ")" closes no group';
  return `a "${rule === 'characterClass' ? '[' : '('}" is never closed`;
}

let parser: RegexParser | undefined;

/** Throws a `RegexSyntaxError` if the regex is malformed. */
export function parseRegex(source: string): Alternatives {
  parser ??= new RegexParser();
  const { tokens, errors } = parser.lexer.tokenize(source);
  if (errors.length) throw new RegexSyntaxError('it ends with a backslash');
  checkDepth(tokens);
  parser.input = /^\(\?[a-zJU]*x[a-zJU]*\)/.test(source) ? withoutLayout(tokens) : tokens;
  const alternatives = parser.alternatives();
  const [error] = parser.errors;
  if (error) throw new RegexSyntaxError(complaint(error.token, error.context.ruleStack.at(-1)));
  return alternatives;
}
