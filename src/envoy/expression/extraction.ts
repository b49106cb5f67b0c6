// CEL compiles the regex of `re.extract` anew for each request, which costs more than all the rest of a plain route.
// Envoy's own regex rewrites compile theirs once.
import type { Regex, Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { remembering } from '../../model/remember.js';
import { header, isNeverEmpty, piecesOf } from '../../model/values.js';
import { isCondition, type Expression } from '../../model/walk.js';
import { wholeText } from './patterns.js';

export interface RegexRewrite {
  readonly pattern: { readonly regex: string };
  readonly substitution: string;
}

/** Envoy replaces every match, and only the match: the regex must cover the whole text, once. */
export const covering = remembering(
  (regex: Regex): string => `${wholeText(regex, '.*?').replace(/^(\(\?i\))?/, '$1^')}$`,
);

type Capture = Extract<Value, { kind: 'capture' }>;

/** Both are groups of one match. */
export const isSameCut = (a: Capture, b: Capture): boolean => same(a.input, b.input) && same(a.regex, b.regex);

/** Literal text and groups of one regex on Host. Nothing is stored for a missing header or an empty result. */
export function hostExtraction(node: Expression): RegexRewrite | undefined {
  if (isCondition(node) || !isNeverEmpty(node)) return undefined;
  const pieces = piecesOf(node);
  const cut = pieces.find((piece) => piece.kind === 'capture');
  if (!cut || !same(cut.input, header('host'))) return undefined;
  let substitution = '';
  for (const piece of pieces) {
    if (piece.kind === 'literal') substitution += piece.text.replaceAll('\\', '\\\\');
    else if (piece.kind !== 'capture' || piece.group < 1 || piece.group > 9) return undefined;
    else if (isSameCut(piece, cut)) substitution += `\\${piece.group}`;
    else return undefined;
  }
  return { pattern: { regex: `${covering(cut.regex)}|^.*$` }, substitution };
}
