// HAProxy's file format: lines of words. Quotes, escapes and variables are left in the words, to be read later.
import { createToken, EmbeddedActionsParser, Lexer, type IToken } from 'chevrotain';

const Word = createToken({
  name: 'Word',
  pattern: /(?:[^ \t\n#"'\\]|\\.?|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')+/,
  line_breaks: false,
});
const Newline = createToken({ name: 'Newline', pattern: /\n/, line_breaks: true });
const Blank = createToken({ name: 'Blank', pattern: /[ \t]+|#[^\n]*/, group: Lexer.SKIPPED });
const TOKENS = [Blank, Newline, Word];

export interface RawLine {
  readonly line: number;
  readonly column: number;
  readonly words: readonly string[];
}

class LineParser extends EmbeddedActionsParser {
  readonly file = this.RULE('file', (): RawLine[] => {
    const lines: RawLine[] = [];
    this.MANY(() => {
      const words: IToken[] = [];
      this.MANY2(() => void words.push(this.CONSUME(Word)));
      this.CONSUME(Newline);
      const [first] = words;
      if (first)
        lines.push({
          line: first.startLine ?? 0,
          column: first.startColumn ?? 0,
          words: words.map((word) => word.image),
        });
    });
    return lines;
  });

  constructor() {
    super(TOKENS, { skipValidations: true });
    this.performSelfAnalysis();
  }
}

export function parseLines(text: string): RawLine[] {
  const parser = new LineParser();
  parser.input = new Lexer(TOKENS, { positionTracking: 'onlyStart' }).tokenize(`${text}\n`).tokens;
  return parser.file();
}
