// What follows `if` or `unless`: alternatives, each a run of ACLs that must all hold.
import {
  createToken,
  createTokenInstance,
  EmbeddedActionsParser,
  Lexer,
  type IToken,
  type TokenType,
} from 'chevrotain';
import { lazy } from '../lazy.js';
import { parse } from './parsing.js';

export type Term =
  | { readonly kind: 'named'; readonly negated: boolean; readonly name: string }
  /** The words between braces. */
  | { readonly kind: 'anonymous'; readonly negated: boolean; readonly words: readonly string[] };

export type Alternatives = readonly (readonly Term[])[];

const [Or, Not, Open, Close, Word] = ['Or', 'Not', 'Open', 'Close', 'Word'].map((name) =>
  createToken({ name, pattern: Lexer.NA }),
) as [TokenType, TokenType, TokenType, TokenType, TokenType];

class ConditionParser extends EmbeddedActionsParser {
  readonly alternatives = this.RULE('alternatives', (): Term[][] => {
    const alternatives: Term[][] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: Or,
      DEF: () => {
        const terms: Term[] = [];
        this.AT_LEAST_ONE(() => void terms.push(this.SUBRULE(this.term)));
        alternatives.push(terms);
      },
    });
    return alternatives;
  });

  private readonly term = this.RULE('term', (): Term => {
    let negated = false;
    this.MANY(() => {
      this.CONSUME(Not);
      negated = !negated;
    });
    return this.OR<Term>([
      { ALT: () => ({ kind: 'named', negated, name: this.CONSUME(Word).image }) },
      { ALT: () => ({ kind: 'anonymous', negated, words: this.SUBRULE(this.braces) }) },
    ]);
  });

  private readonly braces = this.RULE('braces', (): string[] => {
    const words: string[] = [];
    this.CONSUME(Open);
    this.AT_LEAST_ONE(() => void words.push(this.CONSUME(Word).image));
    this.CONSUME(Close);
    return words;
  });

  constructor() {
    super([Or, Not, Open, Close, Word], { skipValidations: true });
    this.performSelfAnalysis();
  }
}

const token = (type: TokenType, image: string): IToken => createTokenInstance(type, image, 0, 0, 0, 0, 0, 0);

/** The line is already cut into words, and between braces only the closing one is an operator. */
function classify(words: readonly string[]): IToken[] {
  let inside = false;
  return words.flatMap((word) => {
    if (word === '}') inside = false;
    if (inside || word === '}') return token(inside ? Word : Close, word);
    if (word === '||' || word.toLowerCase() === 'or') return token(Or, word);
    const rest = word.replace(/^!+/, '');
    inside = rest === '{';
    if (rest === word && rest) return token(inside ? Open : Word, rest);
    const negations = Array.from({ length: word.length - rest.length }, () => token(Not, '!'));
    return rest ? [...negations, token(inside ? Open : Word, rest)] : negations;
  });
}

const parser = lazy(() => new ConditionParser());

export function parseCondition(words: readonly string[]): Alternatives {
  return parse(parser(), classify(words), () => parser().alternatives());
}
