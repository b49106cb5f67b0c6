// HAProxy's variables. One that was never set is not found, so each has a second variable that says whether it was.
import { entryOf } from '../../model/collections.js';
import type { Origins } from '../../model/directive.js';
import type { Condition } from '../../model/expression.js';
import { ALWAYS, and } from '../../model/logic.js';
import type { Assignment } from '../../model/rule.js';
import { assign } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { choice, EMPTY, literal, variable } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import type { Configuration } from '../configuration.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import type { Line } from '../syntax/section.js';
import { always, MISSING, type Sample } from './sample.js';

const flagOf = (name: string): string => `${name} is set`;

export function variableName(word = ''): string {
  return /^p?(proc|sess|txn|req|res|check)\.[\w.]+$/.test(word) ? word : fail(SYNTAX.invalid(word, 'a variable name'));
}

export function stored(name: string): Sample {
  return { type: 'string', value: variable(name), found: equals(variable(flagOf(name)), '1') };
}

/** A sample that is not found leaves the variable as it was. */
export function store(name: string, sample: Sample, origins: Origins, when: Condition = ALWAYS): Assignment[] {
  // The condition may read this very variable, so it is asked once, before either changes.
  const asked = choice(and(when, sample.found), literal('1'), EMPTY);
  const holds = asked.kind === 'literal' ? equals(asked, '1') : equals(variable('to store'), '1');
  return [
    ...(asked.kind === 'literal' ? [] : [assign('to store', asked, [])]),
    assign(name, sample.value, origins, holds),
    assign(flagOf(name), literal('1'), [], holds),
  ];
}

export function forget(name: string, origins: Origins): Assignment[] {
  return [assign(name, EMPTY, origins), assign(flagOf(name), EMPTY, [])];
}

function writers(config: Configuration): ReadonlyMap<string, readonly Line[]> {
  return config.once(config, 'variable writers', () => {
    const byName = new Map<string, Line[]>();
    for (const line of config.sections.flatMap((section) => section.lines)) {
      const own = /(^| )set-var(-fmt)?$/.test(line.key) ? [line.parameters[0] ?? line.args[0] ?? ''] : [];
      const converted = line.args.flatMap((word) =>
        [...word.matchAll(/,set-var\(([\w.]+)/g)].map(([, name = '']) => name),
      );
      for (const name of [...own, ...converted]) entryOf(byName, name, () => []).push(line);
    }
    return byName;
  });
}

export const writersOf = (config: Configuration, name: string): readonly Line[] => writers(config).get(name) ?? [];

const MEASURES_LOAD = /(^|,)((sc\d?|src|table)_\w+_(rate|cur|cnt)|[fb]e_(conn|\w+_rate))\b/;

/** Whether the line sets a variable to a measure of load. */
export const storesLoad = ({ key, args }: Line): boolean =>
  key.endsWith('set-var') && MEASURES_LOAD.test(args[0] ?? '');

/** A Lua action blocks the requests that it would run for, unless it is waived. A Lua fetch or converter does not. */
function scriptsMayHaveRun(config: Configuration): boolean {
  return config.anyLine('runs Lua', ({ key, args, directive }) => {
    if (key.includes('lua.')) return config.ledger.isWaived(directive);
    return !/log-format|use-service$/.test(key) && args.some((word) => /(^|[[,])lua\./.test(word));
  });
}

/** Refuses a variable that something other than this request's own rules may have set. */
function checkKnown(name: string, { config, line }: Scope): void {
  const lines = writersOf(config, name);
  const hasAgent = config.anyLine('has agent', ({ key }) => key === 'filter spoe');
  // An agent's variables are named scope.prefix.name.
  if (hasAgent && name.split('.').length > 2) fail(SAMPLES.agentVariable(name));
  if (!lines.length && scriptsMayHaveRun(config)) fail(SAMPLES.luaVariable(name));
  if (lines.some(({ args }) => args.some((word) => word.includes(`,set-var(${name}`)))) fail(SAMPLES.sideEffect(name));
  if (name.startsWith('proc.') && lines.some(({ section }) => section.kind !== 'global'))
    fail(SAMPLES.sharedVariable(name));
  if (name.startsWith('sess.') && lines.some(({ key }) => key.startsWith('http-')))
    config.note(line, SAMPLES.sessionVariable(name));
}

export function readVariable([written, fallback]: readonly string[], scope: Scope): Sample {
  const name = variableName(written);
  checkKnown(name, scope);
  const isGone = name.startsWith('req.') && (scope.phase === 'response' || scope.phase === 'log');
  const sample = isGone ? MISSING : { ...stored(name), idle: writersOf(scope.config, name).some(storesLoad) };
  return fallback === undefined ? sample : always(choice(sample.found, sample.value, literal(fallback)));
}
