import { secretMask } from '../report/secrets.js';

const WIDTH = 100;
/** How much of a very long line is searched for secrets, on each side of the place. */
const REACH = 2000;

/** A line of the text, or the part of a long one around the column, above a caret. */
export function excerptOf(text: string, line: number, column = 1): string | undefined {
  const whole = text.split('\n', line)[line - 1];
  if (whole === undefined) return undefined;
  const skipped = Math.max(0, column - REACH);
  const near = whole.slice(skipped, column + REACH).replaceAll('\t', ' ');
  const masked = secretMask([])(near);
  const at = placeAfterMasking(near, masked, column - 1 - skipped);
  const from = masked.length > WIDTH ? Math.max(0, at - WIDTH / 2) : 0;
  const [lead, trail] = [from ? '…' : '', from + WIDTH < masked.length ? '…' : ''];
  const indent = ' '.repeat(lead.length + at - from);
  const gutter = ' '.repeat(String(line).length);
  return `  ${line} | ${lead}${masked.slice(from, from + WIDTH)}${trail}\n  ${gutter} | ${indent}^`;
}

function placeAfterMasking(line: string, masked: string, at: number): number {
  let same = 0;
  while (same < at && line[same] === masked[same]) same++;
  return same < at && masked.endsWith(line.slice(at)) ? Math.max(0, masked.length - line.length + at) : same;
}
