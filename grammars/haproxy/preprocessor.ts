// The expressions of `.if` and `.elif`, once their quotes and variables have been read.
import { createToken, EmbeddedActionsParser, Lexer } from 'chevrotain';
import { lazy } from '../lazy.js';
import { parse, tokenize } from './parsing.js';

export type BlockCondition =
  | { readonly kind: 'number'; readonly value: number }
  | { readonly kind: 'predicate'; readonly name: string; readonly args: readonly string[] }
  | { readonly kind: 'not'; readonly operand: BlockCondition }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly BlockCondition[] };

const Blank = createToken({ name: 'Blank', pattern: /[ \t]+/, group: Lexer.SKIPPED });
const Or = createToken({ name: 'Or', pattern: /\|\|/ });
const And = createToken({ name: 'And', pattern: /&&/ });
const Not = createToken({ name: 'Not', pattern: /!/ });
const Open = createToken({ name: 'Open', pattern: /\(/ });
const Close = createToken({ name: 'Close', pattern: /\)/ });
const Integer = createToken({ name: 'Integer', pattern: /[-+]?\d+/ });
const Predicate = createToken({ name: 'Predicate', pattern: /[a-z_]\w*(?:\([^)]*\))?/, line_breaks: false });
const TOKENS = [Blank, Or, And, Not, Open, Close, Integer, Predicate];

class BlockConditionParser extends EmbeddedActionsParser {
  readonly any = this.RULE('any', (): BlockCondition => {
    const operands: BlockCondition[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: Or, DEF: () => void operands.push(this.SUBRULE(this.all)) });
    return { kind: 'or', operands };
  });

  private readonly all = this.RULE('all', (): BlockCondition => {
    const operands: BlockCondition[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: And, DEF: () => void operands.push(this.SUBRULE(this.term)) });
    return { kind: 'and', operands };
  });

  private readonly term = this.RULE('term', (): BlockCondition =>
    this.OR<BlockCondition>([
      { ALT: () => ({ kind: 'number', value: Number(this.CONSUME(Integer).image) }) },
      { ALT: () => predicateOf(this.CONSUME(Predicate).image) },
      {
        ALT: () => {
          this.CONSUME(Not);
          return { kind: 'not', operand: this.SUBRULE(this.term) };
        },
      },
      {
        ALT: () => {
          this.CONSUME(Open);
          const inner = this.SUBRULE(this.any);
          this.CONSUME(Close);
          return inner;
        },
      },
    ]),
  );

  constructor() {
    super(TOKENS, { skipValidations: true });
    this.performSelfAnalysis();
  }
}

function predicateOf(image: string): BlockCondition {
  const [name = '', args] = image.split(/\((.*)\)/);
  return { kind: 'predicate', name, args: args?.split(',') ?? [] };
}

const lexer = lazy(() => new Lexer(TOKENS, { positionTracking: 'onlyOffset' }));
const parser = lazy(() => new BlockConditionParser());

/** An empty expression is false. */
export function parseBlockCondition(text: string): BlockCondition {
  const tokens = tokenize(lexer(), text);
  return tokens.length ? parse(parser(), tokens, () => parser().any()) : { kind: 'number', value: 0 };
}
