// Putting pieces of CEL together.

export const MOST_ALTERNATIVES = 64;

export const all = (texts: readonly (string | undefined)[]): texts is readonly string[] => !texts.includes(undefined);
export const anyOf = (texts: readonly string[]): string =>
  texts.length > 1 ? `(${texts.join(' || ')})` : (texts[0] ?? 'false');

/** Drops the parentheses around a whole expression. */
export function bare(cel: string): string {
  let depth = 0;
  for (const { 0: token, index } of cel.matchAll(/r'[^']*'|r"[^"]*"|'(?:\\.|[^'])*'|"[^"]*"|[()]/g)) {
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    if (depth === 0) return index === cel.length - 1 && cel.startsWith('(') ? cel.slice(1, -1) : cel;
  }
  return cel;
}
