// Rewrites of a response header by regex, without Lua.
import type { Value } from '../../model/expression.js';
import { and, isAlways } from '../../model/logic.js';
import type { HeaderEdit, HeaderRewrite } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { matches, present } from '../../model/tests.js';
import { matchesText } from '../../model/text.js';
import { capture, choice, concat, EMPTY, header } from '../../model/values.js';
import { celString } from '../expression/escape.js';
import type { Expressions, Moment } from '../expression/expressions.js';
import { spell } from '../expression/leaves.js';
import { fitsCel, withFlags } from '../expression/patterns.js';

/** Headers that have one line, so that CEL, which joins lines, can rewrite them. */
const SINGLE_LINE = new Map(
  ['location', 'content-location', 'refresh', 'content-type', 'server', 'content-disposition'].map((name) => [
    name,
    header(name, 'response'),
  ]),
);

/** An overwrite with an empty value leaves the header alone, which is what a rewrite that does not match does. */
export function asEdit({ name, unit, rewrites, when, origins }: HeaderRewrite): HeaderEdit | undefined {
  const old = SINGLE_LINE.get(name);
  if (!old || unit === 'item') return undefined;
  let value = EMPTY;
  for (const { regex, to } of [...rewrites].reverse()) {
    if (to === 'remove') return undefined;
    value = choice(
      matches(old, regex),
      concat(...to.map((piece) => (typeof piece === 'number' ? capture(old, regex, piece) : piece))),
      value,
    );
  }
  const matchesEmpty = rewrites.some(({ regex }) => isAlways(matches(EMPTY, regex)));
  return editHeader('set', name, origins, { value, when: matchesEmpty ? and(when, present(old)) : when });
}

/**
 * The format for one rewrite to a piece of Host and then text and groups, as `asEdit` would come out. Every proxied
 * route of a fleet has one, for its redirects, and the general way takes longer than all the rest of the route.
 */
export function redirectFormat(step: HeaderRewrite, moment: Moment, expressions: Expressions): string | undefined {
  const old = SINGLE_LINE.get(step.name);
  const only = step.rewrites.length === 1 && step.unit === 'line' && isAlways(step.when) ? step.rewrites[0] : undefined;
  if (!old || !only || only.to === 'remove' || !fitsCel(withFlags(only.regex))) return undefined;
  const start: Value[] = [];
  let template = '';
  const startLength = only.to.findLastIndex((piece) => typeof piece !== 'number' && piece.kind !== 'literal') + 1;
  for (const piece of only.to) {
    if (typeof piece === 'number') {
      if (start.length < startLength || piece > 9) return undefined;
      template += `\\${piece}`;
    } else if (start.length < startLength) start.push(piece);
    else if (piece.kind === 'literal') template += piece.text.replaceAll('\\', '\\\\');
  }
  if (typeof only.to.at(-1) !== 'number' || matchesText({ kind: 'regex', regex: only.regex }, '')) return undefined;
  const origin = expressions.savedFromHost(concat(...start), moment);
  if (!origin) return undefined;
  const [text, regex] = [spell(old, false).unguardedCel, celString(withFlags(only.regex))];
  return `%CEL(${text}.matches(${regex}) ? ${origin} : '')%%CEL(re.extract(${text}, ${regex}, ${celString(template)}))%`;
}
