// What the HAProxy grammars share.
import { EOF, type EmbeddedActionsParser, type IToken, type Lexer } from 'chevrotain';

/** Text that does not follow a grammar. The position, where there is one, counts from 1. */
export class GrammarError extends Error {
  override readonly name = 'GrammarError';

  constructor(
    reason: string,
    readonly line?: number,
    readonly column?: number,
  ) {
    super(reason);
  }
}

export function tokenize(lexer: Lexer, text: string): IToken[] {
  const { tokens, errors } = lexer.tokenize(text);
  if (errors[0]) throw new GrammarError(`"${text.charAt(errors[0].offset)}" is out of place`);
  return tokens;
}

/** Runs one rule over all the tokens. */
export function parse<T>(parser: EmbeddedActionsParser, tokens: IToken[], rule: () => T): T {
  parser.input = tokens;
  const result = rule();
  const token = parser.errors[0]?.token;
  parser.input = [];
  if (!token) return result;
  throw new GrammarError(token.tokenType === EOF ? 'it ends too early' : `"${token.image}" is out of place`);
}
