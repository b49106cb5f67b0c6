// Looks over the rules and pools of listeners.
import type { Inet } from './address.js';
import type { Pool } from './pool.js';
import type { Listener } from './proxy.js';
import type { Rule, Rules } from './rule.js';

export const inetAddresses = ({ addresses }: Listener<Rules>): Inet[] => addresses.filter((one) => one.kind === 'inet');

export const usesUdp = (listener: Listener<Rules>): boolean =>
  listener.kind === 'udp' || (listener.kind === 'http' && listener.codec === 'http3');

export const rulesOf = (listener: Listener<Rules>): Rules =>
  listener.kind === 'http' ? listener.sites.flatMap((site) => site.logic) : listener.logic;

export function mapRules(listener: Listener<Rules>, map: (rule: Rule) => Rule): Listener<Rules> {
  if (listener.kind !== 'http') return { ...listener, logic: listener.logic.map(map) };
  return { ...listener, sites: listener.sites.map((site) => ({ ...site, logic: site.logic.map(map) })) };
}

export function mapPools(rule: Rule, map: (pool: Pool) => Pool): Rule {
  return {
    ...rule,
    outcome: rule.outcome.kind === 'forward' ? { ...rule.outcome, pool: map(rule.outcome.pool) } : rule.outcome,
    steps: rule.steps.map((step) =>
      'request' in step ? { ...step, request: { ...step.request, pool: map(step.request.pool) } } : step,
    ),
    recoveries: rule.recoveries?.map((one) => ({ ...one, logic: one.logic.map((inner) => mapPools(inner, map)) })),
  };
}

export function poolsOf(listeners: readonly Listener<Rules>[]): Pool[] {
  const pools = new Set<Pool>();
  for (const rule of listeners.flatMap(rulesOf)) mapPools(rule, (pool) => (pools.add(pool), pool));
  return [...pools];
}
