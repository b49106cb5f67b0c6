import type { Retry } from '../../model/rule.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import type { Configuration } from '../configuration.js';
import { each, MAPPED, rowOf, type Keywords } from '../keyword.js';
import { fail } from '../problem.js';
import { integer } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';

export const RETRY_KEYWORDS: Keywords = each('retries, retry-on, option redispatch, redispatch, redisp', MAPPED);

type Cause = Retry['on'][number] | number;

const CAUSES: Readonly<Record<string, readonly Cause[]>> = {
  none: [],
  '0rtt-rejected': [],
  'conn-failure': ['connectFailure'],
  'empty-response': ['reset'],
  'junk-response': ['reset'],
  'response-timeout': ['timeout'],
  'all-retryable-errors': ['connectFailure', 'reset', 'timeout', 500, 502, 503, 504],
};

function readCauses(config: Configuration, line: Line): Cause[] {
  const causes = line.args.flatMap(
    (word) => rowOf(CAUSES, word) ?? (/^[45]\d\d$/.test(word) ? Number(word) : fail(SYNTAX.unexpected(word))),
  );
  if (line.args.includes('junk-response') && !line.args.includes('empty-response'))
    config.note(line, POOLS.junkRetry());
  return [...new Set(causes)];
}

/** `repeatsRequests` is false on TCP, and once `disable-l7-retry` has run. */
export function retryOf(config: Configuration, backend: Section, repeatsRequests: boolean): Retry | undefined {
  const attempts = config.setting(backend, 'retries', integer) ?? 3;
  const listed = config.take(backend.last('retry-on'), (line) => readCauses(config, line)) ?? ['connectFailure'];
  const causes = listed.filter((cause) => repeatsRequests || cause === 'connectFailure');
  const redispatch = config.option(backend, 'option redispatch', 'redispatch', 'redisp');
  if (!attempts || !causes.length) return undefined;
  return {
    attempts,
    on: causes.filter((cause) => typeof cause === 'string'),
    statuses: causes.filter((cause) => typeof cause === 'number'),
    exceptMethods: [],
    otherServer: redispatch !== undefined && redispatch.args[0] !== '0',
  };
}
