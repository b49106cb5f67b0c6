// The sources limit silences, not whole exchanges.
import { and } from '../../model/logic.js';
import type { Forward, Rule } from '../../model/rule.js';
import { present } from '../../model/tests.js';
import { header } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { why } from '../annotation.js';
import { duration } from '../resources.js';
import { commonest } from '../sharing.js';
import type { FeatureFactory } from './context.js';
import { forwardsOf, rulesOf } from './survey.js';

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
function withTunnel(rule: Rule): Rule[] {
  const { outcome } = rule;
  if (outcome.kind !== 'forward' || !outcome.upgrades) return [rule];
  const { tunnelIdleMs, clientIdleMs, retry } = outcome;
  const idle = streamIdleMs(outcome);
  // A client's limit below the upstream's is stretched for tunnels as it is for requests.
  const stretched = tunnelIdleMs === clientIdleMs && idle === outcome.serverIdleMs;
  if ((tunnelIdleMs ?? 0) === idle || stretched) return [rule];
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

export const timeouts: FeatureFactory = ({ listener, ledger }) => {
  const usual = commonest(forwardsOf(listener).map(streamIdleMs)) ?? ENVOY_IDLE_MS;
  const delays = rulesOf(listener).flatMap((rule) =>
    rule.steps.flatMap((step) => (step.kind === 'delay' ? [step.ms] : [])),
  );
  // A delayed answer of Envoy's own has no route action that could hold a longer limit.
  const shared = usual && delays.reduce((longest, ms) => Math.max(longest, ms + 1000), usual);
  let explained = false;
  return {
    rules: (rules) => (listener.codec === 'http2' || listener.codec === 'http3' ? rules : rules.flatMap(withTunnel)),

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
