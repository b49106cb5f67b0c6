// HAProxy's file format: lines of words. Quotes, escapes and variables are left in the words, for words.ts to read.
import { createToken, EmbeddedActionsParser, Lexer, type IToken } from 'chevrotain';
import { lazy } from '../lazy.js';
import { GrammarError, parse } from './parsing.js';

export interface RawWord {
  /** As it is written. */
  readonly text: string;
  readonly column: number;
}

export interface RawLine {
  readonly line: number;
  /** At least one. */
  readonly words: readonly RawWord[];
}

const Blank = createToken({ name: 'Blank', pattern: /[ \t\r\f\v]+|#[^\n]*/, group: Lexer.SKIPPED });
const Newline = createToken({ name: 'Newline', pattern: /\n/, line_breaks: true });
const Word = createToken({
  name: 'Word',
  pattern: /(?:[^ \t\r\f\v\n#"'\\]+|\\[^\r\n]?|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')+/,
  line_breaks: false,
});
const TOKENS = [Blank, Newline, Word];

class LineParser extends EmbeddedActionsParser {
  readonly file = this.RULE('file', (): RawLine[] => {
    const lines: RawLine[] = [];
    this.MANY(() => {
      const words = this.SUBRULE(this.line);
      this.ACTION(() => {
        if (!words[0]) return;
        const raw = words.map((word) => ({ text: word.image, column: word.startColumn ?? 1 }));
        lines.push({ line: words[0].startLine ?? 1, words: raw });
      });
    });
    return lines;
  });

  private readonly line = this.RULE('line', (): IToken[] => {
    const words: IToken[] = [];
    this.MANY(() => void words.push(this.CONSUME(Word)));
    this.CONSUME(Newline);
    return words;
  });

  constructor() {
    super(TOKENS, { skipValidations: true });
    this.performSelfAnalysis();
  }
}

const lexer = lazy(() => new Lexer(TOKENS, { positionTracking: 'onlyStart', recoveryEnabled: false }));
const parser = lazy(() => new LineParser());

/** The lines that hold more than blanks and a comment. */
export function parseLines(text: string): RawLine[] {
  const { tokens, errors } = lexer().tokenize(`${text}\n`);
  // Every other character belongs to some token.
  if (errors[0]) throw new GrammarError('the quote that opens here is not closed', errors[0].line, errors[0].column);
  return parse(parser(), tokens, () => parser().file());
}
