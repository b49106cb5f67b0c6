// Patterns as glob(3) reads them, which is what nginx calls: no braces and no `**`, and a wildcard skips dot files.
import { checkLimit } from './limits.js';

type List = (folder: string) => readonly string[] | undefined;

export const isGlob = (pattern: string): boolean => /[*?[]/.test(pattern);

/** The folder before the first wildcard. */
export function fixedFolder(pattern: string): string {
  const head = pattern.split(/[*?[]/)[0] ?? '';
  return head.slice(0, head.lastIndexOf('/') + 1) || '.';
}

/** The paths that match and are not folders, in the order of their bytes. */
export function expandGlob(pattern: string, list: List): string[] {
  const start = fixedFolder(pattern).replace(/^\.$/, '');
  const pieces = pattern.slice(start.length).split('/').filter(Boolean);
  let paths = [start];
  for (const [at, piece] of pieces.entries()) {
    const fits = matcherOf(piece);
    const end = at < pieces.length - 1 ? '/' : '';
    paths = paths.flatMap((folder) => (list(folder || '.') ?? []).filter(fits).map((name) => folder + name + end));
    checkLimit('includes', paths.length, { file: pattern });
  }
  return paths.filter((path) => !list(path)).sort();
}

function matcherOf(piece: string): (name: string) => boolean {
  const steps = (piece.match(/\\.|\[[!^]?\]?[^\]]*\]|./gsu) ?? []).map(stepOf);
  return (name) => (piece.startsWith('.') || !name.startsWith('.')) && matches(steps, [...name]);
}

type Step = '*' | ((character: string) => boolean);

function stepOf(token: string): Step {
  if (token === '*') return token;
  if (token === '?') return () => true;
  const [, negated, members] = /^\[([!^]?)(.+)\]$/s.exec(token) ?? [];
  if (!members) return (character) => character === token.replace(/^\\(?=.)/, '');
  const ranges = [...members.matchAll(/(.)(?:-(.))?/gsu)];
  return (character) => ranges.some(([, from = '', to = from]) => from <= character && character <= to) === !negated;
}

/** Only the last `*` is ever tried again, so no pattern takes long. */
function matches(steps: readonly Step[], name: readonly string[]): boolean {
  let [at, star, resume] = [0, -1, 0];
  for (let position = 0; position < name.length;) {
    const step = steps[at];
    if (step === '*') [star, resume] = [at++, position];
    else if (step?.(name[position] ?? '')) [at, position] = [at + 1, position + 1];
    else if (star < 0) return false;
    else [at, position] = [star + 1, ++resume];
  }
  return steps.slice(at).every((step) => step === '*');
}
