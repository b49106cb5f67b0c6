// What a regex's source says about the text that one of its groups can capture.
import type { Regex } from './expression.js';

const TOKEN = /\\.|\[\^?\]?(?:\\.|\[:\w+:\]|[^\]])*\]|\((?:\?P?<\w+>|\?)?|\)/g;

/** The source between the group's brackets. */
export function groupSource({ source }: Regex, group: number): string | undefined {
  const open: (number | undefined)[] = [];
  let count = 0;
  for (const { 0: token, index } of source.matchAll(TOKEN)) {
    if (token.startsWith('(')) open.push(token !== '(?' && ++count === group ? index + token.length : undefined);
    const start = token === ')' ? open.pop() : undefined;
    if (start !== undefined) return source.slice(start, index);
  }
  return undefined;
}

/** The group captures only letters, digits and `_ - . /`, which no kind of escaping changes. */
export function capturesPlainText(regex: Regex, group: number): boolean {
  const plain =
    /^(?:[\w/|()*+?^$-]|\(\?:|\\[dw./-]|\{[\d,]+\}|\[(?:[a-z]-[a-z]|[A-Z]-[A-Z]|\d-\d|--9|\.-9|\/-9|[\w./]|\\[dw./-])+-?\])*$/;
  const source = groupSource(regex, group);
  return source !== undefined && source.length < 200 && plain.test(source);
}
