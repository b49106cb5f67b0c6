// Filters that act on some routes only. Envoy's own switch, `disabled`, is read from the first route of a request and
// not again after a re-route, so every filter stays in the chain and is configured by the route instead.
import { commonest } from '../../model/collections.js';
import { why } from '../annotation.js';
import {
  extension,
  typed,
  type Extension,
  type Route,
  type Settings,
  type TypedConfig,
  type VirtualHost,
} from '../resources.js';
import { configureFilter } from './context.js';

/** One setting of a filter for each route, written only where it differs from what the route would inherit. */
export class RouteSetting<Setting> {
  private readonly byRoute = new Map<string, Setting>();
  private readonly indifferent = new Set<string>();

  /** `usual` is what the filter itself is configured with. */
  constructor(
    private readonly filter: string,
    private readonly usual: Setting,
    private readonly spell: (setting: Setting) => TypedConfig,
    private readonly otherwise: Setting,
  ) {}

  set({ name }: Route, setting: Setting): void {
    this.byRoute.set(name, setting);
  }

  /** Any setting will do for this route. */
  leave({ name }: Route): void {
    this.indifferent.add(name);
  }

  place(host: VirtualHost): void {
    const of = ({ name }: Route): Setting => this.byRoute.get(name) ?? this.otherwise;
    const routes = host.routes.filter(({ name }) => !this.indifferent.has(name));
    if (routes.some((route) => of(route) !== this.usual)) {
      const inherited = commonest([this.usual, ...routes.map(of)]) ?? this.usual;
      if (inherited !== this.usual) configureFilter(host, this.filter, this.spell(inherited));
      for (const route of routes)
        if (of(route) !== inherited) configureFilter(route, this.filter, this.spell(of(route)));
    }
    this.byRoute.clear();
    this.indifferent.clear();
  }
}

const skip = (): Settings => ({ action: extension('skip', 'filters.common.matcher.action.v3.SkipFilter') });

export const skipAlways = (): Settings => ({ on_no_match: skip() });
export const skipNever = (): Settings => ({});

export function skipWithHeader(header_name: string): Settings {
  const input = extension(header_name, 'envoy.type.matcher.v3.HttpRequestHeaderMatchInput', { header_name });
  const predicate = { single_predicate: { input, value_match: { safe_regex: { google_re2: {}, regex: '.*' } } } };
  return { matcher_list: { matchers: [{ predicate, on_match: skip() }] } };
}

/** The filter, left out for the requests that `matcher` skips. */
export function gated(filter: Extension, matcher: Settings, reason: string): Extension {
  const config = why({ extension_config: filter, xds_matcher: matcher }, { xds_matcher: reason });
  return extension(filter.name, 'common.matching.v3.ExtensionWithMatcher', config);
}

export const gateForRoute = (xds_matcher: Settings): TypedConfig =>
  typed('common.matching.v3.ExtensionWithMatcherPerRoute', { xds_matcher });
