// The action of each route: its cluster, or the answer that Envoy makes itself.
import type { Respond, Rule } from '../../model/rule.js';
import { isEmpty } from '../../model/values.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import { OVERWRITE, unlessEmpty, type HeaderValueOption, type Route } from '../resources.js';
import { SINCE } from '../versions.js';
import type { FeatureFactory, HttpContext } from './context.js';

const DEFAULT_BODY_LIMIT = 4096;
/** A file's size is not known here, and Envoy refuses to start on one above the limit. */
const FILE_BODY_LIMIT = 4 << 20;

export const answers: FeatureFactory = (context) => {
  let longestBody = 0;
  return {
    route(route, rule) {
      const { outcome } = rule;
      switch (outcome.kind) {
        case 'forward':
          if (outcome.pool.protocol === 'http2' || outcome.pool.protocol === 'negotiated')
            context.ledger.notice(ROUTES.grpcReplies());
          route.route = { cluster: context.lowering.clusters.nameOf(outcome.pool) };
          return true;
        case 'respond':
          if (outcome.bodyFile) longestBody = Math.max(longestBody, FILE_BODY_LIMIT);
          if (outcome.body?.kind === 'literal')
            longestBody = Math.max(longestBody, Buffer.byteLength(outcome.body.text));
          return respond(route, rule, outcome, context);
        case 'close':
          context.ledger.note(rule.origins.slice(0, 1), ROUTES.close());
          route.direct_response = { status: 444 };
          return true;
        case 'block':
        case 'file':
        case 'statistics':
          // The features that serve the last two put their own action here.
          route.direct_response = { status: 503 };
          return true;
      }
    },
    finish({ route_config }) {
      if (longestBody > DEFAULT_BODY_LIMIT) route_config.max_direct_response_body_size_bytes = longestBody;
    },
  };
};

/** Redirects are written this way too: Envoy's own `redirect` drops some ports and cannot be relative. */
function respond(
  route: Route,
  { origins }: Rule,
  { status, headers, body, bodyFile }: Respond,
  context: HttpContext,
): boolean {
  const { expressions, ledger } = context;
  route.direct_response = { status };
  if (bodyFile) {
    ledger.needsFile(bodyFile, 'content');
    route.direct_response.body = { filename: bodyFile };
  } else if (body?.kind === 'literal') {
    if (!isEmpty(body)) route.direct_response.body = { inline_string: body.text };
  } else if (body) {
    const format = expressions.format(body, { origins });
    if (format === undefined) context.cannotExpress('its body', origins);
    else {
      ledger.needsEnvoy(SINCE.bodyFormat, 'a body with variables', origins);
      route.direct_response.body_format = { text_format_source: { inline_string: format }, omit_empty_values: true };
    }
  }

  const added: HeaderValueOption[] = [];
  for (const [key, value] of headers) {
    const format = expressions.format(value, { origins });
    if (format === undefined) context.cannotExpress(`its ${key} header`, origins);
    if (format === undefined && key === 'location') return false;
    // Envoy has put these two in already.
    const overwrite = key === 'location' || key === 'content-type';
    // The type of an empty body can only be set by a filter, which the response steps do.
    const takesEffect =
      key !== 'content-length' && (key !== 'content-type' || Object.keys(route.direct_response).length > 1);
    if (format && takesEffect)
      added.push({
        header: { key, value: format },
        append_action: overwrite ? OVERWRITE : undefined,
      });
  }
  const unaskedLocation =
    (status === 201 || (status >= 300 && status < 400)) && !headers.some(([name]) => name === 'location');
  route.response_headers_to_remove = unaskedLocation ? ['location'] : undefined;
  route.response_headers_to_add = unlessEmpty(added);
  return true;
}
