// The steps that a route's responses go through, in the form in which Envoy is to take them.
import type { Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { isNever } from '../../model/logic.js';
import { mapResponseStep } from '../../model/map-rule.js';
import { rewriter } from '../../model/rewrite.js';
import type { Respond, ResponseStep, Rule, Rules } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { header, isEmpty, isPart, literal } from '../../model/values.js';

/** The last steps, which all the rules of a site have. Every route spells them alike, so that they can stand once. */
export interface Ending {
  readonly length: number;
  readonly servesFiles: boolean;
}

const stepsOn = (on: ResponseStep['on'], { responseSteps = [] }: Rule): ResponseStep[] =>
  responseSteps.filter((step) => step.on === on && step.kind !== 'assign');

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

export function responseStepsOf(rule: Rule, ending: Ending): ResponseStep[] {
  const { outcome } = rule;
  const own = stepsOn('all', rule);
  if (outcome.kind === 'forward' && !own.length) return stepsOn('upstream', rule);
  const common = ending.length ? own.splice(-ending.length) : [];
  const first =
    outcome.kind === 'forward' ? stepsOn('upstream', rule) : outcome.kind === 'respond' ? typeSteps(outcome) : [];
  return [
    ...withStatus([...first, ...own], statusOf(rule)),
    ...withStatus(common, ending.servesFiles ? statusLine() : undefined),
  ];
}
