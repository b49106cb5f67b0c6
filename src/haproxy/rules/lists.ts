// Runs through one list of rules of one section.
import type { Origins } from '../../model/directive.js';
import type { Condition } from '../../model/expression.js';
import { ALWAYS, and, isAlways, isNever, NEVER, not } from '../../model/logic.js';
import type { Program, Statement } from '../../model/program.js';
import type { ResponseAction } from '../../model/rule.js';
import { assign, branch, guard as standIn, stock } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { variable } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { readCondition, splitCondition, type Guard } from '../expression/acl.js';
import { flag } from '../expression/sample.js';
import { changeCredentials } from '../expression/state.js';
import { rowOf } from '../keyword.js';
import { fail, findingOf } from '../problem.js';
import type { Stage } from '../scope.js';
import { UNSET } from '../syntax/environment.js';
import type { Line } from '../syntax/section.js';
import type { Action, Call, RequestAction, ResponseRule } from './action.js';
import { refuseHostLists } from './host-lists.js';
import { extractLimits } from './limits.js';
import type { RuleList } from './tables.js';

/** One rule of a request. `before` runs whether or not the condition holds. */
export interface Rule {
  readonly when: Condition;
  readonly origins: Origins;
  readonly effect: Program | 'accept';
  readonly before?: Program;
}

/** The rules of named defaults come first, and run once even if frontend and backend both have them. */
function linesOf({ prefix, actions }: RuleList<unknown>, { proxy, frontend }: Stage): Line[] {
  const lines: Line[] = [];
  for (const section of proxy.lineage.toReversed()) {
    if (proxy !== frontend && frontend.lineage.includes(section)) continue;
    for (const line of prefix ? section.family(prefix) : section.own(...Object.keys(actions))) lines.push(line);
  }
  return lines;
}

const actionName = ({ prefix }: RuleList<unknown>, { key }: Line): string =>
  prefix ? key.slice(prefix.length + 1) : key;

/** Undefined if the action cannot be carried over, and the request must not go on without it. */
function perform<Result>(
  name: string,
  row: Action<Result> | undefined,
  call: Call,
): Result | 'accept' | never[] | undefined {
  const { config, line } = call;
  try {
    const result = (row ?? fail(RULES.action(name))).run(call);
    // A format makes only its own value unknown; elsewhere a missing word may have said anything.
    if (!/-(header|var|var-fmt)$/.test(name) && call.args.some((word) => word.includes(UNSET)))
      fail(SYNTAX.unset(line.unset));
    if (row?.fixed && row.finding) config.note(line, row.finding);
    else config.carry(line);
    return result;
  } catch (error) {
    config.note(line, call.args.some((word) => word.includes(UNSET)) ? SYNTAX.unset(line.unset) : findingOf(error));
    return (!row || row.guards) && !config.ledger.isWaived(line.directive) ? undefined : [];
  }
}

function readRule(list: RuleList<RequestAction>, line: Line, stage: Stage): Rule {
  const name = actionName(list, line);
  const row = rowOf(list.actions, name);
  const { args, condition } = splitCondition(line.args, row?.arity);
  const call = { ...stage, line, args, origins: [line.directive] };
  const limits = extractLimits(name, condition, call);
  const guard: Guard = limits?.rest ?? readCondition(condition, call);
  const origins = [line.directive, ...guard.origins];
  const done = perform(name, row, { ...call, origins }) ?? [standIn(line.directive)];
  if (done === 'accept') return { when: guard.when, origins, effect: done, before: limits?.steps };
  const effect = done.flatMap((step): Program =>
    step.kind === 'header' ? [...changeCredentials(stage.config, step), step] : [step],
  );
  const before = [...(limits?.steps ?? []), ...refuseHostLists(guard.when, effect, call)];
  return { when: guard.when, origins, effect, before };
}

export const isFinal = (program: Program): boolean => program.at(-1)?.kind === 'end';

/** Stops after a rule that no request gets past. What follows it has no effect in the source either. */
export function readRules(list: RuleList<RequestAction>, stage: Stage): Rule[] {
  const rules: Rule[] = [];
  for (const line of linesOf(list, stage)) {
    const rule = readRule(list, line, stage);
    rules.push(rule);
    if (isAlways(rule.when) && (rule.effect === 'accept' || isFinal(rule.effect))) break;
  }
  return rules;
}

function guarded(when: Condition, effect: Program, origins: Origins): Program {
  const [only, second] = effect;
  if (!only || isNever(when)) return [];
  if (isAlways(when)) return effect;
  if (second || !('when' in only)) return [branch(when, effect, origins)];
  return [{ ...only, when: and(when, only.when), origins: [...new Set([...only.origins, ...origins])] }];
}

/** The rules after an `allow` run only if it did not hold. */
export function toProgram(rules: readonly Rule[]): Program {
  let reversed: Statement[] = [];
  for (const { when, origins, effect, before = [] } of rules.toReversed()) {
    if (effect === 'accept') reversed = guarded(not(when), reversed.reverse(), []).toReversed();
    else reversed.push(...guarded(when, effect, origins).toReversed());
    reversed.push(...before.toReversed());
  }
  return reversed.reverse();
}

export const runRules = (list: RuleList<RequestAction>, stage: Stage): Program => toProgram(readRules(list, stage));

/** The first of several steps may change what the condition reads, so it is asked once, before them. */
function guardedSteps(when: Condition, steps: readonly ResponseAction[]): ResponseAction[] {
  const under = (holds: Condition): ResponseAction[] => steps.map((step) => ({ ...step, when: and(holds, step.when) }));
  if (steps.length < 2 || isAlways(when)) return under(when);
  return [assign('the rule applies', flag(when).value, []), ...under(equals(variable('the rule applies'), '1'))];
}

export function responseRules(list: RuleList<ResponseRule>, stage: Stage): ResponseAction[] {
  const steps: ResponseAction[] = [];
  let open = ALWAYS;
  for (const line of linesOf(list, stage)) {
    const name = actionName(list, line);
    const row = rowOf(list.actions, name);
    const { args, condition } = splitCondition(line.args, row?.arity);
    const { when, origins: acls } = readCondition(condition, { ...stage, line });
    const origins = [line.directive, ...acls];
    const effect = perform(name, row, { ...stage, line, args, origins });
    if (!effect) stage.config.ledger.block([line.directive]);
    if (effect === 'accept') {
      // Later rules may change what the condition reads.
      const allowed = `allowed at ${line.directive.file}:${line.directive.line}`;
      steps.push(assign(allowed, flag(when).value, []));
      open = and(open, isAlways(when) ? NEVER : equals(variable(allowed), '0'));
    } else
      steps.push(
        ...guardedSteps(and(open, when), effect ?? [{ kind: 'replace', response: stock(503), when: ALWAYS, origins }]),
      );
  }
  return steps;
}
