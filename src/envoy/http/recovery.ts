// Error pages for the errors that show only at run time. Each is a fixed page where it can be, and else a redirect.
import { same } from '../../model/key.js';
import { isAlways, isNever } from '../../model/logic.js';
import { mapResponseStep } from '../../model/map-rule.js';
import { rewriter } from '../../model/rewrite.js';
import type { Recovery, Respond, ResponseStep, Rule, Rules } from '../../model/rule.js';
import { isPart, literal } from '../../model/values.js';
import { FILES } from '../../report/catalogue/files.js';
import { answerHeaders } from './ask.js';
import type { FeatureFactory, HttpContext } from './context.js';
import { ErrorPages, errorsOf, statusOf } from './error-pages.js';
import { ErrorRedirects } from './error-redirects.js';
import { withFixedPages } from './file-rules.js';

/** A recovery cut down to the errors that its rule can meet. With a `page`, it needs no redirect. */
type Planned = Recovery<Rules> & { readonly page?: Respond };

export const recovery: FeatureFactory = (context) => {
  const [pages, redirects] = [new ErrorPages(context), new ErrorRedirects(context)];
  const redirected = ({ recoveries = [] }: Rule): Planned[] => recoveries.filter((one: Planned) => !one.page);
  return {
    rules(given) {
      if (!given.some(({ recoveries }) => recoveries?.length)) return given;
      const rules = given.map((rule) => ({ ...rule, recoveries: planAll(rule, context) }));
      return [...redirects.rulesFor(rules.flatMap(redirected)), ...rules];
    },

    route(route, rule) {
      const planned: readonly Planned[] = rule.recoveries ?? [];
      pages.expose(rule);
      for (const one of planned)
        if (one.page && !pages.add(route.name, rule, one, one.page))
          context.ledger.note(one.origins.slice(0, 1), FILES.pageLost(context.lowering.options.lua));
      redirects.add(route, rule, redirected(rule));
      return true;
    },

    finish(manager) {
      const { mappers } = pages;
      if (mappers.length) manager.local_reply_config = { mappers };
      redirects.finish(manager);
    },
  };
};

/** The first recovery that names a status takes it. */
function planAll(rule: Rule, context: HttpContext): Planned[] {
  const possible = errorsOf(rule, context);
  const taken = new Set<number>();
  return (rule.recoveries ?? []).flatMap((given) => {
    const catchesUpstream = given.catchesUpstream && rule.outcome.kind === 'forward';
    const statuses = given.statuses.filter(
      (status) => !taken.has(status) && (catchesUpstream || possible.includes(status)),
    );
    for (const status of given.statuses) taken.add(status);
    if (!statuses.length) return [];
    const logic = withFixedPages(given.logic, context).map((inner) => ({ ...inner, recoveries: undefined }));
    return plan({ ...given, statuses, catchesUpstream, logic }, rule, possible, context) ?? [];
  });
}

function plan(
  recovery: Recovery<Rules>,
  rule: Rule,
  possible: readonly number[],
  { ledger, lowering }: HttpContext,
): Planned | undefined {
  const own = recovery.origins.slice(0, 1);
  const [first] = recovery.logic;
  const isFixed =
    first && isAlways(first.when) && first.steps.every(({ kind }) => kind !== 'ask' && kind !== 'rateLimit');
  const page = isFixed && first.outcome.kind === 'respond' ? first.outcome : undefined;
  const sameHeaders = (error: number): boolean => {
    const status = page ? statusOf(page, recovery, error) : error;
    return same(stepsOnOwnAnswer(rule, status), first && stepsOnOwnAnswer(first, status));
  };
  const isExact = !recovery.catchesUpstream && recovery.statuses.every(sameHeaders);
  // A redirect forgets the checker's answer.
  const readsAnswer = recovery.logic.some(
    (inner) => answerHeaders(inner).length && !inner.steps.some(({ kind }) => kind === 'ask'),
  );
  if (lowering.options.lua && !(page && (isExact || (readsAnswer && !recovery.catchesUpstream)))) {
    const losesChallenge = recovery.statuses.includes(401) && rule.steps.some(({ kind }) => kind === 'ask');
    ledger.note(own, FILES.pageByRedirect(readsAnswer, losesChallenge));
    return recovery;
  }
  if (!page || recovery.catchesUpstream) ledger.note(own, page ? FILES.upstreamErrorsPass() : FILES.pageLost(false));
  else if (!isExact) ledger.note(own, FILES.pageHeaders());
  return page && { ...recovery, statuses: recovery.statuses.filter((status) => possible.includes(status)), page };
}

function stepsOnOwnAnswer({ responseSteps = [] }: Rule, status: number): ResponseStep[] {
  const known = rewriter({ value: (node) => (isPart(node, 'status') ? literal(String(status)) : undefined) });
  return responseSteps
    .filter(({ on, kind }) => on === 'all' && kind !== 'assign')
    .map((step) => mapResponseStep(step, known))
    .filter(({ when }) => !isNever(when));
}
