// Error pages that need rules of their own: Envoy redirects the request, inside itself, to routes for that page.
import { entryOf } from '../../model/collections.js';
import type { Value } from '../../model/expression.js';
import { keyOf } from '../../model/key.js';
import { and } from '../../model/logic.js';
import type { Recovery, Rule, Rules } from '../../model/rule.js';
import { equals } from '../../model/tests.js';
import { header } from '../../model/values.js';
import { from, why } from '../annotation.js';
import { CLIENT_PROTO, fromMetadata, METADATA } from '../expression/leaves.js';
import { luaFilter } from '../lua/filter.js';
import { PAGE_HEADER, redirectScript, REQUEST_HEADER, REQUEST_KEY } from '../lua/redirect.js';
import { Names } from '../names.js';
import {
  extension,
  OVERWRITE,
  typed,
  type ConnectionManager,
  type Route,
  type Settings,
  type VirtualHost,
} from '../resources.js';
import { Sharing } from '../sharing.js';
import { SINCE } from '../versions.js';
import { configureFilter, type HttpContext } from './context.js';
import { keepsStatus } from './error-pages.js';
import { stepsOf, withholding } from './survey.js';

const FILTER = 'error_pages';
const CUSTOM_RESPONSE = 'filters.http.custom_response.v3.CustomResponse';
/** A redirected request is first routed here, before it gets its own Host back. */
const [ANY_HOST, OWN_STATUS_HOST] = ['error-page.invalid', 'own-status.invalid'];
const PAGE: Value = header(PAGE_HEADER);

const predicate = (input: Settings, match: Settings): Settings => ({ single_predicate: { input, ...match } });

function hasOwnStatus({ status, logic }: Recovery<Rules>): boolean {
  return status === 'own' || logic.every(({ outcome }) => outcome.kind === 'respond' && keepsStatus(outcome));
}

export class ErrorRedirects {
  private readonly pageNames = new Map<string, string>();
  private readonly names = new Names();
  private readonly changed = new Set(['x-forwarded-proto', CLIENT_PROTO]);
  private readonly sharing = new Sharing();
  private isUsed = false;
  private passesStatus = false;

  constructor(private readonly context: HttpContext) {}

  /** The rules of the pages, which go before all others of their site. */
  rulesFor(recoveries: readonly Recovery<Rules>[]): Rule[] {
    const pages = new Map(recoveries.map((recovery) => [this.nameOf(recovery), recovery.logic]));
    return [...pages].flatMap(([name, logic]) =>
      logic.map((rule) => ({
        ...withholding([PAGE_HEADER], rule),
        name: `error-${rule.name}`,
        when: and(equals(PAGE, name), rule.when),
      })),
    );
  }

  add(route: Route, rule: Rule, recoveries: readonly Recovery<Rules>[]): void {
    if (!recoveries.length) return;
    this.isUsed = true;
    for (const { name } of stepsOf(rule, 'header')) if (name !== 'host') this.changed.add(name);
    const matchers = recoveries.map((recovery) =>
      from(recovery.origins, undefined, {
        predicate: this.catches(recovery),
        on_match: { action: this.policy(recovery) },
      }),
    );
    const config = typed(CUSTOM_RESPONSE, { custom_response_matcher: { matcher_list: { matchers } } });
    configureFilter(route, FILTER, this.sharing.share('error_pages', config));
  }

  finish(manager: ConnectionManager): void {
    if (!this.isUsed) return;
    const { filters } = this.context;
    filters.use('recovery', FILTER, () => extension(FILTER, CUSTOM_RESPONSE));
    filters.use('restore', 'failed_request', () =>
      why(luaFilter('failed_request', redirectScript([...this.changed])), {
        name: 'an error page gets the request as the client sent it',
      }),
    );
    const mutations = [{ remove: PAGE_HEADER }, { remove: REQUEST_HEADER }];
    const strip = extension('own_error_headers', 'http.early_header_mutation.header_mutation.v3.HeaderMutation', {
      mutations,
    });
    manager.early_header_mutation_extensions = [
      ...(manager.early_header_mutation_extensions ?? []),
      why(strip, { name: 'no client can ask for the routes of an error page' }),
    ];
    if (this.passesStatus) manager.route_config.virtual_hosts.push(ownStatusHost());
  }

  private nameOf({ logic }: Recovery<Rules>): string {
    return entryOf(this.pageNames, keyOf(logic), () => this.names.take(logic[0]?.name ?? 'page'));
  }

  private catches({ statuses, catchesUpstream, origins }: Recovery<Rules>): Settings {
    const status = extension('status', 'envoy.type.matcher.v3.HttpResponseHeaderMatchInput', {
      header_name: ':status',
    });
    const kept = extension('kept', 'matching.common_inputs.network.v3.DynamicMetadataInput', {
      filter: METADATA,
      path: [{ key: REQUEST_KEY }],
    });
    const isThere = extension('present', 'matching.input_matchers.metadata.v3.Metadata', {
      value: { present_match: true },
    });
    const codes = statuses.join('|');
    const all = [
      predicate(status, {
        value_match: statuses.length > 1 ? { safe_regex: { google_re2: {}, regex: codes } } : { exact: codes },
      }),
      this.sharing.share('request_is_kept', predicate(kept, { custom_match: isThere })),
    ];
    if (!catchesUpstream) {
      this.context.ledger.needsEnvoy(SINCE.localReplyMatch, "an error page for Envoy's own errors alone", origins);
      const local = extension('local', 'envoy.type.matcher.v3.HttpResponseLocalReplyMatchInput');
      all.push(this.sharing.share('own_error', predicate(local, { value_match: { exact: 'true' } })));
    }
    return { and_matcher: { predicate: all } };
  }

  private policy(recovery: Recovery<Rules>): Settings {
    const own = hasOwnStatus(recovery);
    this.passesStatus ||= own;
    const set = (key: string, value: string | undefined): Settings => ({
      header: { key, value },
      append_action: OVERWRITE,
    });
    return extension('redirect', 'http.custom_response.redirect_policy.v3.RedirectPolicy', {
      uri: `${this.context.listener.tls.length ? 'https' : 'http'}://${own ? OWN_STATUS_HOST : ANY_HOST}/`,
      status_code: !own && typeof recovery.status === 'number' ? recovery.status : undefined,
      request_headers_to_add: [
        set(PAGE_HEADER, this.nameOf(recovery)),
        this.sharing.share('failed_request', set(REQUEST_HEADER, fromMetadata(REQUEST_KEY).command)),
        // The failed route may have removed it, and Envoy finds no route without it.
        this.sharing.share('any_proto', set('x-forwarded-proto', '%REQ(:scheme)%')),
      ],
    });
  }
}

/** The first route of a request settles which filters run, and without this one the page's status is left alone. */
function ownStatusHost(): VirtualHost {
  const host: VirtualHost = {
    name: OWN_STATUS_HOST,
    domains: [OWN_STATUS_HOST],
    routes: [{ name: OWN_STATUS_HOST, match: { prefix: '/' }, direct_response: { status: 404 } }],
  };
  configureFilter(host, FILTER, typed('envoy.config.route.v3.FilterConfig', { disabled: true }));
  return why(host, { name: 'error pages that keep their own status start here' });
}
