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

const forwarding = (host: VirtualHost): Route[] => host.routes.filter((route) => route.route);

export function hoistToHost(host: VirtualHost): void {
  hoistEnding(host, ALL, host.routes);
  hoistEnding(host, UPSTREAM, forwarding(host));
}

/** The virtual host's mutations run after the route's, so an ending that all routes share can move there. */
function hoistEnding(host: VirtualHost, filter: string, routes: readonly Route[]): void {
  if (routes.length < 2) return;
  const lists = routes.map((route) => mutationsAt(route, filter));
  const [first = []] = lists;
  let shared = 0;
  while (shared < first.length && lists.every((list) => same(list.at(-1 - shared), first.at(-1 - shared)))) shared++;
  if (!shared) return;
  setMutations(host, filter, first.slice(-shared));
  for (const route of routes) setMutations(route, filter, mutationsAt(route, filter).slice(0, -shared));
}

/** A header that every route takes from its upstream's responses, and that none puts back, is the filter's to remove. */
export function hoistToFilter(hosts: readonly VirtualHost[], filters: Filters): void {
  const lists = new Set<readonly HeaderMutation[]>();
  for (const host of hosts) {
    const common = mutationsAt(host, UPSTREAM);
    for (const route of forwarding(host)) {
      const own = mutationsAt(route, UPSTREAM);
      lists.add(own.length ? [...own, ...common] : common);
    }
  }
  const [first = []] = lists;
  const removes = (one: HeaderMutation, key: string): boolean => 'remove' in one && one.remove === key;
  const adds = (one: HeaderMutation, key: string): boolean => 'append' in one && one.append.header.key === key;
  const keys = [...new Set(first.flatMap((one) => ('remove' in one ? one.remove : [])))].filter((key) =>
    [...lists].every((list) => list.some((one) => removes(one, key)) && !list.some((one) => adds(one, key))),
  );
  if (!keys.length) return;
  const mutations = { response_mutations: keys.map((remove) => ({ remove })) };
  const filter = extension(UPSTREAM, FILTER, { mutations });
  filters.upstream.set(UPSTREAM, why(filter, { name: 'what the source kept from its clients' }));
  const stays = (one: HeaderMutation): boolean => !('remove' in one && keys.includes(one.remove));
  for (const host of hosts) {
    for (const scope of [host, ...forwarding(host)]) {
      const own = mutationsAt(scope, UPSTREAM);
      if (own.length) setMutations(scope, UPSTREAM, own.filter(stays));
    }
  }
}
