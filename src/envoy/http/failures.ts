// The statuses that a client gets when an upstream gives no answer.
import { groupBy } from '../../model/collections.js';
import type { Failure } from '../../model/proxy.js';
import { why } from '../annotation.js';
import { celFilter } from '../log/logger.js';
import type { Settings } from '../resources.js';
import type { FeatureFactory } from './context.js';

/** Envoy's response flags, each with the failure that it stands for and the status that Envoy would give. */
const FLAGS: readonly (readonly [flag: string, failure: Failure, status: number])[] = [
  ['UH', 'noServer', 503],
  ['DF', 'noServer', 503],
  ['UF', 'refused', 503],
  ['UC', 'reset', 503],
  ['UR', 'reset', 503],
  ['UPE', 'reset', 502],
  ['UT', 'timeout', 504],
  ['SI', 'timeout', 504],
];

const flagFilter = (flags: typeof FLAGS): Settings => ({
  response_flag_filter: { flags: flags.map(([flag]) => flag) },
});

/** Picks the local replies for a failure. That of `refused` also picks a `connectTimeout`, which must be tried first. */
export function failureFilter(failure: Failure): Settings {
  if (failure === 'connectTimeout') return celFilter("response.code_details.contains('connection_timeout')");
  return flagFilter(FLAGS.filter(([, cause]) => cause === failure));
}

export const failures: FeatureFactory = ({ listener: { failures: statuses } }) => {
  let [forwards, looksUp] = [false, false];
  return {
    route(_, { outcome }) {
      forwards ||= outcome.kind === 'forward';
      looksUp ||= outcome.kind === 'forward' && outcome.pool.dynamic !== undefined;
      return true;
    },

    finish(manager) {
      if (!forwards) return;
      const changed = FLAGS.filter(
        ([flag, failure, status]) => statuses[failure] !== status && (looksUp || flag !== 'DF'),
      );
      const mappers: Settings[] = [...groupBy(changed, ([, failure]) => statuses[failure])].map(
        ([status_code, flags]) => ({
          status_code,
          filter: flagFilter(flags),
        }),
      );
      if (statuses.connectTimeout !== statuses.refused)
        mappers.unshift({
          status_code: statuses.connectTimeout,
          filter: failureFilter('connectTimeout'),
        });
      if (!mappers.length) return;
      manager.local_reply_config = { mappers: [...(manager.local_reply_config?.mappers ?? []), ...mappers] };
      why(manager, { local_reply_config: "the source's statuses for a failed upstream" });
    },
  };
};
