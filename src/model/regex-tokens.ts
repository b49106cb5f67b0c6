// The tokens of a regex in RE2's syntax, which is regular enough to be read without a parser once it is known to be valid.

const TOKEN =
  /\\[xpP]\{\^?\w+\}|\\x\w\w|\\.|\[\^?\]?(?:\\.|\[:\w+:\]|[^\]])*\]|\{\d+(?:,\d*)?\}|\(\?(?:P?<\w+>|[a-zU-]*[:)])|./gsu;

export const tokensOf = (source: string): string[] => source.match(TOKEN) ?? [];

/** Whether the token stands for one character. */
export const isAtom = (token: string): boolean => !/^(?:[()|*+?^$]|\{\d|\\[bBAz])/.test(token);

export const opensGroup = (token: string): boolean => token.startsWith('(') && !token.endsWith(')');

export function hasOuterAlternative(source: string): boolean {
  let depth = 0;
  for (const token of tokensOf(source)) {
    if (opensGroup(token)) depth++;
    else if (token === ')') depth--;
    else if (token === '|' && depth === 0) return true;
  }
  return false;
}
