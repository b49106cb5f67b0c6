import type { Step } from '../../model/rule.js';
import { accessLogs } from './access-logs.js';
import { answers } from './answers.js';
import { ask } from './ask.js';
import { authentication } from './authentication.js';
import { balancing } from './balancing.js';
import { bodyLimit } from './body-limit.js';
import { compression } from './compression.js';
import type { FeatureFactory } from './context.js';
import { delay } from './delay.js';
import { dynamicUpstream } from './dynamic-upstream.js';
import { failures } from './failures.js';
import { files } from './files.js';
import { headerPatterns } from './header-patterns.js';
import { hostNames } from './host-names.js';
import { mirror } from './mirror.js';
import { monitor } from './monitor.js';
import { rateLimit } from './rate-limit.js';
import { recovery } from './recovery.js';
import { requestHeaders } from './request-headers.js';
import { responseHeaders } from './response-headers.js';
import { retries } from './retries.js';
import { statistics } from './statistics.js';
import { target } from './target.js';
import { timeouts } from './timeouts.js';
import { upgrades } from './upgrades.js';

/** A feature that acts on one kind of step is left out where no rule has one. */
const forStep =
  (kind: Step['kind'], make: FeatureFactory): FeatureFactory =>
  (context) =>
    context.hasStep(kind) ? make(context) : {};

/**
 * Those that add rules come first, so that the others see them. `answers` gives a route its action before anything
 * refines it, and the header features come last, to carry the edits that the others add.
 */
export const FEATURES: readonly FeatureFactory[] = [
  recovery,
  monitor,
  answers,
  target,
  authentication, // after `target`, which must see the refusals that this folds into other rules
  files,
  statistics,
  dynamicUpstream,
  forStep('bodyLimit', bodyLimit),
  forStep('rateLimit', rateLimit),
  forStep('ask', ask),
  forStep('delay', delay),
  forStep('mirror', mirror),
  forStep('removeHeaders', headerPatterns),
  upgrades,
  timeouts,
  retries,
  balancing,
  compression,
  failures,
  accessLogs,
  hostNames,
  requestHeaders,
  responseHeaders,
];
