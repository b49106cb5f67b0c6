// Applies a rewriter to every expression of a step or an outcome.
import type { Condition, Part, Value } from './expression.js';
import { remembering } from './remember.js';
import type { Rewriter } from './rewrite.js';
import type {
  AccessLog,
  HeaderEdit,
  HeaderRewrite,
  Outcome,
  Respond,
  ResponseStep,
  Rule,
  SideRequest,
  Step,
} from './rule.js';
import { isPart } from './values.js';
import { leavesOf, type Expression } from './walk.js';

/** The same list if no item changes. */
export function mapAll<Item>(items: readonly Item[], change: (item: Item) => Item): readonly Item[] {
  let changed: Item[] | undefined;
  for (let at = 0; at < items.length; at++) {
    const item = change(items[at] as Item);
    if (item !== items[at]) (changed ??= [...items])[at] = item;
  }
  return changed ?? items;
}

function mapEdit<Edit extends Pick<HeaderEdit, 'when' | 'value'>>(edit: Edit, map: Rewriter): Edit {
  const when = map.condition(edit.when);
  const value = map.value(edit.value);
  return when === edit.when && value === edit.value ? edit : { ...edit, when, value };
}

function mapSideRequest(request: SideRequest, map: Rewriter): SideRequest {
  const headers = request.headers.map((edit) => mapEdit(edit, map));
  return {
    ...request,
    method: request.method && map.value(request.method),
    target: map.value(request.target),
    headers,
  };
}

function mapRespond(respond: Respond, map: Rewriter): Respond {
  const headers = mapAll(respond.headers, (line) => {
    const value = map.value(line[1]);
    return value === line[1] ? line : ([line[0], value] as const);
  });
  const body = respond.body && map.value(respond.body);
  return headers === respond.headers && body === respond.body ? respond : { ...respond, headers, body };
}

export function mapStep(step: Step, map: Rewriter): Step {
  if (step.kind === 'header' || step.kind === 'assign') return mapEdit(step, map);
  const when = map.condition(step.when);
  switch (step.kind) {
    case 'rateLimit':
      return { ...step, when, key: map.value(step.key) };
    case 'ask':
    case 'mirror':
      return { ...step, when, request: mapSideRequest(step.request, map) };
    case 'removeHeaders':
    case 'bodyLimit':
    case 'delay':
      return when === step.when ? step : { ...step, when };
  }
}

function mapHeaderRewrite(step: ResponseStep & HeaderRewrite, when: Condition, map: Rewriter): ResponseStep {
  const rewrites = mapAll(step.rewrites, (rewrite) => {
    if (rewrite.to === 'remove') return rewrite;
    const to = mapAll(rewrite.to, (piece) => (typeof piece === 'number' ? piece : map.value(piece)));
    return to === rewrite.to ? rewrite : { regex: rewrite.regex, to };
  });
  return when === step.when && rewrites === step.rewrites ? step : { ...step, when, rewrites };
}

export function mapResponseStep(step: ResponseStep, map: Rewriter): ResponseStep {
  if (step.kind === 'header' || step.kind === 'assign') return mapEdit(step, map);
  const when = map.condition(step.when);
  switch (step.kind) {
    case 'rewriteHeader':
      return mapHeaderRewrite(step, when, map);
    case 'status':
      return { ...step, when };
    case 'replace':
      return { ...step, when, response: mapRespond(step.response, map) };
  }
}

/** Left out if it is as the client sent it. */
function changedPart(given: Value | undefined, name: Part, map: Rewriter): Value | undefined {
  const value = given && map.value(given);
  return value && !isPart(value, name) ? value : undefined;
}

export function mapOutcome(outcome: Outcome, map: Rewriter): Outcome {
  switch (outcome.kind) {
    case 'forward': {
      const destination = outcome.destination && map.value(outcome.destination);
      const path = changedPart(outcome.path, 'path', map);
      const querySuffix = changedPart(outcome.querySuffix, 'querySuffix', map);
      const method = changedPart(outcome.method, 'method', map);
      const isSame =
        destination === outcome.destination &&
        path === outcome.path &&
        querySuffix === outcome.querySuffix &&
        method === outcome.method;
      return isSame ? outcome : { ...outcome, destination, path, querySuffix, method };
    }
    case 'respond':
      return mapRespond(outcome, map);
    case 'file':
      return { ...outcome, path: map.value(outcome.path) };
    case 'statistics':
    case 'close':
    case 'block':
      return outcome;
  }
}

/** Assignments are left as they are: they only explain, and the rule does not depend on them. */
export function mapRule(rule: Rule, map: Rewriter): Rule {
  const when = map.condition(rule.when);
  const steps = mapAll(rule.steps, (step) => (step.kind === 'assign' ? step : mapStep(step, map)));
  const outcome = mapOutcome(rule.outcome, map);
  const responseSteps =
    rule.responseSteps &&
    mapAll(rule.responseSteps, (step) => (step.kind === 'assign' ? step : mapResponseStep(step, map)));
  const recoveries = rule.recoveries?.map((one) => ({ ...one, logic: one.logic.map((inner) => mapRule(inner, map)) }));
  const logs = rule.logs && mapAll(rule.logs, (log) => mapLog(log, map));
  const isSame =
    when === rule.when &&
    steps === rule.steps &&
    outcome === rule.outcome &&
    responseSteps === rule.responseSteps &&
    logs === rule.logs;
  return isSame && !recoveries?.length ? rule : { ...rule, when, steps, outcome, responseSteps, recoveries, logs };
}

/** The expressions that `visit` shows to its rewriter, such as all those of a rule. */
export function expressionsOf(visit: (look: Rewriter) => unknown): Expression[] {
  const found: Expression[] = [];
  const look = <Node extends Expression>(node: Node): Node => (found.push(node), node);
  visit({ value: look, condition: look });
  return found;
}

export const leavesOfStep = (step: ResponseStep): Expression[] =>
  expressionsOf((look) => mapResponseStep(step, look)).flatMap(leavesOf);

/** All that the rule reads, with repeats. */
export const leavesOfRule = remembering((rule: Rule): readonly Expression[] => {
  const found: Expression[] = [];
  const look = <Node extends Expression>(node: Node): Node => {
    if (node.kind !== 'literal' && node.kind !== 'constant') for (const leaf of leavesOf(node)) found.push(leaf);
    return node;
  };
  mapRule(rule, { value: look, condition: look });
  return found.slice();
});

export function mapLog(log: AccessLog, map: Rewriter): AccessLog {
  const [when, line] = [map.condition(log.when), map.value(log.line)];
  return when === log.when && line === log.line ? log : { ...log, when, line };
}
