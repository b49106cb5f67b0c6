// The phases that a frontend and a backend both have.
import { suggest } from '../../input/spelling.js';
import type { Program } from '../../model/program.js';
import { block, branch, guard } from '../../model/statements.js';
import { readCondition, splitCondition } from '../expression/acl.js';
import { statistics } from '../frontend/stats.js';
import type { Stage } from '../scope.js';
import type { Line } from '../syntax/section.js';
import { isFinal, runRules } from './lists.js';
import { ruleLists } from './tables.js';

/** Reads no further than a phase that no request gets past, since what comes after it has no effect. */
export function inOrder(...phases: readonly (() => Program)[]): Program {
  return phases.reduce<Program>((program, phase) => (isFinal(program) ? program : program.concat(phase())), []);
}

export function httpRules(stage: Stage): Program {
  const lists = ruleLists();
  return inOrder(
    () => runRules(lists.block, stage),
    () => runRules(lists.request, stage),
    () => statistics(stage),
    () => runRules(lists.filters, stage),
    () => runRules(lists.additions, stage),
    () => runRules(lists.redirects, stage),
  );
}

const GUARD_KEYWORDS = ['http-request', 'tcp-request', 'use_backend', 'redirect', 'block', 'reqdeny', 'reqideny'];
const RULE = /^(http-(request|response|after-response)|tcp-request (connection|session|content)|stats http-request) /;

/** A line that no table has blocks only if it looks like access control, or like a misspelt rule. */
function mayGuard({ key, keyword, args }: Line): boolean {
  if (keyword) return keyword.blocks ?? false;
  if (RULE.test(key)) return false;
  const [first = ''] = key.split(' ');
  const refuses = /\b(deny|reject|tarpit|silent-drop|close)\b/.test(`${key} ${args[0]} ${args[1]}`);
  return (
    refuses ||
    /auth|lua\.|secur|^(tcp-request|waf)/.test(key) ||
    (suggest(first, GUARD_KEYWORDS) !== undefined && !args.includes('set-header'))
  );
}

/** Stands in for the section's guards and handlers that are outside any list of rules, and cannot be carried over. */
export function standIns(stage: Stage): Program {
  const { config, proxy } = stage;
  const flawed = proxy.lineage.filter(({ flaw, directive }) => flaw && !config.ledger.isWaived(directive));
  const lines = proxy.lineage.flatMap((section) => section.lines.filter(mayGuard));
  return [
    ...flawed.map(({ directive }) => guard(directive)),
    ...lines
      .filter(({ directive, key }) => key === 'use-fcgi-app' || !config.ledger.isWaived(directive))
      .map((line) => {
        const { condition } = splitCondition(line.key.startsWith('tcp-response') ? [] : line.args);
        const { when } = readCondition(condition, { ...stage, line });
        return branch(when, [line.key === 'use-fcgi-app' ? block(line.directive) : guard(line.directive)], []);
      }),
  ];
}
