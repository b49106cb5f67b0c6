// Response steps: natively where they only set, add and remove headers, and otherwise in Lua.
import type { Condition } from '../../model/expression.js';
import { ALWAYS, and, isAlways } from '../../model/logic.js';
import type { HeaderEdit, ResponseStep, Rule } from '../../model/rule.js';
import { choice, EMPTY, isEmpty, isNeverEmpty } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { OVERWRITE, type HeaderMutation, type Route } from '../resources.js';
import { afterForwarding, type FeatureFactory, type HttpContext } from './context.js';
import { asEdit, redirectFormat } from './header-rewrites.js';
import { hideInFilter, hoistToHost, placeMutations } from './response-mutations.js';
import { commonEnding, hiddenEverywhere, onlyIfAbsent, responseStepsOf, stepsInRouter } from './response-steps.js';

const FROM_UPSTREAM: Condition = { kind: 'fromUpstream' };

export const responseHeaders: FeatureFactory = (context) => {
  const hidden = hiddenEverywhere(context);
  let ending = commonEnding([]);
  return {
    rules(rules) {
      ending = commonEnding(rules);
      return rules;
    },
    route: (route, rule) => editResponse(route, rule, responseStepsOf(rule, ending, hidden), context),
    host: hoistToHost,
    finish: () => hideInFilter(hidden, context.filters),
  };
};

function editResponse(route: Route, rule: Rule, steps: readonly ResponseStep[], context: HttpContext): boolean {
  if (!steps.length) return true;
  const inRouter = stepsInRouter(steps);
  const lower = (step: ResponseStep, at: number): readonly HeaderMutation[] | undefined =>
    mutationsFor(step, at < inRouter, rule, context);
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
    else context.cannotExpress('this change to the response', step.origins);
    // A response that the source would have withheld must not get out.
    if (!mutations && step.kind === 'replace' && step.response.status >= 400) return false;
  }
  placeMutations(route, upstream, all, context.filters);
  return true;
}

/** Envoy skips an empty value, which would leave the old one. A value that reads the old one waits under another name. */
function replaceOrRemove({ name, value }: HeaderEdit, format: string): HeaderMutation[] {
  const put = (key: string, text: string): HeaderMutation[] => [
    { remove: key },
    { append: { header: { key, value: text } } },
  ];
  const readsItself = leavesOf(value).some(
    (leaf) => leaf.kind === 'header' && leaf.of === 'response' && leaf.name === name,
  );
  const next = `x-next-${name}`;
  return readsItself ? [...put(next, format), ...put(name, `%RESP(${next})%`), { remove: next }] : put(name, format);
}

function mutationsFor(
  step: ResponseStep,
  runsInRouter: boolean,
  rule: Rule,
  context: HttpContext,
): HeaderMutation[] | undefined {
  if (step.kind !== 'header' && step.kind !== 'rewriteHeader') return undefined;
  const key = step.name;
  // Envoy's own errors have no Location to rewrite.
  const harmless = step.kind === 'rewriteHeader' && /location|refresh/.test(key) && !rule.recoveries?.length;
  const onlyUpstream = step.on === 'upstream' && !harmless && !runsInRouter;
  const { origins, changed } = afterForwarding(rule, context, step.origins);
  const moment = { origins, changed, errorsAreEmpty: true };
  const redirect = harmless && redirectFormat(step, moment, context.expressions);
  if (redirect) return [{ append: { header: { key, value: redirect }, append_action: OVERWRITE } }];

  const edit = step.kind === 'header' ? step : asEdit(step);
  if (!edit) return undefined;
  const ifAbsent = onlyIfAbsent(edit);
  const when = and(ifAbsent ? ALWAYS : edit.when, onlyUpstream ? FROM_UPSTREAM : ALWAYS);

  if (edit.action === 'remove' || (edit.action === 'set' && isEmpty(edit.value) && !edit.keepEmpty)) {
    if (
      isAlways(when) ||
      (onlyUpstream && isAlways(edit.when) && !/^(content-type|location|cache-control|www-authenticate)$/.test(key))
    )
      return [{ remove: key }];
    return undefined;
  }
  const value = context.expressions.format(choice(when, edit.value, EMPTY), moment);
  if (value === undefined) return undefined;
  const mayRemove = edit === step && edit.action === 'set' && !edit.keepEmpty && !isNeverEmpty(edit.value);
  if (value && mayRemove && !ifAbsent && isAlways(when)) return replaceOrRemove(edit, value);
  const keep_empty_value = (edit.keepEmpty && isAlways(when) && !isNeverEmpty(edit.value)) || undefined;
  const append_action = ifAbsent ? 'ADD_IF_ABSENT' : edit.action === 'set' ? OVERWRITE : undefined;
  return value || keep_empty_value ? [{ append: { header: { key, value }, append_action, keep_empty_value } }] : [];
}
