// nginx's file format: statements of words, each ended by `;` or by a block.
import { EmbeddedActionsParser, EOF, Lexer, type IOrAlt, type IToken } from 'chevrotain';
import { lazy } from '../lazy.js';
import { createTokens, unescape, type Tokens } from './tokens.js';

export interface Statement {
  readonly line: number;
  readonly column: number;
  /** The first word. Words are without their quotes and escapes. */
  readonly name: string;
  readonly args: readonly string[];
  /** The words with their quotes and escapes, one space apart on one line, and the `;`. */
  readonly written: string;
  readonly block?: readonly Statement[];
  /** Instead of `block`: a block in another language, with its braces. */
  readonly code?: string;
}

export interface SyntaxProblem {
  readonly reason: string;
  readonly line: number;
  readonly column: number;
}

export type ParsedFile = { readonly statements: readonly Statement[] } | { readonly problem: SyntaxProblem };

type Ending = Pick<Statement, 'block' | 'code'> & { readonly semicolon?: IToken };

const DEEPEST = 100;
const endOf = (token: IToken): number => token.startOffset + token.image.length;

const ODD_BLANKS = /[^\S ]| [ ;]|^ | $/;

/** Most statements stand in the text just so, and a slice of that takes no room. */
function asWritten(text: string, words: readonly [IToken, ...IToken[]], semicolon?: IToken): string {
  const whole = text.slice(words[0].startOffset, endOf(semicolon ?? words.at(-1) ?? words[0]));
  if (!ODD_BLANKS.test(whole)) return whole;
  const spaced = words.map((word, at) => (word.startOffset === endOf(words[at - 1] ?? word) ? '' : ' ') + word.image);
  return `${spaced
    .join('')
    .replace(/\s*\n\s*/g, ' ')
    .trim()}${semicolon ? ';' : ''}`;
}

class FileParser extends EmbeddedActionsParser {
  /** What the tokens were cut from. */
  text = '';
  readonly statements: () => Statement[];

  constructor(tokens: Tokens) {
    super(Object.values(tokens), { skipValidations: true, maxLookahead: 1 });
    const wordOf = ({ tokenType, image }: IToken): string =>
      unescape(tokenType === tokens.Quoted ? image.slice(1, -1) : image);
    const endings: IOrAlt<Ending>[] = [
      { ALT: () => ({ semicolon: this.CONSUME(tokens.Semicolon) }) },
      { ALT: () => ({ code: this.CONSUME(tokens.Code).image }) },
      {
        ALT: () => {
          this.CONSUME(tokens.Open);
          const block = this.SUBRULE(this.statements);
          this.CONSUME(tokens.Close);
          return { block };
        },
      },
    ];

    const statement = this.RULE('statement', (): Statement => {
      const first = this.CONSUME(tokens.Word);
      const words: [IToken, ...IToken[]] = [first];
      this.MANY(() => void words.push(this.CONSUME2(tokens.Word)));
      const { semicolon, block, code } = this.OR(endings);
      const { startLine: line = 0, startColumn: column = 0 } = first;
      const written = asWritten(this.text, words, semicolon);
      return { line, column, name: wordOf(first), args: words.slice(1).map(wordOf), written, block, code };
    });
    this.statements = this.RULE('statements', (): Statement[] => {
      const statements: Statement[] = [];
      this.MANY(() => void statements.push(this.SUBRULE(statement)));
      // A list that has grown keeps room for sixteen more, and there may be a hundred thousand of these.
      return statements.slice();
    });
    this.performSelfAnalysis();
  }
}

function at(token: IToken, reason: string): SyntaxProblem {
  return { reason, line: token.startLine ?? 1, column: token.startColumn ?? 1 };
}

/** What a grammar cannot say: how deep blocks go, and what may touch a closing quote. */
function checkTokens(found: readonly IToken[], tokens: Tokens): SyntaxProblem | undefined {
  let depth = 0;
  let quoted: IToken | undefined;
  for (const token of found) {
    if (quoted && token.startOffset === endOf(quoted) && !/^[;{)]/.test(token.image))
      return at(token, `a space or ";" must follow the quote that opened on line ${quoted.startLine}`);
    if (token.tokenType === tokens.Close) depth--;
    if (token.tokenType === tokens.Open && ++depth > DEEPEST) return at(token, `blocks nest more than ${DEEPEST} deep`);
    quoted = token.tokenType === tokens.Quoted ? token : undefined;
  }
  return undefined;
}

function explain(stop: IToken, found: readonly IToken[], tokens: Tokens): SyntaxProblem {
  const before = stop.tokenType === EOF ? found : found.slice(0, found.indexOf(stop));
  const unended = before[before.findLastIndex((token) => !token.tokenType.CATEGORIES?.length) + 1];
  if (unended) return at(unended, 'this directive does not end with ";"');
  if (stop.tokenType !== EOF) return at(stop, `unexpected "${stop.image}"`);
  const open: IToken[] = [];
  for (const token of before) {
    if (token.tokenType === tokens.Open) open.push(token);
    else if (token.tokenType === tokens.Close) open.pop();
  }
  return at(open.at(-1) ?? stop, 'the file ends before this "{" is closed');
}

export const fileParser = lazy((): ((text: string) => ParsedFile) => {
  const tokens = createTokens();
  const lexer = new Lexer(Object.values(tokens), {
    positionTracking: 'onlyStart',
    safeMode: true,
    skipValidations: true,
    recoveryEnabled: false,
  });
  const parser = new FileParser(tokens);
  return (text) => {
    const { tokens: found, errors } = lexer.tokenize(text);
    const problem = checkTokens(found, tokens);
    if (problem) return { problem };
    if (errors[0]) {
      return {
        problem: { reason: 'this quote is never closed', line: errors[0].line ?? 1, column: errors[0].column ?? 1 },
      };
    }
    parser.text = text;
    parser.input = found;
    const statements = parser.statements();
    const [error] = parser.errors;
    // The parser outlives the translation, and would keep the tokens.
    parser.text = '';
    parser.input = [];
    return error ? { problem: explain(error.token, found, tokens) } : { statements };
  };
});
