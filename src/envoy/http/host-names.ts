// A final dot in Host, which does not affect the choice of a site.
import type { Rule } from '../../model/rule.js';
import { why } from '../annotation.js';
import type { FeatureFactory } from './context.js';

export const hostNames: FeatureFactory = ({ listener, rules, reads }) => {
  const byName = listener.sites.length > 1;
  const passesHost = ({ outcome, steps }: Rule): boolean =>
    outcome.kind === 'forward' && !steps.some((step) => step.kind === 'header' && step.name === 'host');
  const dotShows = reads.some((leaf) => leaf.kind === 'header' && leaf.name === 'host') || rules.some(passesHost);
  return {
    host(host) {
      if (byName && dotShows && !host.domains.includes('*')) {
        host.domains.push(...host.domains.filter((name) => /[a-z]$/.test(name)).map((name) => `${name}.`));
      }
    },
    finish(manager) {
      if (byName && !dotShows)
        why(Object.assign(manager, { strip_trailing_host_dot: true }), {
          strip_trailing_host_dot: 'a.test. is a.test',
        });
    },
  };
};
