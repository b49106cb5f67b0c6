// Response steps: natively where they only set, add and remove headers, and otherwise in Lua.
import type { Condition, Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { and, isAlways, isNever, not } from '../../model/logic.js';
import { mapResponseStep } from '../../model/map-rule.js';
import { rewriter } from '../../model/rewrite.js';
import type { HeaderEdit, HeaderRewrite, ResponseStep, Rule } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { matches, present } from '../../model/tests.js';
import { capture, choice, concat, EMPTY, header, isEmpty, isNeverEmpty, isPart, literal } from '../../model/values.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import { extension, typed, type HeaderMutation, type Route, type RouteScope, type VirtualHost } from '../resources.js';
import { afterForwarding, configureFilter, type FeatureFactory, type HttpContext } from './context.js';

const ALL = 'response_headers';
const UPSTREAM = 'upstream_response_headers';
const FILTER = 'filters.http.header_mutation.v3.HeaderMutation';

/** Headers that have one line, so that CEL, which joins lines, can rewrite them. */
const SINGLE_LINE = new Set([
  'location',
  'content-location',
  'refresh',
  'content-type',
  'server',
  'content-disposition',
]);
const FROM_UPSTREAM: Condition = { kind: 'fromUpstream' };

export const responseHeaders: FeatureFactory = (context) => ({
  route(route, rule) {
    const steps = stepsFor(rule);
    if (!steps.length) return true;
    const native = context.expressions.attempt(() => {
      const lowered = steps.map((step) => mutationsFor(step, steps, rule, context));
      return lowered.every((mutations) => mutations !== undefined) ? lowered : undefined;
    });
    if (!native && context.lua.editResponse(route, rule, steps)) return true;

    const lists: Record<string, HeaderMutation[]> = { [UPSTREAM]: [], [ALL]: [] };
    for (const [at, step] of steps.entries()) {
      const mutations = native?.[at] ?? mutationsFor(step, steps, rule, context);
      if (mutations) lists[runsInRouter(step, steps) ? UPSTREAM : ALL]?.push(...mutations);
      else
        context.ledger.note(
          step.origins.slice(0, 1),
          ROUTES.inexpressible('this change to the response', context.lowering.options.lua),
        );
      // A response that the source would have withheld must not get out.
      if (!mutations && step.kind === 'replace' && step.response.status >= 400) return false;
    }
    place(route, lists, context);
    return true;
  },

  host(host) {
    hoist(host, ALL, host.routes);
    hoist(
      host,
      UPSTREAM,
      host.routes.filter((route) => route.route),
    );
  },
});

function stepsFor(rule: Rule): ResponseStep[] {
  const { outcome } = rule;
  const given = (rule.responseSteps ?? []).filter(
    (step) => step.kind !== 'assign' && (step.on === 'all' || outcome.kind === 'forward'),
  );
  const steps = [...given.filter(({ on }) => on === 'upstream'), ...given.filter(({ on }) => on === 'all')];
  if (outcome.kind !== 'respond') return steps;

  // Envoy calls any body text/plain, and an empty one nothing.
  const type = outcome.headers.find(([name]) => name === 'content-type')?.[1];
  const hasBody = outcome.bodyFile !== undefined || (outcome.body !== undefined && !isEmpty(outcome.body));
  if (hasBody !== (type !== undefined))
    steps.unshift({ ...editHeader(type ? 'set' : 'remove', 'content-type', [], { value: type }), on: 'all' });
  const mayBeRefused = rule.steps.some(({ kind }) => kind === 'ask' || kind === 'rateLimit');
  if (mayBeRefused || steps.some(({ kind }) => kind === 'status')) return steps;
  const known = rewriter({ value: (node) => (isPart(node, 'status') ? literal(String(outcome.status)) : undefined) });
  return steps.map((step) => mapResponseStep(step, known)).filter((step) => !isNever(step.when));
}

/** Fixed edits of upstream responses need no condition inside the router. The first step that reads anything ends that. */
function runsInRouter(step: ResponseStep, steps: readonly ResponseStep[]): boolean {
  const isFixed = (one: ResponseStep): boolean =>
    one.on === 'upstream' &&
    one.kind === 'header' &&
    one.value.kind === 'literal' &&
    (isAlways(one.when) || onlyIfAbsent(one));
  return steps.slice(0, steps.indexOf(step) + 1).every(isFixed);
}

const onlyIfAbsent = (edit: HeaderEdit): boolean =>
  edit.action !== 'remove' && same(edit.when, not(present(header(edit.name, 'response'))));

function mutationsFor(
  step: ResponseStep,
  steps: readonly ResponseStep[],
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
  const onlyUpstream = step.on === 'upstream' && !harmless && !runsInRouter(step, steps);
  const when: Condition = and(...(ifAbsent ? [] : [edit.when]), ...(onlyUpstream ? [FROM_UPSTREAM] : []));
  const format = (value: Value): string | undefined =>
    context.expressions.format(value, { ...afterForwarding(rule, context, step.origins), errorsAreEmpty: true });

  if (edit.action === 'remove' || (edit.action === 'set' && isEmpty(edit.value) && !edit.keepEmpty)) {
    if (
      isAlways(when) ||
      (onlyUpstream && isAlways(edit.when) && !/^(content-type|location|cache-control|www-authenticate)$/.test(key))
    )
      return [{ remove: key }];
    return undefined;
  }
  const value = format(choice(when, edit.value, EMPTY));
  if (value === undefined) return undefined;
  const keep_empty_value = (edit.keepEmpty && isAlways(when) && !isNeverEmpty(edit.value)) || undefined;
  const append_action = ifAbsent ? 'ADD_IF_ABSENT' : edit.action === 'set' ? 'OVERWRITE_IF_EXISTS_OR_ADD' : undefined;
  return value || keep_empty_value ? [{ append: { header: { key, value }, append_action, keep_empty_value } }] : [];
}

/** An overwrite with an empty value leaves the header alone, which is what a rewrite that does not match does. */
function asEdit({ name, unit, rewrites, when, origins }: HeaderRewrite): HeaderEdit | undefined {
  if (!SINGLE_LINE.has(name) || unit === 'item') return undefined;
  const old = header(name, 'response');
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

const perRoute = (response_mutations: HeaderMutation[]) =>
  typed(`${FILTER}PerRoute`, { mutations: { response_mutations } });

function place(route: Route, lists: Record<string, HeaderMutation[]>, { filters }: HttpContext): void {
  const [upstream = [], all = []] = [lists[UPSTREAM], lists[ALL]];
  if (upstream.length) {
    filters.upstream.set(UPSTREAM, extension(UPSTREAM, FILTER));
    configureFilter(route, UPSTREAM, perRoute(upstream));
  }
  if (all.length) {
    filters.use('responseHeaders', ALL, () => extension(ALL, FILTER));
    configureFilter(route, ALL, perRoute(all));
  }
}

function mutationsAt(scope: RouteScope, filter: string): HeaderMutation[] {
  const config = scope.typed_per_filter_config?.[filter] as ReturnType<typeof perRoute> | undefined;
  return config?.mutations.response_mutations ?? [];
}

/** The virtual host's mutations run after the route's, so an ending that all routes share can move there. */
function hoist(host: VirtualHost, filter: string, routes: readonly Route[]): void {
  const lists = routes.map((route) => mutationsAt(route, filter));
  const [first = []] = lists;
  let shared = 0;
  while (shared < first.length && lists.every((list) => same(list.at(-1 - shared), first.at(-1 - shared)))) shared++;
  if (!shared || routes.length < 2) return;
  configureFilter(host, filter, perRoute(first.slice(-shared)));
  for (const route of routes) {
    const own = mutationsAt(route, filter).slice(0, -shared);
    const others = Object.entries(route.typed_per_filter_config ?? {}).filter(([name]) => name !== filter);
    route.typed_per_filter_config = others.length ? Object.fromEntries(others) : undefined;
    if (own.length) configureFilter(route, filter, perRoute(own));
  }
}
