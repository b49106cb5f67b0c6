import { accessLogs } from './access-logs.js';
import { answers } from './answers.js';
import { ask } from './ask.js';
import { authentication } from './authentication.js';
import { balancing } from './balancing.js';
import { bodyLimit } from './body-limit.js';
import { compression } from './compression.js';
import type { FeatureFactory } from './context.js';
import { delay } from './delay.js';
import { droppedHeaders } from './dropped-headers.js';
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
import type { Trait } from './survey.js';
import { target } from './target.js';
import { timeouts } from './timeouts.js';
import { upgrades } from './upgrades.js';

/** The feature is left out where no rule has what it acts on. */
const where =
  (trait: Trait, make: FeatureFactory): FeatureFactory =>
  (context) =>
    context.has(trait) ? make(context) : {};

/**
 * Those that add rules come early, so that the others see them. `answers` gives a route its action before anything
 * refines it, and the header features come last, to carry the edits that the others add.
 */
export const FEATURES: readonly FeatureFactory[] = [
  droppedHeaders, // before `recovery`: the copies are gone when an error page is routed
  where('recovery', recovery),
  where('serversUp', monitor),
  answers,
  target,
  where('authenticated', authentication), // after `target`, which must see the refusals that this folds into others
  where('file', files),
  where('statistics', statistics),
  dynamicUpstream,
  where('bodyLimit', bodyLimit),
  where('rateLimit', rateLimit),
  where('ask', ask),
  where('delay', delay),
  where('mirror', mirror),
  where('removeHeaders', headerPatterns),
  upgrades,
  timeouts,
  retries,
  balancing,
  where('compression', compression),
  failures,
  where('log', accessLogs),
  hostNames,
  requestHeaders,
  responseHeaders,
];
