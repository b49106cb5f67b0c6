// Refuses large request bodies with 413.
import type { Rule } from '../../model/rule.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { from } from '../annotation.js';
import { extension, typed, type Extension, type TypedConfig } from '../resources.js';
import { commonest, Sharing } from '../sharing.js';
import { SINCE } from '../versions.js';
import { configureFilter, type FeatureFactory } from './context.js';
import { gated, gateForRoute, RouteSetting, skipAlways, skipWithHeader } from './per-route.js';
import { forwardsOf, rulesOf, stepsOf, withoutConditional } from './survey.js';

const BUFFER = 'body_limit';
/** Up to here a body is held back until it is whole, so that no upstream sees part of one that is refused. */
const MOST_BUFFERED = 16 << 20;
const NONE = 0;

const limitOf = (rule: Rule): number => stepsOf(rule, 'bodyLimit').at(-1)?.bytes ?? NONE;

/** A streaming call over HTTP/2 would wait for ever behind a buffer. */
function streams(rule: Rule): boolean {
  return limitOf(rule) > MOST_BUFFERED || (rule.outcome.kind === 'forward' && rule.outcome.pool.protocol === 'http2');
}

const bufferedLimit = (rule: Rule): number => (streams(rule) ? NONE : limitOf(rule));

const bufferForRoute = (max_request_bytes: number): TypedConfig =>
  typed(
    'filters.http.buffer.v3.BufferPerRoute',
    max_request_bytes === NONE ? { disabled: true } : { buffer: { max_request_bytes } },
  );

export const bodyLimit: FeatureFactory = ({ listener, filters, ledger }) => {
  const rules = rulesOf(listener).flatMap((rule) => withoutConditional(rule, 'bodyLimit'));
  if (!rules.some(limitOf)) return {};
  const tunnels = forwardsOf(listener).some(({ upgrades }) => upgrades);
  const sparingTunnels = (filter: Extension): Extension =>
    tunnels ? gated(filter, skipWithHeader('upgrade'), 'a tunnel is not a body') : filter;
  const usual = commonest(rules.map(bufferedLimit).filter(Boolean));
  const buffered = usual === undefined ? undefined : new RouteSetting(BUFFER, usual, bufferForRoute, NONE);
  const everywhere = new Set(rules.map((rule) => (streams(rule) ? limitOf(rule) : NONE))).size === 1;
  const sharing = new Sharing();
  if (usual) {
    ledger.notice(TRAFFIC.bodiesInMemory());
    filters.use('bodyLimit', BUFFER, () =>
      sparingTunnels(extension(BUFFER, 'filters.http.buffer.v3.Buffer', { max_request_bytes: usual })),
    );
  }
  return {
    rules: (own) => own.flatMap((rule) => withoutConditional(rule, 'bodyLimit')),

    route(route, rule) {
      buffered?.set(route, bufferedLimit(rule));
      const step = stepsOf(rule, 'bodyLimit').at(-1);
      if (!step?.bytes || !streams(rule)) return true;
      ledger.needsEnvoy(SINCE.bodySizeLimit, 'a limit on a streamed body', step.origins);
      // This filter takes no limit from the route, so there is one for each size.
      const name = `body_limit_${step.bytes}`;
      filters.use('bodyLimit', name, () => {
        const filter = extension(name, 'filters.http.body_size_limit.v3.BodySizeLimit', {
          max_request_bytes: step.bytes,
        });
        return from(
          step.origins,
          undefined,
          everywhere ? sparingTunnels(filter) : gated(filter, skipAlways(), 'only on the routes that ask for it'),
        );
      });
      if (!everywhere)
        configureFilter(route, name, sharing.share('limit_body', gateForRoute(skipWithHeader('upgrade'))));
      return true;
    },

    host: (host) => buffered?.place(host),
  };
};
