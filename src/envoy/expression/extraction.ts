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

/** Text inside the template of one of RE2's rewrites. */
export const templateText = (text: string): string => text.replaceAll('\\', '\\\\');

/** Literal text and groups of one regex on Host, as that regex and a template. */
export function cutOfHost(pieces: readonly Value[]): { regex: Regex; template: string } | undefined {
  const cut = pieces.find((piece) => piece.kind === 'capture');
  if (!cut || !same(cut.input, header('host'))) return undefined;
  let template = '';
  for (const piece of pieces) {
    if (piece.kind === 'literal') template += templateText(piece.text);
    else if (piece.kind !== 'capture' || piece.group < 1 || piece.group > 9) return undefined;
    else if (isSameCut(piece, cut)) template += `\\${piece.group}`;
    else return undefined;
  }
  return { regex: cut.regex, template };
}

/** Nothing is stored for a missing header or an empty result. */
export function hostExtraction(node: Expression): RegexRewrite | undefined {
  const cut = !isCondition(node) && isNeverEmpty(node) ? cutOfHost(piecesOf(node)) : undefined;
  return cut && { pattern: { regex: `${covering(cut.regex)}|^.*$` }, substitution: cut.template };
}
