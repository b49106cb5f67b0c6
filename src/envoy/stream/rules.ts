// What the rules of a TCP or UDP listener need before they are lowered.
import type { Origins } from '../../model/directive.js';
import type { Condition } from '../../model/expression.js';
import type { Listener, StreamListener } from '../../model/proxy.js';
import { ALWAYS } from '../../model/logic.js';
import { rewriter } from '../../model/rewrite.js';
import type { Forward, Rules } from '../../model/rule.js';
import { bound, settleUnknowns } from '../../model/unknowns.js';
import { LISTENERS } from '../../report/catalogue/listeners.js';
import type { Ledger } from '../../report/ledger.js';
import { predicateOf, type Sight } from './predicates.js';

/** What Envoy cannot test on a connection is as unknown as what could not be read. */
function withUnknowns(when: Condition, [origin]: Origins, sight: Sight): Condition {
  if (!origin || predicateOf(when, sight)) return when;
  return rewriter({
    condition(node) {
      if (node.kind === 'and' || node.kind === 'or' || node.kind === 'not') return undefined;
      return predicateOf(node, sight) ? node : { kind: 'unknown', origin };
    },
  }).condition(when);
}

export function testableRules(listener: StreamListener<Rules>, sight: Sight, ledger: Ledger): Rules {
  return listener.logic.flatMap((rule) => {
    for (const step of rule.steps)
      if (step.kind !== 'assign') ledger.note(step.origins.slice(0, 1), LISTENERS.streamStep());
    const when = withUnknowns(rule.when, [...rule.origins, ...listener.origins], sight);
    return when === rule.when ? [rule] : settleUnknowns([{ ...rule, when }], ledger);
  });
}

/** The connections that the listener is sure to have admitted. */
export function admitted({ admit, origins, kind }: Listener<Rules>, ledger: Ledger): Condition {
  if (!admit) return ALWAYS;
  const when = withUnknowns(admit.when, [...admit.origins, ...origins], { datagrams: kind === 'udp' });
  if (when === admit.when) return when;
  const causes = admit.origins.filter((origin) => !ledger.isWaived(origin));
  ledger.note(admit.origins, LISTENERS.untestableAdmission());
  ledger.block(causes);
  return bound(when, causes.length === 0);
}

/** A session has one idle timer, and the source ends it at the first of its own that fires. */
export function idleMs({ tunnelIdleMs, clientIdleMs, serverIdleMs }: Forward): number | undefined {
  const shortest = tunnelIdleMs ?? Math.min(clientIdleMs ?? Infinity, serverIdleMs ?? Infinity);
  return Number.isFinite(shortest) ? shortest : undefined;
}
