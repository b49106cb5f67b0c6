// Undoes what a web page or a word processor did to a configuration, and refuses text that is not yet one.
import { INPUT } from '../report/catalogue/input.js';
import type { Notice } from '../report/finding.js';
import { InputError, type Position } from './error.js';
import { positionAt, spansOf, type Span } from './spans.js';

export type Warn = (notice: Notice, at: Position) => void;

interface Repair {
  readonly pattern: RegExp;
  readonly plain: string;
  readonly found: string;
  readonly readAs: string;
}

const SPACES: Repair = {
  pattern: /[\u00a0\u2000-\u200a\u202f\u205f\u3000]/g,
  plain: ' ',
  found: 'no-break or other typographic spaces',
  readAs: 'ordinary spaces',
};
const REPAIRS: readonly Repair[] = [
  { pattern: /[\u200b\u2060\ufeff]/g, plain: '', found: 'zero-width spaces', readAs: 'nothing' },
  SPACES,
  {
    pattern: /(?<![^\s(,=])[“”„]([^“”„″"\n]*)[“”″"]/g,
    plain: '"$1"',
    found: 'curly quotes (“ ”)',
    readAs: 'straight ones',
  },
  {
    pattern: /(?<![^\s(,=])[‘’]([^‘’′']*)[‘’′']/g,
    plain: "'$1'",
    found: 'curly quotes (‘ ’)',
    readAs: 'straight ones',
  },
  { pattern: /(?<=[ (])[–—−](?=[a-z] )/g, plain: '-', found: 'long dashes before flags', readAs: 'hyphens' },
];

/** Quoted text, comments and embedded code are left alone: there such characters are meant. */
export function tidy(file: string, given: string, warn: Warn): string {
  refuseBinary(file, given);
  const text = /[^\0-\x7f]/.test(given) ? REPAIRS.reduce((now, one) => repair(file, now, one, warn), given) : given;
  if (/\{[{%]|<%/.test(text)) refuseTemplate(file, text, warn);
  return text;
}

function refuseBinary(file: string, text: string): void {
  const at = text.indexOf('\0');
  const controls = [...text.slice(0, 1024)].filter(
    (character) => character < '\t' || /[^\t-\r -\uffff]/.test(character),
  );
  if (at < 0 && controls.length < 16) return;
  if (controls.length === 0 || (controls.length === 1 && at >= 0 && text.includes('\n')))
    throw new InputError('there is a zero byte here, which no configuration can hold', positionAt(file, text, at));
  throw new InputError('this is a binary file, not a configuration', { file }, 'not-a-configuration');
}

function repair(file: string, text: string, { pattern, plain, found, readAs }: Repair, warn: Warn): string {
  if (text.search(pattern) < 0) return text;
  // Such a space before a quote or a comment would hide where that begins. The length stays the same.
  const spans = [...spansOf(text.replace(SPACES.pattern, ' '))].map((span) => ({
    ...span,
    text: text.slice(span.offset, span.offset + span.text.length),
  }));
  const isDamaged = (span: Span): boolean => span.kind === 'bare' && span.text.search(pattern) >= 0;
  const first = spans.find(isDamaged);
  if (!first) return text;
  warn(INPUT.pasted(found, readAs), positionAt(file, text, first.offset + first.text.search(pattern)));
  // A page that changed the spaces between words changed those in quotes as well.
  const everywhere =
    pattern === SPACES.pattern && spans.some((span) => isDamaged(span) && BETWEEN_WORDS.test(span.text));
  return spans
    .map((span) => (everywhere || span.kind === 'bare' ? span.text.replace(pattern, plain) : span.text))
    .join('');
}

const BETWEEN_WORDS = /\S[^\S\t\n ]/;
/** Log formats have `%{+Q}`, and JSON has `{%[…]`, so a Jinja statement must begin with a word. */
const MARKER = /\{\{[-~]?\s*(?:[\w$.(]|\/\*)|\{%[-+]?\s+\w|\{%-?(?:if|for|set|end)|<%[=#\s-]/;

function refuseTemplate(file: string, text: string, warn: Warn): void {
  let warned = false;
  for (const span of spansOf(text)) {
    const found = span.kind === 'bare' || (span.kind === 'quoted' && !warned) ? MARKER.exec(span.text) : undefined;
    if (!found) continue;
    const position = positionAt(file, text, span.offset + found.index);
    const marker = found[0].slice(0, 2);
    if (span.kind === 'bare') {
      const language = { '<%': 'an ERB', '{%': 'a Jinja' }[marker] ?? 'a Jinja or Go';
      const reason = `this is ${language} template ("${marker}"); render it, and translate the result`;
      throw new InputError(reason, position, 'template');
    }
    warn(INPUT.markerInQuotes(marker), position);
    warned = true;
  }
}
