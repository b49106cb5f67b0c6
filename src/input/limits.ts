// Bounds on the input, far above real use. docs/limits.md states them.
import { InputError, type Position } from './error.js';
import { positionAt } from './spans.js';

const MIB = 1024 * 1024;

export const LIMITS = {
  /** Of one file. */
  fileBytes: 16 * MIB,
  /** Of all files together, counting a file each time it is included. */
  totalBytes: 64 * MIB,
  /** Of all files of configuration, where a line end, a brace and a semicolon count as well. */
  words: 1_000_000,
  /** Files opened, counting a file each time it is included. */
  includes: 100_000,
  includeDepth: 32,
  /** Of blocks, conditionals, brackets, and definitions that refer to one another. */
  nesting: 100,
  /** Counting a directive each time it is included. */
  directives: 250_000,
  /** In one range. */
  ports: 10_000,
  /** Made by one server template. */
  servers: 10_000,
  /** Of a word, once its variables are filled in. */
  wordLength: MIB,
  rules: 200_000,
  /** Of following all rewrites and variables, beyond those that the directives earn. */
  steps: 2_000_000,
  stepsPerDirective: 1000,
  /** A larger regex is an unknown condition, and not an error. */
  regexSize: 50_000,
} as const;

export type Limit = Exclude<keyof typeof LIMITS, 'regexSize' | 'stepsPerDirective'>;

const COMPLAINTS: Readonly<Record<Limit, string>> = {
  fileBytes: 'the file is larger than # bytes',
  totalBytes: 'the files, with all that they include, hold more than # bytes',
  words: 'the configuration has more than # words and lines',
  includes: 'files are included more than # times',
  includeDepth: 'includes are nested more than # deep',
  nesting: 'this is nested more than # deep',
  directives: 'the configuration has more than # directives',
  ports: 'the range has more than # ports',
  servers: 'the template makes more than # servers',
  wordLength: 'the value is longer than # characters',
  steps: 'following the rewrites and variables that lead here takes more than # steps',
  rules: 'the rules expand to more than # routes',
};

/** Refuses the input if `count` is past the limit. */
export function checkLimit(limit: Limit, count: number, position?: Position): void {
  if (count <= LIMITS[limit]) return;
  const complaint = COMPLAINTS[limit].replace('#', LIMITS[limit].toLocaleString('en-US'));
  throw new InputError(`${complaint}, which is the most that can be translated`, position, 'limit');
}

/** Gives the count so far. It is checked before parsing, which takes some hundred bytes for each word. */
export function countWords(file: string, text: string, before: number): number {
  const word = /[\n;{}]|[^ \t\n;{}]+/g;
  let count = before;
  for (let from = 0; count <= LIMITS.words && word.test(text); from = word.lastIndex) {
    if (word.lastIndex - from > LIMITS.wordLength) checkLimit('wordLength', Infinity, positionAt(file, text, from));
    count++;
  }
  checkLimit('words', count, { file });
  return count;
}
