// One compressor for each distinct set of settings, switched on or off by route.
import { groupBy } from '../../model/collections.js';
import { keyOf } from '../../model/key.js';
import type { Compression, Rule } from '../../model/rule.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { from } from '../annotation.js';
import { Names } from '../names.js';
import { extension, typed, type Extension, type TypedConfig } from '../resources.js';
import { SINCE } from '../versions.js';
import type { FeatureFactory } from './context.js';
import { gated, RouteSetting, skipWithHeader } from './per-route.js';

/** Envoy takes the statuses to leave alone, not those to compress. These are the ones that commonly have a body. */
const USUAL_STATUSES = [
  200, 201, 202, 206, 301, 302, 303, 307, 308, 400, 401, 403, 404, 405, 409, 410, 422, 429, 500, 502, 503, 504,
];

const forRoute = (on: boolean): TypedConfig =>
  typed(
    'filters.http.compressor.v3.CompressorPerRoute',
    on ? { overrides: { response_direction_config: {} } } : { disabled: true },
  );

/** Nothing can be compressed in a bare status or redirect. */
const hasNoBody = ({ outcome, recoveries, responseSteps = [] }: Rule): boolean =>
  outcome.kind === 'respond' &&
  !outcome.body &&
  !outcome.bodyFile &&
  outcome.headers.every(([name]) => name === 'location') &&
  !recoveries?.length &&
  responseSteps.every(({ kind }) => kind !== 'replace');

export const compression: FeatureFactory = ({ rules, filters, ledger }) => {
  const inner = rules.flatMap((rule) => rule.recoveries?.flatMap(({ logic }) => logic) ?? []);
  const withBodies = rules.filter((rule) => rule.compression ?? !hasNoBody(rule)).length;
  const names = new Names();
  const switches = new Map<string, RouteSetting<boolean>>();
  const kinds = groupBy(
    [...rules, ...inner].flatMap((rule) => rule.compression ?? []),
    keyOf,
  );
  for (const [key, alike] of kinds) {
    const name = names.take('gzip');
    const usuallyOn = 2 * alike.length >= withBodies;
    const origins = [...new Set(alike.flatMap((one) => one.origins))];
    ledger.needsEnvoy(SINCE.compressedTypes, 'compression by content type', origins);
    ledger.notice(TRAFFIC.compression());
    filters.use('compression', name, () => from(origins, `filter ${name}`, compressor(name, alike[0], usuallyOn)));
    switches.set(key, new RouteSetting(name, usuallyOn, forRoute, false));
  }
  return {
    route(route, rule) {
      switches.get(keyOf(rule.compression))?.set(route, true);
      if (hasNoBody(rule)) for (const setting of switches.values()) setting.leave(route);
      return true;
    },
    host(host) {
      for (const setting of switches.values()) setting.place(host);
    },
  };
};

function compressor(
  name: string,
  { types, minLength, level, statuses, hideAcceptEncoding, skipProxied }: Compression,
  on: boolean,
): Extension {
  const filter = extension(name, 'filters.http.compressor.v3.Compressor', {
    compressor_library: extension('gzip', 'compression.gzip.compressor.v3.Gzip', {
      compression_level: level ? `COMPRESSION_LEVEL_${Math.min(9, level)}` : undefined,
    }),
    response_direction_config: {
      common_config: {
        enabled: on ? undefined : { default_value: false, runtime_key: `${name}.everywhere` },
        // Zero would mean Envoy's default of 30.
        min_content_length: Math.max(1, minLength),
        content_type_matcher: types.includes('*')
          ? [{ safe_regex: { regex: '.*' } }]
          : [...new Set(types)].map((exact) => ({ exact })),
      },
      uncompressible_response_codes: USUAL_STATUSES.filter((status) => !statuses.includes(status)),
      weaken_etag_on_compress: true,
      remove_accept_encoding_header: hideAcceptEncoding || undefined,
    },
  });
  return skipProxied
    ? gated(filter, skipWithHeader('via'), 'not for requests that came through another proxy')
    : filter;
}
