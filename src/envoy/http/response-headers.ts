// Response steps: natively where they only set, add and remove headers, and otherwise in Lua.
import type { Condition } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { ALWAYS, and, isAlways, not } from '../../model/logic.js';
import { remembering } from '../../model/remember.js';
import type { HeaderEdit, HeaderRewrite, ResponseStep, Rule } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { matches, present } from '../../model/tests.js';
import { capture, choice, concat, EMPTY, header, isEmpty, isNeverEmpty } from '../../model/values.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import type { HeaderMutation, Route } from '../resources.js';
import { afterForwarding, type FeatureFactory, type HttpContext } from './context.js';
import { hoistToFilter, hoistToHost, placeMutations } from './response-mutations.js';
import { commonEnding, responseStepsOf } from './response-steps.js';

/** Headers that have one line, so that CEL, which joins lines, can rewrite them. */
const SINGLE_LINE = new Map(
  ['location', 'content-location', 'refresh', 'content-type', 'server', 'content-disposition'].map((name) => [
    name,
    header(name, 'response'),
  ]),
);
const FROM_UPSTREAM: Condition = { kind: 'fromUpstream' };

export const responseHeaders: FeatureFactory = (context) => {
  let ending = commonEnding([]);
  return {
    rules(rules) {
      ending = commonEnding(rules);
      return rules;
    },
    route: (route, rule) => editResponse(route, rule, responseStepsOf(rule, ending), context),
    host: hoistToHost,
    finish: ({ route_config }) => hoistToFilter(route_config.virtual_hosts, context.filters),
  };
};

function editResponse(route: Route, rule: Rule, steps: readonly ResponseStep[], context: HttpContext): boolean {
  if (!steps.length) return true;
  const inRouter = stepsInRouter(steps);
  const lower = (step: ResponseStep, at: number): readonly HeaderMutation[] | undefined =>
    at < inRouter && step.kind === 'header' && step.action === 'remove'
      ? removal(step)
      : mutationsFor(step, at < inRouter, rule, context);
  const native = context.expressions.attempt(() => {
    const lowered = steps.map(lower);
    return lowered.every((mutations) => mutations !== undefined) ? lowered : undefined;
  });
  if (!native && context.lua.editResponse(route, rule, steps)) return true;

  const upstream: HeaderMutation[] = [];
  const all: HeaderMutation[] = [];
  for (const [at, step] of steps.entries()) {
    const mutations = native?.[at] ?? lower(step, at);
    if (mutations) (at < inRouter ? upstream : all).push(...mutations);
    else
      context.ledger.note(
        step.origins.slice(0, 1),
        ROUTES.inexpressible('this change to the response', context.lowering.options.lua),
      );
    // A response that the source would have withheld must not get out.
    if (!mutations && step.kind === 'replace' && step.response.status >= 400) return false;
  }
  placeMutations(route, upstream, all, context.filters);
  return true;
}

/** Fixed edits of upstream responses need no condition inside the router. The first step that reads anything ends that. */
function stepsInRouter(steps: readonly ResponseStep[]): number {
  const first = steps.findIndex((step) => !isFixed(step));
  return first < 0 ? steps.length : first;
}

const isFixed = (step: ResponseStep): boolean =>
  step.on === 'upstream' &&
  step.kind === 'header' &&
  step.value.kind === 'literal' &&
  (isAlways(step.when) || onlyIfAbsent(step));

/** Every route of a listener tends to have the same ones. */
const removal = remembering(({ name }: HeaderEdit): readonly HeaderMutation[] => [{ remove: name }]);

const onlyIfAbsent = (edit: HeaderEdit): boolean =>
  edit.action !== 'remove' && edit.when.kind === 'not' && same(edit.when, not(present(header(edit.name, 'response'))));

function mutationsFor(
  step: ResponseStep,
  runsInRouter: boolean,
  rule: Rule,
  context: HttpContext,
): HeaderMutation[] | undefined {
  if (step.kind !== 'header' && step.kind !== 'rewriteHeader') return undefined;
  const edit = step.kind === 'header' ? step : asEdit(step);
  if (!edit) return undefined;
  const key = edit.name;
  const ifAbsent = onlyIfAbsent(edit);
  // Envoy's own errors have no Location to rewrite.
  const harmless = step.kind === 'rewriteHeader' && /location|refresh/.test(key) && !rule.recoveries?.length;
  const onlyUpstream = step.on === 'upstream' && !harmless && !runsInRouter;
  const when = and(ifAbsent ? ALWAYS : edit.when, onlyUpstream ? FROM_UPSTREAM : ALWAYS);

  if (edit.action === 'remove' || (edit.action === 'set' && isEmpty(edit.value) && !edit.keepEmpty)) {
    if (
      isAlways(when) ||
      (onlyUpstream && isAlways(edit.when) && !/^(content-type|location|cache-control|www-authenticate)$/.test(key))
    )
      return [{ remove: key }];
    return undefined;
  }
  const { origins, changed } = afterForwarding(rule, context, step.origins);
  const value = context.expressions.format(choice(when, edit.value, EMPTY), { origins, changed, errorsAreEmpty: true });
  if (value === undefined) return undefined;
  const keep_empty_value = (edit.keepEmpty && isAlways(when) && !isNeverEmpty(edit.value)) || undefined;
  const append_action = ifAbsent ? 'ADD_IF_ABSENT' : edit.action === 'set' ? 'OVERWRITE_IF_EXISTS_OR_ADD' : undefined;
  return value || keep_empty_value ? [{ append: { header: { key, value }, append_action, keep_empty_value } }] : [];
}

/** An overwrite with an empty value leaves the header alone, which is what a rewrite that does not match does. */
function asEdit({ name, unit, rewrites, when, origins }: HeaderRewrite): HeaderEdit | undefined {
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
