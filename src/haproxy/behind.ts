// What only a blocked or missing part leads to. Its pools are kept, and its other lines are told what they wait for.
import type { Directive } from '../model/directive.js';
import type { Pool } from '../model/pool.js';
import { SYNTAX } from '../report/catalogue/haproxy-syntax.js';
import { poolOf } from './backend/pool.js';
import { backendLogic } from './backend/program.js';
import type { Configuration } from './configuration.js';
import { namedBackends } from './frontend/switching.js';
import { isDisabled } from './mode.js';
import type { Exchange } from './scope.js';
import type { Section } from './syntax/section.js';

/** A part of the configuration that is not in the model, because `cause` is not carried over. */
export interface Postponed {
  readonly cause: Directive;
  readonly exchange: Exchange;
  /** Reads it, so that its own problems are reported now too. */
  readonly read?: () => unknown;
  /** The cause picks a backend, and it cannot be told which. */
  readonly isAnyBackend?: boolean;
}

/** A computed name may be that of any backend. */
function backendsBehind({ config, frontend, backend }: Exchange): Section[] {
  if (backend) return [backend];
  const isComputed = frontend.own('use_backend').some(({ args: [name = ''] }) => !/^[\w.:-]+$/.test(name));
  const others = isComputed
    ? config.sections.filter((one) => one.kind === 'backend' && config.find('backend', one.name) === one)
    : [];
  return [...new Set([...namedBackends(config, frontend), ...others])].filter((one) => !isDisabled(config, one));
}

const carriedLines = ({ ledger }: Configuration): Directive[] =>
  [...ledger.entries.values()].filter(({ carried }) => carried).map(({ directive }) => directive);

/** Call it once the listeners have been read. */
export function readPostponed(config: Configuration): Pool[] {
  if (!config.postponed.length) return [];
  const causes = [...new Set(config.postponed.map(({ cause }) => cause))];
  const pools = config.postponed.flatMap(({ exchange }) =>
    backendsBehind(exchange).map((backend) => poolOf(config, config.use(backend), exchange.http)),
  );
  const before = new Set(carriedLines(config));
  // Reading may come upon further walls, and the list then grows.
  for (const { exchange, read, isAnyBackend } of config.postponed) {
    read?.();
    if (isAnyBackend) for (const backend of backendsBehind(exchange)) backendLogic(exchange, config.use(backend), []);
  }
  config.ledger.note(
    carriedLines(config).filter((one) => !before.has(one)),
    SYNTAX.behind(causes),
  );
  return [...new Set(pools)].filter(({ servers }) => servers.length);
}
