// Putting pieces of CEL together.

export const MOST_ALTERNATIVES = 64;

export const all = (texts: readonly (string | undefined)[]): texts is readonly string[] => !texts.includes(undefined);
export const anyOf = (texts: readonly string[]): string =>
  texts.length > 1 ? `(${texts.join(' || ')})` : (texts[0] ?? 'false');

/** A string or a parenthesis. */
const TOKEN = /r'[^']*'|r"[^"]*"|'(?:\\.|[^'])*'|"[^"]*"|[()]/g;

/** Drops the parentheses around a whole expression. */
export function bare(cel: string): string {
  if (!cel.startsWith('(') || !cel.endsWith(')')) return cel;
  let depth = 0;
  for (TOKEN.lastIndex = 0; TOKEN.test(cel);) {
    const last = cel[TOKEN.lastIndex - 1];
    depth += last === '(' ? 1 : last === ')' ? -1 : 0;
    if (depth === 0) return TOKEN.lastIndex === cel.length ? cel.slice(1, -1) : cel;
  }
  return cel;
}
