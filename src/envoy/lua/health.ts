// Lua cannot see the health of a cluster, so it asks a health check filter on a listener inside the process.
import type { Condition } from '../../model/expression.js';
import { GUARDS } from '../../report/catalogue/guards.js';
import { from } from '../annotation.js';
import type { HttpContext } from '../http/context.js';
import { extension, typed, type Extension, type HeaderMatcher } from '../resources.js';

export type ServersUp = Extract<Condition, { kind: 'serversUp' }>;

const INTERNAL_LISTENERS = 'envoy.bootstrap.internal_listener';

/** It answers the requests that the matchers pick: 200 while the condition holds, and 503 otherwise. */
export function healthFilter(
  name: string,
  { pool, atLeast }: ServersUp,
  headers: HeaderMatcher[],
  context: HttpContext,
): Extension {
  const idle = pool.servers.filter(({ backup, weight }) => weight === 0 || (backup && atLeast > 1));
  context.ledger.note(
    idle.flatMap(({ origins }) => origins.slice(0, 1)),
    GUARDS.countedAsUp(),
  );
  // Envoy drops the fraction of a percentage, so this is the least one that a server fewer does not reach.
  const value = Math.floor((100 * (atLeast - 1)) / Math.max(1, pool.servers.length)) + 1;
  return extension(name, 'filters.http.health_check.v3.HealthCheck', {
    pass_through_mode: false,
    headers,
    cluster_min_healthy_percentages: { [context.lowering.clusters.nameOf(pool)]: { value: Math.min(100, value) } },
  });
}

export class HealthQuestions {
  private name?: string;
  private readonly filters = new Map<string, Extension>();

  constructor(private readonly context: () => HttpContext) {}

  /** The cluster to ask, which has the name of its listener. */
  get cluster(): string {
    const { lowering, listener } = this.context();
    return (this.name ??= lowering.clusters.add(`${listener.name}_health`, (name) => {
      const lb_endpoints = [{ endpoint: { address: { envoy_internal_address: { server_listener_name: name } } } }];
      return { name, load_assignment: { cluster_name: name, endpoints: [{ lb_endpoints }] } };
    }));
  }

  /** The path at which the answer is. */
  pathFor(condition: ServersUp): string {
    const name = `${this.context().lowering.clusters.nameOf(condition.pool)}/${condition.atLeast}`;
    const headers = [{ name: ':path', string_match: { exact: `/${name}` } }];
    this.filters.set(name, healthFilter(name, condition, headers, this.context()));
    return `/${name}`;
  }

  finish(): void {
    if (!this.filters.size) return;
    const { lowering, listener } = this.context();
    const name = this.cluster;
    const manager = extension(
      'envoy.filters.network.http_connection_manager',
      'filters.network.http_connection_manager.v3.HttpConnectionManager',
      {
        stat_prefix: name,
        http_filters: [
          ...this.filters.values(),
          extension('envoy.filters.http.router', 'filters.http.router.v3.Router'),
        ],
        route_config: { name },
      },
    );
    lowering.innerListeners.push(
      from(listener.origins, `listener ${name}`, {
        name,
        internal_listener: {},
        filter_chains: [{ filters: [manager] }],
      }),
    );
    const others = (lowering.bootstrap.bootstrap_extensions as Extension[] | undefined)?.filter(
      (one) => one.name !== INTERNAL_LISTENERS,
    );
    const typed_config = typed('bootstrap.internal_listener.v3.InternalListener');
    lowering.bootstrap.bootstrap_extensions = [...(others ?? []), { name: INTERNAL_LISTENERS, typed_config }];
  }
}
