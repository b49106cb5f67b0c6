// Applies a rewriter to every expression of a step or an outcome.
import type { Value } from './expression.js';
import { remembering } from './remember.js';
import type { Rewriter } from './rewrite.js';
import type { AccessLog, HeaderEdit, Outcome, Respond, ResponseStep, Rule, SideRequest, Step } from './rule.js';
import { isPart } from './values.js';
import { leavesOf, type Expression } from './walk.js';

function mapEdit<Edit extends Pick<HeaderEdit, 'when' | 'value'>>(edit: Edit, map: Rewriter): Edit {
  const [when, value] = [map.condition(edit.when), map.value(edit.value)];
  return when === edit.when && value === edit.value ? edit : { ...edit, when, value };
}

function mapSideRequest(request: SideRequest, map: Rewriter): SideRequest {
  return { ...request, target: map.value(request.target), headers: request.headers.map((edit) => mapEdit(edit, map)) };
}

function mapRespond({ status, headers: given, body, bodyFile }: Respond, map: Rewriter): Respond {
  const headers = given.map(([name, value]) => [name, map.value(value)] as const);
  return { kind: 'respond', status, headers, body: body && map.value(body), bodyFile };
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

export function mapResponseStep(step: ResponseStep, map: Rewriter): ResponseStep {
  if (step.kind === 'header' || step.kind === 'assign') return mapEdit(step, map);
  const when = map.condition(step.when);
  switch (step.kind) {
    case 'rewriteHeader': {
      const rewrites = step.rewrites.map(({ regex, to }) => ({
        regex,
        to: to === 'remove' ? to : to.map((piece) => (typeof piece === 'number' ? piece : map.value(piece))),
      }));
      return { ...step, when, rewrites };
    }
    case 'status':
      return { ...step, when };
    case 'replace':
      return { ...step, when, response: mapRespond(step.response, map) };
  }
}

export function mapOutcome(outcome: Outcome, map: Rewriter): Outcome {
  switch (outcome.kind) {
    case 'forward': {
      const changed = (name: 'path' | 'querySuffix' | 'method'): Value | undefined => {
        const value = outcome[name] && map.value(outcome[name]);
        return value && !isPart(value, name) ? value : undefined;
      };
      const destination = outcome.destination && map.value(outcome.destination);
      return {
        ...outcome,
        destination,
        path: changed('path'),
        querySuffix: changed('querySuffix'),
        method: changed('method'),
      };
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
  return {
    ...rule,
    when: map.condition(rule.when),
    steps: rule.steps.map((step) => (step.kind === 'assign' ? step : mapStep(step, map))),
    outcome: mapOutcome(rule.outcome, map),
    responseSteps: rule.responseSteps?.map((step) => (step.kind === 'assign' ? step : mapResponseStep(step, map))),
    recoveries: rule.recoveries?.map((recovery) => ({
      ...recovery,
      logic: recovery.logic.map((inner) => mapRule(inner, map)),
    })),
    logs: rule.logs?.map((log) => mapLog(log, map)),
  };
}

/** The expressions that `visit` shows to its rewriter, such as all those of a rule. */
export function expressionsOf(visit: (look: Rewriter) => unknown): Expression[] {
  const found: Expression[] = [];
  const look = <Node extends Expression>(node: Node): Node => (found.push(node), node);
  visit({ value: look, condition: look });
  return found;
}

/** All that the rule reads, with repeats. */
export const leavesOfRule = remembering((rule: Rule): readonly Expression[] => {
  const found: Expression[] = [];
  for (const node of expressionsOf((look) => mapRule(rule, look))) for (const leaf of leavesOf(node)) found.push(leaf);
  return found;
});

export function mapLog(log: AccessLog, map: Rewriter): AccessLog {
  const [when, line] = [map.condition(log.when), map.value(log.line)];
  return when === log.when && line === log.line ? log : { ...log, when, line };
}
