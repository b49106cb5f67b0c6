// Servers whose port follows the one that the client connected to. An endpoint has one port, so each gets a cluster.
import { and, isNever } from '../../model/logic.js';
import type { Address, Pool, Server } from '../../model/pool.js';
import type { Rule, Rules } from '../../model/rule.js';
import { test } from '../../model/tests.js';
import { part } from '../../model/values.js';
import type { Clusters } from './clusters.js';

export const followsPort = (pool: Pool): boolean => pool.servers.some((server) => server.relativePort);

export function portsOf(addresses: readonly Address[]): number[] {
  return [...new Set(addresses.flatMap((address) => (address.kind === 'inet' ? [address.port] : [])))];
}

export function withFixedPorts(
  rules: Rules,
  ports: readonly number[],
  clusters: Clusters,
  spared?: (pool: Pool) => boolean,
): Rules {
  if (!rules.some(({ outcome }) => outcome.kind === 'forward' && followsPort(outcome.pool))) return rules;
  return rules.flatMap((rule): Rule[] => {
    const { outcome } = rule;
    if (outcome.kind !== 'forward' || !followsPort(outcome.pool) || spared?.(outcome.pool)) return [rule];
    // A client on a unix socket has no port, and then no server has one.
    const each = (ports.length ? ports : [NaN]).map((port, at, all) => {
      const pool = clusters.variant(outcome.pool, String(port), () => atPort(outcome.pool, port));
      const onPort = test(part('localPort'), { kind: 'range', min: port, max: port });
      return {
        ...rule,
        when: at === all.length - 1 ? rule.when : and(rule.when, onPort),
        outcome: { ...outcome, pool },
      };
    });
    return each.filter(({ when }) => !isNever(when));
  });
}

function atPort(pool: Pool, port: number): Pool {
  const servers = pool.servers.flatMap((server): Server[] => {
    if (!server.relativePort || server.address.kind !== 'inet') return [server];
    const address = { ...server.address, port: port + server.address.port };
    return address.port > 0 && address.port < 65536 ? [{ ...server, address, relativePort: false }] : [];
  });
  return { ...pool, name: `${pool.name}_${port}`, servers };
}
