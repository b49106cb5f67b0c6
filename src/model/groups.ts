// What a regex's source says about the text that one of its groups can capture.
import type { Regex } from './expression.js';
import { isAtom, opensGroup, tokensOf } from './regex-tokens.js';

const captures = (token: string): boolean => token === '(' || token.endsWith('>');

export const groupCount = ({ source }: Regex): number =>
  tokensOf(source).filter((token) => opensGroup(token) && captures(token)).length;

/** The source between the group's brackets. */
export function groupSource({ source }: Regex, group: number): string | undefined {
  const tokens = tokensOf(source);
  const open: (number | undefined)[] = [];
  let count = 0;
  for (const [at, token] of tokens.entries()) {
    if (opensGroup(token)) open.push(captures(token) && ++count === group ? at + 1 : undefined);
    const start = token === ')' ? open.pop() : undefined;
    if (start !== undefined) return tokens.slice(start, at).join('');
  }
  return undefined;
}

const PLAIN_ATOM = /^(?:[\w/-]|\\[dw./-]|\[-?(?:[a-z]-[a-z]|[A-Z]-[A-Z]|[./\d]-\d|[\w./]|\\[dw./-]){1,40}-?\])$/;

/** The group captures only letters, digits and `_ - . /`, which no kind of escaping changes. */
export function capturesPlainText(regex: Regex, group: number): boolean {
  const source = groupSource(regex, group);
  return source !== undefined && tokensOf(source).every((token) => !isAtom(token) || PLAIN_ATOM.test(token));
}
