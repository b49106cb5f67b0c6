// The steps that a route's responses go through, in the form in which Envoy is to take them.
import { groupBy, NONE } from '../../model/collections.js';
import type { Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { isAlways, isNever, not } from '../../model/logic.js';
import { mapResponseStep } from '../../model/map-rule.js';
import { rewriter } from '../../model/rewrite.js';
import type { HeaderEdit, Respond, ResponseStep, Rule, Rules } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { present } from '../../model/tests.js';
import { header, isEmpty, isPart, literal } from '../../model/values.js';
import type { HttpContext } from './context.js';

/** The last steps, which all the rules of a site have. Every route spells them alike, so that they can stand once. */
export interface Ending {
  readonly length: number;
  readonly servesFiles: boolean;
}

const IS_ON = {
  upstream: ({ on, kind }: ResponseStep): boolean => on === 'upstream' && kind !== 'assign',
  all: ({ on, kind }: ResponseStep): boolean => on === 'all' && kind !== 'assign',
};

const stepsOn = (on: ResponseStep['on'], { responseSteps = NONE }: Rule): ResponseStep[] =>
  responseSteps.filter(IS_ON[on]);

export function commonEnding(rules: Rules): Ending {
  if (!rules[0]?.responseSteps?.length) return { length: 0, servesFiles: false };
  const lists = rules.map((rule) => stepsOn('all', rule));
  const [first = []] = rules.every(({ outcome }) => outcome.kind === 'respond') ? [] : lists;
  const isCommon = (at: number): boolean =>
    first.at(at)?.kind === 'header' && lists.every((list) => same(list.at(at), first.at(at)));
  let length = 0;
  while (isCommon(-1 - length)) length++;
  return { length, servesFiles: rules.some(({ outcome }) => outcome.kind === 'file') };
}

function withStatus(steps: readonly ResponseStep[], status: Value | undefined): readonly ResponseStep[] {
  if (!status || !steps.length) return steps;
  const known = rewriter({ value: (node) => (isPart(node, 'status') ? status : undefined) });
  return steps.map((step) => mapResponseStep(step, known)).filter((step) => !isNever(step.when));
}

/** The file server does not record its status where formats and CEL look for it while the response is on its way. */
const statusLine = (): Value => header(':status', 'response');

function statusOf({ outcome, steps, responseSteps = [] }: Rule): Value | undefined {
  if (outcome.kind === 'file') return statusLine();
  const mayChange = [...steps, ...responseSteps].some(({ kind }) => ['ask', 'rateLimit', 'status'].includes(kind));
  return outcome.kind === 'respond' && !mayChange ? literal(String(outcome.status)) : undefined;
}

/** Envoy calls any body text/plain, and an empty one nothing. */
function typeSteps({ headers, body, bodyFile }: Respond): ResponseStep[] {
  const type = headers.find(([name]) => name === 'content-type')?.[1];
  const hasBody = bodyFile !== undefined || (body !== undefined && !isEmpty(body));
  if (hasBody === (type !== undefined)) return [];
  return [{ ...editHeader(type ? 'set' : 'remove', 'content-type', [], { value: type }), on: 'all' }];
}

export const onlyIfAbsent = (edit: HeaderEdit): boolean =>
  edit.action !== 'remove' && edit.when.kind === 'not' && same(edit.when, not(present(header(edit.name, 'response'))));

const isFixed = (step: ResponseStep): step is ResponseStep & HeaderEdit =>
  step.on === 'upstream' &&
  step.kind === 'header' &&
  step.value.kind === 'literal' &&
  (isAlways(step.when) || onlyIfAbsent(step));

/** Fixed edits of upstream responses need no condition inside the router. The first step that reads anything ends that. */
export function stepsInRouter(steps: readonly ResponseStep[]): number {
  const first = steps.findIndex((step) => !isFixed(step));
  return first < 0 ? steps.length : first;
}

/** The headers that every rule takes from its upstream's responses inside the router, and that none puts back there. */
export function hiddenEverywhere({ listener, rules, has }: HttpContext): readonly string[] {
  if (listener.fallback || has('statistics')) return NONE;
  const ofPages = has('recovery') ? rules.flatMap(({ recoveries = [] }) => recoveries.flatMap((one) => one.logic)) : [];
  let hidden: readonly string[] | undefined;
  let previous: readonly ResponseStep[] = NONE;
  for (const rule of rules.concat(ofPages)) {
    if (rule.outcome.kind !== 'forward') continue;
    const steps = stepsOn('upstream', rule);
    const edits = steps.slice(0, stepsInRouter(steps));
    if (hidden && same(edits, previous)) continue;
    const own = removedBy(edits.filter(isFixed));
    hidden = hidden?.filter((name) => own.includes(name)) ?? own;
    previous = edits;
    if (!hidden.length) break;
  }
  return hidden ?? NONE;
}

const removedBy = (edits: readonly HeaderEdit[]): string[] =>
  [...groupBy(edits, ({ name }) => name)]
    .filter(([, alike]) => alike.every(({ action }) => action === 'remove'))
    .map(([name]) => name);

/** Without the removals of the `hidden` headers, which the listener sees to. */
function upstreamSteps(rule: Rule, hidden: readonly string[]): ResponseStep[] {
  const steps = stepsOn('upstream', rule);
  const inRouter = hidden.length && stepsInRouter(steps);
  const isHiding = (step: ResponseStep): boolean =>
    step.kind === 'header' && step.action === 'remove' && hidden.includes(step.name);
  return steps.filter((step, at) => at >= inRouter || !isHiding(step));
}

export function responseStepsOf(rule: Rule, ending: Ending, hidden: readonly string[]): ResponseStep[] {
  const { outcome } = rule;
  const own = stepsOn('all', rule);
  const first =
    outcome.kind === 'forward' ? upstreamSteps(rule, hidden) : outcome.kind === 'respond' ? typeSteps(outcome) : [];
  if (!own.length && (outcome.kind === 'forward' || !first.length)) return first;
  const common = ending.length ? own.splice(-ending.length) : [];
  return [
    ...withStatus([...first, ...own], statusOf(rule)),
    ...withStatus(common, ending.servesFiles ? statusLine() : undefined),
  ];
}
