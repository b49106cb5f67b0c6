// Where edits of response headers are written: on the route, or once for its virtual host or its listener.
import { same } from '../../model/key.js';
import { why } from '../annotation.js';
import { extension, typed, type HeaderMutation, type Route, type RouteScope, type VirtualHost } from '../resources.js';
import { configureFilter } from './context.js';
import type { Filters } from './filters.js';

const ALL = 'response_headers';
const UPSTREAM = 'upstream_response_headers';
const FILTER = 'filters.http.header_mutation.v3.HeaderMutation';
const PER_ROUTE = typed(`${FILTER}PerRoute`)['@type'];

function mutationsAt(scope: RouteScope, filter: string): HeaderMutation[] {
  const mutations = scope.typed_per_filter_config?.[filter]?.mutations;
  return (mutations as { response_mutations: HeaderMutation[] } | undefined)?.response_mutations ?? [];
}

function setMutations(scope: RouteScope, filter: string, response_mutations: HeaderMutation[]): void {
  if (response_mutations.length)
    return configureFilter(scope, filter, { '@type': PER_ROUTE, mutations: { response_mutations } });
  const configs = scope.typed_per_filter_config;
  let others: RouteScope['typed_per_filter_config'];
  for (const name in configs) if (name !== filter && configs[name]) (others ??= {})[name] = configs[name];
  scope.typed_per_filter_config = others;
}

/** `upstream` is for the responses of upstreams, and `all` for Envoy's own as well. */
export function placeMutations(
  route: Route,
  upstream: HeaderMutation[],
  all: HeaderMutation[],
  filters: Filters,
): void {
  if (upstream.length) {
    if (!filters.upstream.has(UPSTREAM)) filters.upstream.set(UPSTREAM, extension(UPSTREAM, FILTER));
    setMutations(route, UPSTREAM, upstream);
  }
  if (all.length) {
    filters.use('responseHeaders', ALL, () => extension(ALL, FILTER));
    setMutations(route, ALL, all);
  }
}

export function hoistToHost(host: VirtualHost): void {
  hoistEnding(host, ALL, host.routes);
  hoistEnding(
    host,
    UPSTREAM,
    host.routes.filter(({ route }) => route),
  );
}

/** The virtual host's mutations run after the route's, so an ending that all routes share can move there. */
function hoistEnding(host: VirtualHost, filter: string, routes: readonly Route[]): void {
  if (routes.length < 2 || !routes.every((route) => route.typed_per_filter_config?.[filter])) return;
  const lists = routes.map((route) => mutationsAt(route, filter));
  const [first = []] = lists;
  let shared = 0;
  while (shared < first.length && lists.every((list) => same(list.at(-1 - shared), first.at(-1 - shared)))) shared++;
  if (!shared) return;
  setMutations(host, filter, first.slice(-shared));
  for (const route of routes) setMutations(route, filter, mutationsAt(route, filter).slice(0, -shared));
}

/** Takes the headers from the responses of every upstream. */
export function hideInFilter(keys: readonly string[], filters: Filters): void {
  if (!keys.length) return;
  const mutations = { response_mutations: keys.map((remove) => ({ remove })) };
  const filter = extension(UPSTREAM, FILTER, { mutations });
  filters.upstream.set(UPSTREAM, why(filter, { name: 'what the source kept from its clients' }));
}
