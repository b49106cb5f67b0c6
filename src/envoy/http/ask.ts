// Asks another server whether a request may pass.
import { entryOf } from '../../model/collections.js';
import type { HeaderValue } from '../../model/expression.js';
import { afterEdits } from '../../model/headers.js';
import { keyOf } from '../../model/key.js';
import { isAlways } from '../../model/logic.js';
import { expressionsOf, mapRule } from '../../model/map-rule.js';
import type { Ask, Rule } from '../../model/rule.js';
import { isEmpty } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { GUARDS } from '../../report/catalogue/guards.js';
import { from } from '../annotation.js';
import { answerKey, CLIENT_PROTO } from '../expression/leaves.js';
import { celFilter } from '../log/logger.js';
import type { Lowering } from '../lowering.js';
import { DEFAULT_TIMEOUT_MS } from '../lua/request.js';
import { Names } from '../names.js';
import { duration, extension, typed, unlessEmpty, type Route, type Settings } from '../resources.js';
import { SINCE } from '../versions.js';
import { configureFilter, type FeatureFactory, type HttpContext } from './context.js';
import { stepsOf, withoutConditional } from './survey.js';

const EXT_AUTHZ = 'filters.http.ext_authz.v3.ExtAuthz';
const HTTP_OPTIONS = 'envoy.extensions.upstreams.http.v3.HttpProtocolOptions';

export const ask: FeatureFactory = (context) => {
  const { ledger, lowering, lua } = context;
  const [filterNames, names] = [new Map<string, string>(), new Names()];

  /** Envoy's own filter admits less than the model's question does, and never more. */
  function askNatively(route: Route, rule: Rule, step: Ask): boolean {
    const http_service = isAlways(step.when) ? serviceFor(step, context) : undefined;
    if (!http_service) return false;
    const name = entryOf(filterNames, keyOf(step.request), () => names.take(`ask_${step.request.pool.name}`));
    const config = { http_service, ...passedHeaders(step), status_on_error: { code: 500 } };
    context.filters.use('ask', name, () => from(step.origins, undefined, extension(name, EXT_AUTHZ, config)));
    configureFilter(route, name, typed(`${EXT_AUTHZ}PerRoute`, { check_settings: {} }));
    ledger.needsEnvoy(SINCE.authorizationPath, 'ext_authz at a fixed path', step.origins);
    ledger.note(
      step.origins.slice(0, 1),
      GUARDS.askNatively([...new Set(answerHeaders(rule).map(({ name }) => name))]),
    );
    return true;
  }

  return {
    rules: (rules) => (lowering.options.lua ? rules : withoutConditional(rules, 'ask')),

    route(route, rule) {
      const steps = stepsOf(rule, 'ask');
      if (!steps.length) return true;
      if (steps.some(({ request }) => request.pool !== steps[0]?.request.pool) && answerHeaders(rule).length)
        ledger.note(
          steps.flatMap((step) => step.origins.slice(0, 1)),
          GUARDS.lastAnswer(),
        );
      if (
        lowering.options.lua
          ? lua.ask(
              route,
              steps.map((step) => ({ step, cluster: checkerCluster(step, lowering) })),
              answerHeaders(rule),
            )
          : steps.every((step) => askNatively(route, rule, step))
      )
        return true;
      const origins = steps.flatMap((step) => step.origins.slice(0, 1));
      ledger.note(origins, GUARDS.cannotAsk(lowering.options.lua));
      ledger.block(origins);
      return false;
    },

    finish(manager) {
      const { route_config, local_reply_config } = manager;
      if (filterNames.size)
        manager.local_reply_config = { mappers: [...(local_reply_config?.mappers ?? []), otherAnswers()] };
      for (const name of filterNames.values())
        configureFilter(route_config, name, typed(`${EXT_AUTHZ}PerRoute`, { disabled: true }));
    },
  };
};

/** Envoy signs the requests that it makes itself, and only a filter in the cluster can undo that. */
function checkerCluster({ request: { pool } }: Ask, { clusters }: Lowering): string {
  const checker = clusters.variant(pool, 'ask', () => ({ ...pool, name: `${pool.name}_checker` }));
  clusters.refine(checker, (cluster) => {
    const request_mutations = [{ remove: 'x-envoy-internal' }, { remove: 'x-envoy-expected-rq-timeout-ms' }];
    const http_filters = [
      extension('unsigned', 'filters.http.header_mutation.v3.HeaderMutation', { mutations: { request_mutations } }),
      extension('envoy.filters.http.upstream_codec', 'filters.http.upstream_codec.v3.UpstreamCodec'),
    ];
    const given = (cluster.typed_extension_protocol_options as Record<string, Settings> | undefined)?.[HTTP_OPTIONS];
    const options = given ?? typed(HTTP_OPTIONS, { explicit_http_config: { http_protocol_options: {} } });
    return { ...cluster, typed_extension_protocol_options: { [HTTP_OPTIONS]: { ...options, http_filters } } };
  });
  return clusters.nameOf(checker);
}

/** ext_authz would send a 202 or a 302 of the checker on to the client, as if it were the page. */
function otherAnswers(): Settings {
  const filter = celFilter("response.code_details == 'ext_authz_denied' && !(response.code in [401, 403])");
  return { filter, status_code: 500, body: { inline_string: '' } };
}

/** The headers of the answer that the rule goes on to read. */
export function answerHeaders(rule: Rule): HeaderValue[] {
  const leaves = expressionsOf((look) => mapRule(rule, look)).flatMap(leavesOf);
  const read = leaves.filter((leaf): leaf is HeaderValue => leaf.kind === 'header' && leaf.of === 'answer');
  return [...new Map(read.map((leaf) => [answerKey(leaf), leaf])).values()];
}

const editedNames = ({ request }: Ask): string[] =>
  [...new Set(request.headers.map(({ name }) => name))].filter((name) => name !== 'host');

function serviceFor(step: Ask, { expressions, lowering }: HttpContext): Settings | undefined {
  const { pool, target, headers, timeoutMs = DEFAULT_TIMEOUT_MS } = step.request;
  if (target.kind !== 'literal' || pool.dynamic) return undefined;
  const added: Settings[] = [];
  for (const key of editedNames(step)) {
    const left = afterEdits(
      key,
      'all',
      headers.filter(({ name }) => name === key),
    ).value;
    const value = expressions.format(left, { origins: step.origins });
    if (value === undefined) return undefined;
    if (!isEmpty(left)) added.push({ key, value });
  }
  const cluster = checkerCluster(step, lowering);
  return {
    server_uri: { uri: `http://${cluster}`, cluster, timeout: duration(timeoutMs) },
    path_override: target.text,
    authorization_response: { allowed_client_headers: { patterns: [{ exact: 'www-authenticate' }] } },
    authorization_request: unlessEmpty(added) && { headers_to_add: added },
  };
}

/** A header that the source replaces must not come from the client, even where its new value is empty. */
function passedHeaders(step: Ask): Settings {
  const withheld = [...editedNames(step), CLIENT_PROTO, ...(step.request.onlyOwnHeaders ? ['authorization'] : [])];
  return {
    allowed_headers: step.request.onlyOwnHeaders ? undefined : { patterns: [{ safe_regex: { regex: '[^:].*' } }] },
    disallowed_headers: { patterns: withheld.map((exact) => ({ exact })) },
  };
}
