// A rough division of either proxy's text, for the checks that come before it is known which grammar applies.

export interface Span {
  /** `foreign` is the code in a Lua or Perl block. */
  readonly kind: 'bare' | 'quoted' | 'comment' | 'foreign';
  readonly text: string;
  readonly offset: number;
}

/** Quotes count at the start of a word or an argument; elsewhere one is more often an apostrophe. */
const OPENING = /(?<![^\s;{}])#|(?<![^\s;{}(,=])["']|_by_lua_block[^{;\n]{0,200}\{/g;

export function* spansOf(text: string): Generator<Span> {
  const opening = new RegExp(OPENING);
  let offset = 0;
  for (let found = opening.exec(text); found; found = opening.exec(text)) {
    const kind = found[0] === '#' ? 'comment' : found[0].length === 1 ? 'quoted' : 'foreign';
    const start = kind === 'foreign' ? opening.lastIndex : found.index;
    const end = { comment: endOfLine, quoted: endOfQuote, foreign: endOfBlock }[kind](text, start);
    yield { kind: 'bare', text: text.slice(offset, start), offset };
    yield { kind, text: text.slice(start, end), offset: start };
    opening.lastIndex = offset = end;
  }
  yield { kind: 'bare', text: text.slice(offset), offset };
}

function endOfLine(text: string, start: number): number {
  const end = text.indexOf('\n', start);
  return end < 0 ? text.length : end;
}

function endOfQuote(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== text[start]) at += text[at] === '\\' ? 2 : 1;
  return Math.min(at + 1, text.length);
}

function endOfBlock(text: string, start: number): number {
  let at = start;
  for (let depth = 1; at < text.length; at++) {
    depth += text[at] === '{' ? 1 : text[at] === '}' ? -1 : 0;
    if (!depth) break;
  }
  return at;
}

export function positionAt(file: string, text: string, offset: number): { file: string; line: number; column: number } {
  let [line, start] = [1, 0];
  for (let end = text.indexOf('\n'); end >= 0 && end < offset; end = text.indexOf('\n', start))
    [line, start] = [line + 1, end + 1];
  return { file, line, column: offset - start + 1 };
}
