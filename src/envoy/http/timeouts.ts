// The sources limit silences, not whole exchanges.
import { commonest } from '../../model/collections.js';
import { and } from '../../model/logic.js';
import type { Forward, Rule } from '../../model/rule.js';
import { present } from '../../model/tests.js';
import { header } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { why } from '../annotation.js';
import { duration } from '../resources.js';
import type { FeatureFactory } from './context.js';
import { stepsOf } from './survey.js';

const ENVOY_IDLE_MS = 300_000;
const ENVOY_DRAIN_MS = 5000;

const retriesTimeouts = ({ retry }: Forward): boolean =>
  retry !== undefined && retry.attempts > 0 && retry.on.includes('timeout');

/** Envoy's one timer for a stream also runs while the upstream is silent, on every try. Zero is no limit. */
function streamIdleMs(forward: Forward): number {
  const { serverIdleMs, clientIdleMs, retry } = forward;
  if (!serverIdleMs || !clientIdleMs) return 0;
  return Math.max(clientIdleMs, serverIdleMs * (retry && retriesTimeouts(forward) ? retry.attempts + 1 : 1));
}

/** The upstream's own limit, where the stream's does not already do its work. */
export function tryIdleMs(forward: Forward): number | undefined {
  return forward.serverIdleMs && forward.serverIdleMs !== streamIdleMs(forward) ? forward.serverIdleMs : undefined;
}

/** A tunnel whose limit is not the stream's needs a route of its own. */
function hasOwnTunnelLimit({ outcome }: Rule): boolean {
  if (outcome.kind !== 'forward' || !outcome.upgrades) return false;
  const { tunnelIdleMs, clientIdleMs } = outcome;
  const idle = streamIdleMs(outcome);
  // A client's limit below the upstream's is stretched for tunnels as it is for requests.
  const stretched = tunnelIdleMs === clientIdleMs && idle === outcome.serverIdleMs;
  return (tunnelIdleMs ?? 0) !== idle && !stretched;
}

function withTunnel(rule: Rule): Rule[] {
  const { outcome } = rule;
  if (outcome.kind !== 'forward' || !hasOwnTunnelLimit(rule)) return [rule];
  const { tunnelIdleMs, retry } = outcome;
  const tunnel: Forward = {
    ...outcome,
    serverIdleMs: tunnelIdleMs,
    clientIdleMs: tunnelIdleMs,
    retry: retry && { ...retry, on: retry.on.filter((cause) => cause !== 'timeout') },
  };
  return [
    { ...rule, name: `${rule.name}-tunnel`, when: and(rule.when, present(header('upgrade'))), outcome: tunnel },
    rule,
  ];
}

export const timeouts: FeatureFactory = ({ listener, ledger, rules: all, forwards, has }) => {
  const usual = commonest(forwards.map(streamIdleMs)) ?? ENVOY_IDLE_MS;
  const delays = has('delay') ? all.flatMap((rule) => stepsOf(rule, 'delay')) : [];
  // A delayed answer of Envoy's own has no route action that could hold a longer limit.
  const shared = usual && delays.reduce((longest, { ms }) => Math.max(longest, ms + 1000), usual);
  const speaksHttp1 = listener.codec === 'http1' || listener.codec === 'auto';
  let explained = false;
  return {
    rules: (rules) => (speaksHttp1 && rules.some(hasOwnTunnelLimit) ? rules.flatMap(withTunnel) : rules),

    route({ route }, { outcome }) {
      if (outcome.kind !== 'forward' || !route) return true;
      const idle = streamIdleMs(outcome);
      if (outcome.clientIdleMs && outcome.clientIdleMs !== idle) ledger.notice(TRAFFIC.clientTimeout());
      route.timeout = '0s';
      route.idle_timeout = idle === shared ? undefined : duration(idle);
      if (!explained) why(route, { timeout: 'only silence ends a response' });
      explained = true;
      return true;
    },

    finish(manager) {
      if (shared !== ENVOY_IDLE_MS) manager.stream_idle_timeout = duration(shared);
      // An idle connection is closed only after this further wait, which would dwarf a short limit.
      if (listener.keepAliveMs && listener.keepAliveMs < 2 * ENVOY_DRAIN_MS) manager.drain_timeout = '0.1s';
    },
  };
};
