// The words of an nginx file, split as nginx splits them: `#` and `}` are special only where a word starts, `{` stays
// in a word after `$`, and a quote opens only at the start of one.
import { createToken, Lexer, type IToken, type TokenType } from 'chevrotain';

export type Tokens = Record<'Blank' | 'Code' | 'Open' | 'Close' | 'Semicolon' | 'Word' | 'Quoted' | 'Bare', TokenType>;

/** Lua's comments, long brackets and strings, in which a brace does not count, and then the braces that do. */
const LUA_PIECE = /(?:--)?\[(=*)\[[^]*?\]\1\]|--.*|"(?:\\[^]|[^"\\\n])*"|'(?:\\[^]|[^'\\\n])*'|[{}]/g;

function opensCode(before: readonly IToken[]): boolean {
  const start = before.findLastIndex((token) => !token.tokenType.CATEGORIES?.length) + 1;
  return before[start]?.image.endsWith('_by_lua_block') ?? false;
}

function matchCode(text: string, offset: number, before: IToken[]): [string] | null {
  if (text[offset] !== '{' || !opensCode(before)) return null;
  const pieces = new RegExp(LUA_PIECE);
  pieces.lastIndex = offset;
  let depth = 0;
  for (let piece = pieces.exec(text); piece; piece = pieces.exec(text)) {
    if (piece[0] === '{') depth++;
    else if (piece[0] === '}' && --depth === 0) return [text.slice(offset, pieces.lastIndex)];
  }
  return null;
}

export function createTokens(): Tokens {
  const Word = createToken({ name: 'Word', pattern: Lexer.NA });
  const word = (name: string, pattern: RegExp): TokenType =>
    createToken({ name, pattern, categories: [Word], line_breaks: true });
  return {
    Blank: createToken({ name: 'Blank', pattern: /[ \t\r\n]+|#[^\n]*/, group: Lexer.SKIPPED, line_breaks: true }),
    Code: createToken({ name: 'Code', pattern: matchCode, line_breaks: true, start_chars_hint: ['{'] }),
    Open: createToken({ name: 'Open', pattern: '{' }),
    Close: createToken({ name: 'Close', pattern: '}' }),
    Semicolon: createToken({ name: 'Semicolon', pattern: ';' }),
    Word,
    Quoted: word('Quoted', /"[^"\\]*(?:\\[^][^"\\]*)*"|'[^'\\]*(?:\\[^][^'\\]*)*'/),
    Bare: word('Bare', /(?!["'])(?:[^ \t\r\n;{\\$]+|\\[^]?|\$\{*)+/),
  };
}

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', r: '\r', n: '\n' };

/** Any other backslash stays, which is why regexes need no doubling. */
export function unescape(text: string): string {
  return text.includes('\\') ? text.replace(/\\(["'\\trn])/g, (_, letter: string) => ESCAPES[letter] ?? letter) : text;
}
