// Refuses large request bodies with 413.
import { commonest } from '../../model/collections.js';
import type { Rule, Step } from '../../model/rule.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { from } from '../annotation.js';
import { extension, typed, type Extension, type TypedConfig } from '../resources.js';
import { SINCE } from '../versions.js';
import type { FeatureFactory, HttpContext } from './context.js';
import { gated, gateForRoute, RouteSetting, skipAlways, skipNever, skipWithHeader } from './per-route.js';
import { withoutConditional } from './survey.js';
import { takesUpgrades } from './upgrades.js';

const BUFFER = 'body_limit';
/** Up to here a body is held back until it is whole, so that no upstream sees part of one that is refused. */
const MOST_BUFFERED = 16 << 20;
const NONE = 0;

const isLimit = (step: Step) => step.kind === 'bodyLimit';
const limitStep = ({ steps }: Rule) => steps.findLast(isLimit);
const limitOf = (rule: Rule): number => limitStep(rule)?.bytes ?? NONE;

/** A streaming call over HTTP/2 would wait for ever behind a buffer. */
function streams(rule: Rule): boolean {
  return limitOf(rule) > MOST_BUFFERED || (rule.outcome.kind === 'forward' && rule.outcome.pool.protocol === 'http2');
}

const bufferedLimit = (rule: Rule): number => (streams(rule) ? NONE : limitOf(rule));
const streamedLimit = (rule: Rule): number => (streams(rule) ? limitOf(rule) : NONE);

const bufferForRoute = (max_request_bytes: number): TypedConfig =>
  typed(
    'filters.http.buffer.v3.BufferPerRoute',
    max_request_bytes === NONE ? { disabled: true } : { buffer: { max_request_bytes } },
  );

function sizeName(bytes: number): string {
  const unit = [30, 20, 10].findIndex((bits) => bytes % 2 ** bits === 0);
  return unit < 0 ? String(bytes) : `${bytes / 2 ** (30 - 10 * unit)}${'GMk'.charAt(unit)}`;
}

const refuses = ({ outcome }: Rule, { fallback }: HttpContext['listener']): boolean =>
  outcome.kind === 'block' ? !fallback : outcome.kind === 'respond' && outcome.status >= 400;

/** A streamed limit that no route exceeds needs no switch. A huge one may also meet what is refused anyway. */
function ceilingOf(rules: readonly Rule[], { listener, ledger }: HttpContext): number | undefined {
  if (!rules.some(streams)) return undefined;
  const ceiling = rules.reduce((most, rule) => Math.max(most, streamedLimit(rule)), NONE);
  const beyond = rules.filter((rule) => limitOf(rule) === NONE || limitOf(rule) > ceiling);
  if (!beyond.length) return ceiling;
  if (ceiling <= MOST_BUFFERED || !beyond.every((rule) => refuses(rule, listener))) return undefined;
  ledger.notice(TRAFFIC.sizeBeforeRefusal());
  return ceiling;
}

export const bodyLimit: FeatureFactory = (context) => {
  const { filters, ledger } = context;
  const rules = withoutConditional(context.rules, 'bodyLimit');
  if (!rules.some(limitOf)) return {};
  const tunnels = takesUpgrades(context);
  const sparingTunnels = (filter: Extension): Extension =>
    tunnels ? gated(filter, skipWithHeader('upgrade'), 'a tunnel is not a body') : filter;
  const gate = (on: boolean): TypedConfig =>
    gateForRoute(on ? (tunnels ? skipWithHeader('upgrade') : skipNever()) : skipAlways());
  const usual = commonest(rules.map(bufferedLimit).filter(Boolean));
  const buffered = usual === undefined ? undefined : new RouteSetting(BUFFER, usual, bufferForRoute, NONE);
  const ceiling = ceilingOf(rules, context);
  const switches = new Map<number, RouteSetting<boolean>>();
  if (usual) {
    ledger.notice(TRAFFIC.bodiesInMemory());
    filters.use('bodyLimit', BUFFER, () =>
      sparingTunnels(extension(BUFFER, 'filters.http.buffer.v3.Buffer', { max_request_bytes: usual })),
    );
  }
  return {
    rules: (own) => withoutConditional(own, 'bodyLimit'),

    route(route, rule) {
      const step = limitStep(rule);
      const isStreamed = streams(rule);
      buffered?.set(route, step && !isStreamed ? step.bytes : NONE);
      if (!step?.bytes || !isStreamed) return true;
      const { bytes, origins } = step;
      ledger.needsEnvoy(SINCE.bodySizeLimit, 'a limit on a streamed body', origins);
      if (rule.outcome.kind === 'forward') ledger.notice(TRAFFIC.bodiesStreamed());
      // This filter takes no limit from the route, so there is one for each size.
      const name = `body_limit_${sizeName(bytes)}`;
      filters.use('bodyLimit', name, () => {
        const filter = extension(name, 'filters.http.body_size_limit.v3.BodySizeLimit', { max_request_bytes: bytes });
        if (bytes === ceiling) return from(origins, undefined, sparingTunnels(filter));
        switches.set(bytes, new RouteSetting<boolean>(name, false, gate, false));
        return from(origins, undefined, gated(filter, skipAlways(), 'only on the routes that ask for it'));
      });
      switches.get(bytes)?.set(route, true);
      return true;
    },

    host(host) {
      for (const setting of [buffered, ...switches.values()]) setting?.place(host);
    },
  };
};
