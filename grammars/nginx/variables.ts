// Text with variables in it: `$name`, `${name}`, and `$1` to `$9` for the groups of the last regex.
import { createToken, EmbeddedActionsParser, Lexer, type TokenType } from 'chevrotain';
import { lazy } from '../lazy.js';

export type Piece =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'variable'; readonly name: string }
  | { readonly kind: 'group'; readonly number: number };

type Tokens = Record<'Group' | 'Variable' | 'Text', TokenType>;

class TextParser extends EmbeddedActionsParser {
  readonly pieces: () => Piece[];

  constructor(tokens: Tokens) {
    super(Object.values(tokens), { skipValidations: true, maxLookahead: 1 });
    this.pieces = this.RULE('pieces', (): Piece[] => {
      const pieces: Piece[] = [];
      this.MANY(() => {
        const piece = this.OR<Piece>([
          { ALT: () => ({ kind: 'text', text: this.CONSUME(tokens.Text).image }) },
          { ALT: () => ({ kind: 'group', number: Number(this.CONSUME(tokens.Group).image[1]) }) },
          { ALT: () => ({ kind: 'variable', name: this.CONSUME(tokens.Variable).image.replace(/[${}]/g, '') }) },
        ]);
        pieces.push(piece);
      });
      return pieces;
    });
    this.performSelfAnalysis();
  }
}

/** The parser gives undefined for a `$` that starts no variable: nginx has no way to escape one. */
export const textParser = lazy((): ((text: string) => readonly Piece[] | undefined) => {
  const tokens: Tokens = {
    Group: createToken({ name: 'Group', pattern: /\$[1-9]/ }),
    Variable: createToken({ name: 'Variable', pattern: /\$(?:\w+|\{\w+\})/ }),
    Text: createToken({ name: 'Text', pattern: /[^$]+/, line_breaks: true }),
  };
  const lexer = new Lexer(Object.values(tokens), {
    positionTracking: 'onlyOffset',
    safeMode: true,
    skipValidations: true,
  });
  const parser = new TextParser(tokens);
  return (text) => {
    if (!text.includes('$')) return text ? [{ kind: 'text', text }] : [];
    const { tokens: found, errors } = lexer.tokenize(text);
    if (errors.length) return undefined;
    parser.input = found;
    return parser.pieces();
  };
});
