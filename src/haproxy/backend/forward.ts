// Sends a request to a pool: which server, how patiently, and how often.
import type { Origins } from '../../model/directive.js';
import { and, isNever } from '../../model/logic.js';
import type { Pool } from '../../model/pool.js';
import type { Program } from '../../model/program.js';
import type { Forward } from '../../model/rule.js';
import { assign, block, branch } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { literal, variable } from '../../model/values.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { finish } from '../ending.js';
import { readCondition, splitCondition, type Guard } from '../expression/acl.js';
import { readFormat } from '../expression/format.js';
import { changed } from '../expression/state.js';
import { MAPPED, type Keywords } from '../keyword.js';
import { action, type RequestAction } from '../rules/action.js';
import type { Stage } from '../scope.js';
import { duration, oneOf, required } from '../syntax/arguments.js';
import { clientTimeout, timeout } from '../timeouts.js';
import { retryOf } from './retries.js';

export const FORWARD_KEYWORDS: Keywords = { 'use-server': MAPPED };

/** Up to so many `use-server` rules, each combination gets a route, so that a rule whose server is down is passed over. */
const MOST_COMBINED = 3;
const NO_REPEATS = 'no repeats';

export const DISABLE_RETRY: RequestAction = action(({ origins }) => [assign(NO_REPEATS, literal('1'), origins)]);

export const SET_TIMEOUT: RequestAction = action(({ args: [which, time], origins }) => [
  assign(`the ${oneOf(which, 'server', 'tunnel', 'client')} timeout`, literal(String(duration(time))), origins),
]);

const hasRule = ({ frontend, proxy }: Stage, key: string): boolean => Boolean(frontend.last(key) ?? proxy.last(key));

/** Goes on with the value that a rule gave the variable, if any rule with that key is on the way. */
function given(stage: Stage, key: string, name: string, then: (text: string) => Program): Program {
  if (!hasRule(stage, key)) return then('');
  return [
    {
      kind: 'resolve',
      value: variable(name),
      then: (value) => then(value.kind === 'literal' ? value.text : ''),
      origins: [],
    },
  ];
}

function withTimeouts(stage: Stage, then: (timeouts: Partial<Forward>) => Program): Program {
  const { config, frontend, proxy } = stage;
  const standing = {
    client: clientTimeout(config, frontend),
    server: timeout(config, proxy, 'server'),
    tunnel: timeout(config, proxy, 'tunnel'),
  };
  const set = (which: keyof typeof standing, next: (ms: number | undefined) => Program): Program =>
    given(stage, 'http-request set-timeout', `the ${which} timeout`, (text) => next(Number(text) || standing[which]));
  return set('client', (clientIdleMs) =>
    set('server', (serverIdleMs) =>
      set('tunnel', (tunnel) => {
        const shorter = Math.min(clientIdleMs ?? Infinity, serverIdleMs ?? Infinity);
        return then({ clientIdleMs, serverIdleMs, tunnelIdleMs: tunnel ?? (shorter < Infinity ? shorter : undefined) });
      }),
    ),
  );
}

interface Preference extends Guard {
  /** Undefined if the rule cannot be carried over. */
  readonly server?: string;
}

function preferences(stage: Stage, pool: Pool): Preference[] {
  const { config, proxy } = stage;
  return proxy.own('use-server').flatMap((line): Preference[] => {
    const {
      args: [written],
      condition,
    } = splitCondition(line.args, 1);
    const guard = readCondition(condition, { ...stage, line });
    const origins = [line.directive, ...guard.origins];
    const name = config.take(line, () => readFormat(required(written, 'a server'), { ...stage, line }));
    if (!name) return [{ when: guard.when, origins }];
    const isDeclared = proxy.own('server').some(({ args }) => args[0] === written);
    const choices = pool.servers.map((server) => ({
      server: server.name,
      when: and(guard.when, equals(name, server.name)),
      origins,
    }));
    if (name.kind === 'literal' && !isDeclared && !pool.servers.some((server) => server.name === name.text))
      config.note(line, SYNTAX.noSuch('server', name.text));
    return choices.filter(({ when }) => !isNever(when));
  });
}

function choosing(
  rules: readonly Preference[],
  chosen: readonly Preference[],
  combines: boolean,
  send: (chosen: readonly Preference[]) => Program,
): Program {
  const branches = rules.map((rule, at) => {
    const later = combines ? rules.slice(at + 1).filter(({ server }) => server !== rule.server) : [];
    return branch(
      rule.when,
      rule.server ? choosing(later, [...chosen, rule], combines, send) : rule.origins.slice(0, 1).map(block),
      [],
    );
  });
  return [...branches, ...send(chosen)];
}

export function forwarding(stage: Stage, pool: Pool, origins: Origins): Program {
  const { config, proxy, http } = stage;
  const rules = preferences(stage, pool);
  const combines = pool.check !== undefined && rules.length <= MOST_COMBINED;
  if (pool.check && !combines)
    for (const rule of rules.slice(0, -1)) config.ledger.note(rule.origins.slice(0, 1), POOLS.firstServerRule());
  const request = http
    ? { path: changed(config, 'path'), querySuffix: changed(config, 'querySuffix'), method: changed(config, 'method') }
    : {};
  return choosing(rules, [], combines, (chosen) =>
    withTimeouts(stage, (timeouts) =>
      given(stage, 'http-request disable-l7-retry', NO_REPEATS, (isOff) => {
        const preferredServers = chosen.length ? chosen.flatMap(({ server }) => server ?? []) : undefined;
        const outcome: Forward = {
          kind: 'forward',
          pool,
          upgrades: true,
          ...request,
          ...timeouts,
          retry: retryOf(config, proxy, http && !isOff),
          preferredServers,
        };
        const name = [proxy.name, ...(preferredServers ?? []).slice(0, 1)].join('-');
        return [finish(stage, name, outcome, [...chosen.flatMap((rule) => rule.origins), ...origins])];
      }),
    ),
  );
}
