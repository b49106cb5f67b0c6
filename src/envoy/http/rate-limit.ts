// One token bucket filter for each zone. A route names its key in a header, so all routes of a zone share the buckets.
import type { RateLimit, RateZone } from '../../model/rule.js';
import { choice, EMPTY } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { from, why } from '../annotation.js';
import { Names } from '../names.js';
import { duration, extension, typed, type Extension, type HeaderMutation, type Settings } from '../resources.js';
import { configureFilter, type FeatureFactory } from './context.js';
import { stepsOf } from './survey.js';

const KEYS = 'rate_keys';
const MUTATION = 'filters.http.header_mutation.v3.HeaderMutation';
const SHORTEST_FILL_MS = 50;
const USUAL_KEYS = 100_000;

interface Limiter {
  readonly name: string;
  readonly step: RateLimit;
}

const headerOf = ({ name }: Limiter): string => `x-rate-key-${name.toLowerCase().replace(/\W|_/g, '-')}`;

export const rateLimit: FeatureFactory = ({ expressions, filters, ledger }) => {
  const zones = new Map<RateZone, Limiter[]>();
  const names = new Names();
  const limiterFor = (step: RateLimit): Limiter => {
    const known = zones.get(step.zone) ?? [];
    const found = known.find((one) => one.step.burst === step.burst && one.step.status === step.status);
    const limiter = found ?? { name: names.take(step.zone.name.toLowerCase().replace(/\W/g, '_')), step };
    zones.set(step.zone, found ? known : [...known, limiter]);
    if (known[0] && known[0] !== limiter) ledger.note(step.origins.slice(0, 1), TRAFFIC.zoneSplit());
    if (!isNamedStatus(step.status)) ledger.note(step.origins.slice(0, 1), TRAFFIC.rateStatus(step.status));
    return limiter;
  };
  return {
    route(route, rule) {
      const request_mutations = stepsOf(rule, 'rateLimit').flatMap((step): HeaderMutation[] => {
        const value = expressions.format(choice(step.when, step.key, EMPTY), { origins: step.origins });
        if (value === undefined) ledger.note(step.origins.slice(0, 1), TRAFFIC.rateKeyLost());
        return value
          ? [{ append: { header: { key: headerOf(limiterFor(step)), value }, append_action: 'ADD_IF_ABSENT' } }]
          : [];
      });
      if (request_mutations.length)
        configureFilter(route, KEYS, typed(`${MUTATION}PerRoute`, { mutations: { request_mutations } }));
      return true;
    },

    finish() {
      const limiters = [...zones.values()].flat();
      if (!limiters.length) return;
      ledger.notice(TRAFFIC.localLimits());
      const removal = (name: string, reason: string): Extension =>
        why(
          extension(name, MUTATION, {
            mutations: { request_mutations: limiters.map((one) => ({ remove: headerOf(one) })) },
          }),
          { name: reason },
        );
      const chain = [
        removal(KEYS, "drops the client's own keys; each route then adds those that it counts"),
        ...limiters.map(limitFilter),
        removal('drop_rate_keys', 'no upstream sees them'),
      ];
      for (const filter of chain) filters.use('rateLimit', filter.name, () => filter);
    },
  };
};

function limitFilter(limiter: Limiter): Extension {
  const { zone, burst, status, origins } = limiter.step;
  const scale = Math.ceil(SHORTEST_FILL_MS / zone.perMs);
  const always = (): Settings => ({ default_value: { numerator: 100 } });
  const token_bucket = {
    max_tokens: burst,
    tokens_per_fill: Math.max(1, zone.requests * scale),
    fill_interval: duration(zone.perMs * scale),
  };
  const name = `rate_limit_${limiter.name}`;
  return from(
    origins,
    `filter ${name}`,
    extension(name, 'filters.http.local_ratelimit.v3.LocalRateLimit', {
      stat_prefix: limiter.name,
      rate_limits: [{ actions: [{ request_headers: { header_name: headerOf(limiter), descriptor_key: 'key' } }] }],
      descriptors: [{ entries: [{ key: 'key' }], token_bucket }],
      max_dynamic_descriptors: Math.min(2 ** 32 - 1, zone.maxKeys || USUAL_KEYS),
      always_consume_default_token_bucket: false,
      status: status !== 429 && isNamedStatus(status) ? { code: status } : undefined,
      filter_enabled: always(),
      filter_enforced: always(),
    }),
  );
}

/** The field is an enumeration, and Envoy takes 429 for anything below 400. */
function isNamedStatus(status: number): boolean {
  const ranges = [
    [400, 417],
    [421, 424],
    [426, 426],
    [428, 429],
    [431, 431],
    [500, 508],
    [510, 511],
  ] as const;
  return ranges.some(([low, high]) => low <= status && status <= high);
}
