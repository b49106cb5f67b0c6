// A frontend's `tcp-request` rules. Those that go by addresses alone refuse the connection before it is read.
import type { Directive } from '../../model/directive.js';
import type { Condition } from '../../model/expression.js';
import { allOf, ALWAYS, and, isAlways, not, or } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { Listener } from '../../model/proxy.js';
import { leavesOf } from '../../model/walk.js';
import { readRules, toProgram, type Rule } from '../rules/lists.js';
import { ruleLists } from '../rules/tables.js';
import type { Stage } from '../scope.js';

const ADDRESS_PARTS = ['clientAddress', 'peerAddress', 'localAddress', 'localPort'];

function closes({ effect }: Rule): boolean {
  return effect !== 'accept' && effect[0]?.kind === 'end' && effect[0].outcome.kind === 'close';
}

const goesByAddress = ({ when }: Rule): boolean =>
  leavesOf(when).every(
    (leaf) => leaf.kind === 'unknown' || (leaf.kind === 'part' && ADDRESS_PARTS.includes(leaf.part)),
  );

/** The rules that decide, up to the last one that refuses. */
function deciding(rules: readonly Rule[]): Rule[] {
  return rules.slice(0, rules.findLastIndex(closes) + 1).filter((rule) => rule.effect === 'accept' || closes(rule));
}

function admitted(rules: readonly Rule[]): Condition {
  return rules.reduceRight((rest, rule) => (closes(rule) ? and(not(rule.when), rest) : or(rule.when, rest)), ALWAYS);
}

export function connectionRules(stage: Stage): { program: Program; admit: Listener<Program>['admit'] } {
  const lists = ruleLists();
  const [conditions, origins]: [Condition[], Directive[]] = [[], []];
  const program = [
    readRules(lists.connection, { ...stage, phase: 'connection' }),
    readRules(lists.session, stage),
    readRules(lists.content, stage),
  ].flatMap((rules) => {
    const decisive = deciding(rules);
    if (!decisive.every(goesByAddress)) return toProgram(rules);
    conditions.push(admitted(decisive));
    origins.push(...decisive.flatMap((rule) => rule.origins));
    return toProgram(rules.map((rule) => (closes(rule) ? { ...rule, effect: [] } : rule)));
  });
  const when = allOf(conditions);
  return { program, admit: isAlways(when) ? undefined : { when, origins } };
}
