// Rewrites of a response header by regex, without Lua.
import type { Regex, Value } from '../../model/expression.js';
import { and, isAlways } from '../../model/logic.js';
import { remembering } from '../../model/remember.js';
import type { HeaderEdit, HeaderRewrite } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { matches, present } from '../../model/tests.js';
import { capture, choice, concat, EMPTY, header } from '../../model/values.js';
import { all } from '../expression/cel-syntax.js';
import { celString } from '../expression/escape.js';
import type { Expressions, Moment } from '../expression/expressions.js';
import { cutOfHost, templateText } from '../expression/extraction.js';
import { headerMap, spell } from '../expression/leaves.js';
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
 * One rewrite to a piece of Host and then text and groups, which most forwarding routes have for their redirects. CEL
 * cannot join strings here, so by `asEdit` it would be two commands that run on every response. Here the piece of Host
 * goes into the template instead. It stays text there, because Envoy refuses a Host with a backslash.
 */
export function redirectFormat(step: HeaderRewrite, moment: Moment, expressions: Expressions): string | undefined {
  const old = SINGLE_LINE.get(step.name);
  const only = step.rewrites.length === 1 && step.unit === 'line' && isAlways(step.when) ? step.rewrites[0] : undefined;
  if (!old || !only || only.to === 'remove' || !fitsCel(withFlags(only.regex))) return undefined;
  const startLength = only.to.findLastIndex(isComputed) + 1;
  const start = only.to.slice(0, startLength);
  const cut = start.every(isValue) ? cutOfHost(start) : undefined;
  const rest = only.to.slice(startLength).map(inTemplate);
  const ofHost = cut && alwaysMatching(cut.regex);
  if (!cut || !ofHost || !all(rest)) return undefined;
  const host = expressions.clientHost(moment);
  const template = `re.extract(${host}, ${ofHost}, ${celString(cut.template + templateText(rest.join('')))})`;
  const rewritten = `re.extract(${spell(old, false).unguardedCel}, ${celString(withFlags(only.regex))}, ${template})`;
  return `%CEL(${celString(old.name)} in ${headerMap(old)} ? ${rewritten} : '')%`;
}

const isValue = (piece: Value | number): piece is Value => typeof piece !== 'number';
const isComputed = (piece: Value | number): boolean => isValue(piece) && piece.kind !== 'literal';

function inTemplate(piece: Value | number): string | undefined {
  if (typeof piece === 'number') return piece > 9 ? undefined : `\\${piece}`;
  return piece.kind === 'literal' ? templateText(piece.text) : undefined;
}

/** As a CEL string. `re.extract` fails where it finds nothing, and a group that is not found is to be empty. */
const alwaysMatching = remembering((regex: Regex): string | undefined => {
  const source = `${withFlags(regex)}|$`;
  return fitsCel(source) ? celString(source) : undefined;
});
