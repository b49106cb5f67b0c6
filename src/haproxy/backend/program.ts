// What happens once a backend has been chosen.
import type { Origins } from '../../model/directive.js';
import type { Program } from '../../model/program.js';
import { guard } from '../../model/statements.js';
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import { finish } from '../ending.js';
import { logTargets } from '../frontend/logs.js';
import { isDisabled, speaksHttp } from '../mode.js';
import { answer } from '../rules/answers.js';
import { errorPage } from '../rules/error-pages.js';
import { runRules } from '../rules/lists.js';
import { httpRules, inOrder, standIns } from '../rules/phases.js';
import { ruleLists } from '../rules/tables.js';
import type { Exchange, Stage } from '../scope.js';
import type { Section } from '../syntax/section.js';
import { forwarding } from './forward.js';
import { forwardedHeaders } from './forwarded.js';
import { CONNECTION_MODES, lostServers, poolOf } from './pool.js';

/** There is no server to take the request. */
export function unavailable(exchange: Exchange, name: string, origins: Origins): Program {
  return [
    exchange.http
      ? answer(exchange, name, errorPage(exchange, 503), origins)
      : finish(exchange, name, { kind: 'close' }, origins),
  ];
}

/** A TCP frontend that has other backends too passes bytes on, and an HTTP backend's rules cannot see into them. */
function unreadHttp({ config, proxy }: Stage): Program {
  const line = proxy.last('mode');
  if (!line || !speaksHttp(config, proxy)) return [];
  const rules = proxy.lineage
    .flatMap(({ lines }) => lines)
    .filter(({ key }) => /^(http-(req|res|after)|req|rsp|block|redirect|stats|cookie|option forward)/.test(key));
  for (const rule of rules) config.note(rule, CONNECTIONS.httpBehindTcp());
  const refusal = rules.find(
    ({ key, directive }) =>
      /deny|auth|tarpit|reject|drop|block|lua|return|redirect|del/.test(key) && !config.ledger.isWaived(directive),
  );
  return refusal ? [guard(refusal.directive)] : [];
}

function toServers(stage: Stage, origins: Origins): Program {
  const { config, proxy, http } = stage;
  const pool = poolOf(config, proxy, http);
  const [lost] = lostServers(config, proxy, pool);
  if (lost && (!pool.servers.length || lost.name === 'default-server')) config.stalled.set(proxy, lost);
  if (!pool.servers.length && !lost) {
    const expectsServers = proxy.own('balance', 'use-server', 'default-server').length && !proxy.own('server').length;
    if (expectsServers) config.ledger.notice(POOLS.noServers(proxy.name), proxy.directive);
    return unavailable(stage, proxy.name, origins);
  }
  // The route and its empty pool stay, for the addresses to be filled in. On TCP, that closes as a block would.
  const missing = lost && !pool.servers.length ? [lost] : [];
  config.ledger.block(missing);
  const closing = http && pool.reuseConnections ? stage.frontend.last(...CONNECTION_MODES) : undefined;
  if (closing && !closing.negated && closing.key.endsWith('close')) config.note(closing, POOLS.keptByBackend());
  return [...(http ? [...missing.map(guard), ...forwardedHeaders(stage)] : []), ...forwarding(stage, pool, origins)];
}

/** A `listen` section that is its own backend has run its rules already. */
export function backendLogic(from: Exchange, backend: Section, given: Origins): Program {
  const { config, frontend, http } = from;
  const stage: Stage = { config, frontend, http, backend, proxy: backend, phase: 'request' };
  const origins = [...new Set([...given, backend.directive])];
  if (isDisabled(config, backend)) return unavailable(stage, backend.name, origins);
  logTargets(config, backend);
  if (backend === frontend) return toServers(stage, origins);
  if (!speaksHttp(config, backend) && http)
    config.ledger.notice(CONNECTIONS.tcpBehindHttp(backend.name), backend.directive);
  return inOrder(
    () => standIns(stage),
    () => runRules(ruleLists().content, stage),
    () => (http ? httpRules(stage) : unreadHttp(stage)),
    () => toServers(stage, origins),
  );
}
