// HAProxy refuses a second Host line, and tries each name of a list in one line. Envoy joins the lines with a comma.
import type { Condition } from '../../model/expression.js';
import type { Program } from '../../model/program.js';
import { branch, stock } from '../../model/statements.js';
import { test, textMatch } from '../../model/tests.js';
import { refuses } from '../../model/unknowns.js';
import { header } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { finish } from '../ending.js';
import { NO_HOST } from '../expression/http-fetches.js';
import type { Call } from './action.js';

/** Whether the condition holds for some names, and so would not for a list that has one of them. */
function namesHost(condition: Condition, holds: boolean): boolean {
  if (condition.kind === 'not') return namesHost(condition.operand, !holds);
  if (condition.kind === 'and' || condition.kind === 'or')
    return condition.operands.some((one) => namesHost(one, holds));
  if (!holds || condition.kind !== 'test' || condition.match.kind === 'contains') return false;
  const isMissing = condition.match.kind === 'equals' && condition.match.texts.includes(NO_HOST);
  return !isMissing && leavesOf(condition.value).some((leaf) => leaf.kind === 'header' && leaf.name === 'host');
}

/** What goes before a rule, so that no list of names gets past its refusal. */
export function refuseHostLists(when: Condition, effect: Program, call: Call): Program {
  const last = effect.at(-1);
  if (last?.kind !== 'end' || !refuses(last.outcome) || last.outcome.kind === 'block' || !namesHost(when, true))
    return [];
  call.config.ledger.notice(RULES.hostLists());
  const isList = test(header('host'), textMatch('contains', ','));
  return [branch(isList, [finish(call, 'host-list', stock(400), call.origins)], [])];
}
