// Asks another server whether a request may pass.
import { keyOf } from '../../model/key.js';
import { isAlways } from '../../model/logic.js';
import { expressionsOf, mapRule } from '../../model/map-rule.js';
import { afterEdits } from '../../model/headers.js';
import type { Ask, Rule } from '../../model/rule.js';
import { isEmpty } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { GUARDS } from '../../report/catalogue/guards.js';
import { from } from '../annotation.js';
import { CLIENT_PROTO } from '../expression/leaves.js';
import { Names } from '../names.js';
import { duration, extension, typed, unlessEmpty, type Route, type Settings } from '../resources.js';
import { SINCE } from '../versions.js';
import { configureFilter, type FeatureFactory, type HttpContext } from './context.js';
import { stepsOf, withoutConditional } from './survey.js';

const EXT_AUTHZ = 'filters.http.ext_authz.v3.ExtAuthz';
const DEFAULT_TIMEOUT_MS = 60_000;

export const ask: FeatureFactory = (context) => {
  const { ledger, lowering, lua } = context;
  const [filterNames, names] = [new Map<string, string>(), new Names()];

  /** Envoy's own filter admits less than the model's question does, and never more. */
  function askNatively(route: Route, rule: Rule, step: Ask): boolean {
    const http_service = isAlways(step.when) ? serviceFor(step, context) : undefined;
    if (!http_service) return false;
    const name = filterNames.get(keyOf(step.request)) ?? names.take(`ask_${step.request.pool.name}`);
    filterNames.set(keyOf(step.request), name);
    const config = { http_service, ...passedHeaders(step), status_on_error: { code: 500 } };
    context.filters.use('ask', name, () => from(step.origins, undefined, extension(name, EXT_AUTHZ, config)));
    configureFilter(route, name, typed(`${EXT_AUTHZ}PerRoute`, { check_settings: {} }));
    ledger.needsEnvoy(SINCE.authorizationPath, 'ext_authz at a fixed path', step.origins);
    ledger.note(step.origins.slice(0, 1), GUARDS.askNatively(answerHeaders(rule)));
    return true;
  }

  return {
    rules: (rules) => (lowering.options.lua ? rules : rules.flatMap((rule) => withoutConditional(rule, 'ask'))),

    route(route, rule) {
      const steps = stepsOf(rule, 'ask');
      if (!steps.length) return true;
      if (
        lowering.options.lua
          ? lua.ask(route, steps, answerHeaders(rule))
          : steps.every((step) => askNatively(route, rule, step))
      )
        return true;
      const origins = steps.flatMap((step) => step.origins.slice(0, 1));
      ledger.note(origins, GUARDS.cannotAsk(lowering.options.lua));
      ledger.block(origins);
      return false;
    },

    finish({ route_config }) {
      for (const name of filterNames.values())
        configureFilter(route_config, name, typed(`${EXT_AUTHZ}PerRoute`, { disabled: true }));
    },
  };
};

/** The headers of the answer that the rule goes on to read. */
export function answerHeaders(rule: Rule): string[] {
  const leaves = expressionsOf((look) => mapRule(rule, look)).flatMap(leavesOf);
  return [...new Set(leaves.flatMap((leaf) => (leaf.kind === 'header' && leaf.of === 'answer' ? leaf.name : [])))];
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
  const cluster = lowering.clusters.nameOf(pool);
  return {
    server_uri: { uri: `http://${cluster}`, cluster, timeout: duration(timeoutMs) },
    path_override: target.text,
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
