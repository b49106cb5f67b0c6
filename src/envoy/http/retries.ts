import { appended, commonest, entryOf } from '../../model/collections.js';
import { not } from '../../model/logic.js';
import type { Forward, HeaderEdit, Retry, Rule } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { literal, part } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { why } from '../annotation.js';
import { isChecked } from '../cluster/checks.js';
import { mayBeSeveral, tiersOf } from '../cluster/endpoints.js';
import { hasChoice } from '../cluster/policy.js';
import {
  extension,
  optionalDuration,
  unlessBlank,
  unlessEmpty,
  type Settings,
  type VirtualHost,
} from '../resources.js';
import { Sharing } from '../sharing.js';
import type { FeatureFactory } from './context.js';
import { tryIdleMs } from './timeouts.js';

/** Envoy keeps a body in memory to send it again, and by default gives up on that at 1 MiB. */
const KEPT_BODY_BYTES = 8 << 20;

const retryOf = ({ retry }: Forward): Retry | undefined =>
  retry && retry.attempts > 0 && retry.on.length + retry.statuses.length > 0 ? retry : undefined;

/** The conditions that repeat a request which was already sent. To Envoy, a try that timed out was reset. */
function resending({ on, statuses }: Retry): string[] {
  return [
    ...(on.includes('reset') || on.includes('timeout') ? ['reset'] : []),
    ...(statuses.length ? ['retriable-status-codes'] : []),
  ];
}

/** A policy cannot tell methods apart, but the router adds the conditions in this header, and then removes it. */
function withMethodRule(rule: Rule, known: Map<string, HeaderEdit>): Rule {
  const retry = rule.outcome.kind === 'forward' ? retryOf(rule.outcome) : undefined;
  const conditions = retry?.exceptMethods.length ? resending(retry).join() : '';
  if (!retry || !conditions) return rule;
  const step = entryOf(known, `${conditions} ${retry.exceptMethods.join()}`, () =>
    editHeader('add', 'x-envoy-retry-on', [], {
      value: literal(conditions),
      when: not(equals(part('method'), ...retry.exceptMethods)),
    }),
  );
  return { ...rule, steps: appended(rule.steps, step) };
}

export const retries: FeatureFactory = ({ lowering, ledger }) => {
  const sharing = new Sharing();
  const methodRules = new Map<string, HeaderEdit>();
  const keepBodies = new Set<string>();
  const largeBodies = TRAFFIC.largeBodies(KEPT_BODY_BYTES);
  return {
    rules: (rules) => rules.map((rule) => withMethodRule(rule, methodRules)),

    route({ name, route }, { outcome }) {
      if (outcome.kind !== 'forward' || !route) return true;
      const retry = retryOf(outcome);
      const per_try_idle_timeout = optionalDuration(tryIdleMs(outcome));
      route.retry_policy = unlessBlank({ ...(retry && policy(retry, outcome)), per_try_idle_timeout });
      if (!retry) return true;
      lowering.clusters.usageOf(outcome.pool).retries = true;
      const [onReset, onTimeout] = [retry.on.includes('reset'), retry.on.includes('timeout')];
      if (onReset ? !onTimeout && per_try_idle_timeout : onTimeout) ledger.notice(TRAFFIC.resetsAndTimeouts());
      if (hasChoice(outcome.pool) || reachesBackups(retry, outcome) || resending(retry).length) {
        keepBodies.add(name);
        ledger.notice(largeBodies);
      }
      return true;
    },

    host(host) {
      hoist(host, sharing);
      if (!host.routes.some(({ name }) => keepBodies.has(name))) return;
      host.request_body_buffer_limit = KEPT_BODY_BYTES;
      why(host, { request_body_buffer_limit: 'keeps a body for the next try' });
    },
  };
};

/** Where checks decide which servers are up, a backup serves only once they say so. */
function reachesBackups({ otherServer }: Retry, { pool }: Forward): boolean {
  return otherServer && tiersOf(pool).length > 1 && !isChecked(pool);
}

function policy(retry: Retry, forward: Forward): Settings {
  const { pool } = forward;
  const connecting = retry.on.includes('connectFailure') ? ['connect-failure'] : [];
  const [first = []] = tiersOf(pool);
  const avoidsTried = retry.otherServer && hasChoice(pool);
  const primaries = mayBeSeveral(first, pool) ? Math.max(2, first.length) : 1;
  return {
    retry_on: [...connecting, ...(retry.exceptMethods.length ? [] : resending(retry))].join() || undefined,
    num_retries: retry.attempts,
    retriable_status_codes: unlessEmpty([...retry.statuses]),
    retry_host_predicate: avoidsTried
      ? [extension('previous_hosts', 'retry.host.previous_hosts.v3.PreviousHostsPredicate')]
      : undefined,
    host_selection_retry_max_attempts: avoidsTried ? 20 : undefined,
    retry_priority: reachesBackups(retry, forward)
      ? extension('previous_priorities', 'retry.priority.previous_priorities.v3.PreviousPrioritiesConfig', {
          update_frequency: primaries,
        })
      : undefined,
  };
}

/** A route's policy replaces that of its virtual host, which can hold the usual one if no route goes without. */
function hoist(host: VirtualHost, sharing: Sharing): void {
  const actions = host.routes.map(({ route }) => route).filter((action) => action !== undefined);
  const firsts = actions.map(({ retry_policy }) => retry_policy && sharing.firstLike('retries', retry_policy));
  const usual = firsts.includes(undefined) ? undefined : commonest(firsts);
  const hoists = usual !== undefined && firsts.indexOf(usual) !== firsts.lastIndexOf(usual);
  if (hoists) host.retry_policy = sharing.share('retries', usual);
  actions.forEach((action, at) => {
    const own = hoists && firsts[at] === usual ? undefined : action.retry_policy;
    action.retry_policy = own?.retry_host_predicate ? sharing.share('retries', own) : own;
  });
}
