import { describe, expect, test } from 'vitest';
import { shared } from '../../src/envoy/annotation.js';
import { extension, type Bootstrap, type ConnectionManager, type Route } from '../../src/envoy/resources.js';
import { readPatch } from '../../src/output/patch-file.js';
import { applyPatches } from '../../src/output/patch.js';

const retry_policy = shared('retry', { num_retries: 2 });
const route = (name: string): Route => ({
  name,
  match: { prefix: `/${name}` },
  route: { cluster: name, timeout: '0s', retry_policy },
  request_headers_to_remove: ['x-secret'],
});
const listener = (name: string): Bootstrap['static_resources']['listeners'][number] => {
  const manager = extension('manager', 'filters.network.http_connection_manager.v3.HttpConnectionManager', {
    http_filters: [
      extension('guard', 'filters.http.rbac.v3.RBAC'),
      extension('router', 'filters.http.router.v3.Router'),
    ],
    route_config: { name, virtual_hosts: [{ name: 'shop', domains: ['*'], routes: [route('api'), route('app')] }] },
  });
  return { name, filter_chains: [{ filters: [manager] }] };
};
const BOOTSTRAP: Bootstrap = {
  static_resources: {
    listeners: [listener('plain'), listener('secure')],
    clusters: [{ name: 'api', connect_timeout: '5s', health_checks: [{ interval: '2s' }] }, { name: 'app' }],
  },
};

const patched = (...texts: string[]): Bootstrap =>
  applyPatches(
    BOOTSTRAP,
    texts.map((content) => readPatch({ file: 'patch.yaml', content })),
  );
const managers = ({ static_resources }: Bootstrap): ConnectionManager[] =>
  static_resources.listeners.map((one) => one.filter_chains?.[0]?.filters[0]?.typed_config as ConnectionManager);
const routes = (bootstrap: Bootstrap): Route[] =>
  managers(bootstrap).flatMap(({ route_config }) => route_config.virtual_hosts.flatMap((host) => host.routes));

describe('a patch', () => {
  test('may be written as a piece of a bootstrap', () => {
    const result = patched('node: { id: edge }\nstatic_resources: { clusters: [{ name: app, lb_policy: RANDOM }] }');
    expect(result).toMatchObject({ node: { id: 'edge' } });
    expect(result.static_resources.clusters?.[1]).toEqual({ name: 'app', lb_policy: 'RANDOM' });
    expect(() => patched('static_resources: { clusters: [{ name: gone }] }')).toThrow(/patch.yaml:1.*matches nothing/);
  });

  test('merges into the named cluster alone, removes what is null, and changes no input', () => {
    const before = JSON.stringify(BOOTSTRAP);
    const text = 'clusters: [{ name: api, connect_timeout: null, outlier_detection: { consecutive_5xx: 3 } }]';
    expect(patched(text).static_resources.clusters).toEqual([
      { name: 'api', health_checks: [{ interval: '2s' }], outlier_detection: { consecutive_5xx: 3 } },
      { name: 'app' },
    ]);
    expect(JSON.stringify(BOOTSTRAP)).toBe(before);
  });

  test('takes * in names, and applies in order', () => {
    const { clusters } = patched(
      'clusters: [{ name: "ap*", a: 1, b: 1 }]',
      'clusters: [{ name: app, b: 2 }]',
    ).static_resources;
    expect(clusters?.map(({ a, b }) => [a, b])).toEqual([
      [1, 1],
      [1, 2],
    ]);
  });

  test('changes a setting that routes share for the named route only', () => {
    const result = patched('routes: [{ name: api, $listener: secure, route: { retry_policy: { num_retries: 5 } } }]');
    expect(routes(result).map((one) => one.route?.retry_policy?.num_retries)).toEqual([2, 2, 5, 2]);
  });

  test('adds to a list unless told to replace it', () => {
    const [api, app] = routes(
      patched(`routes:
        - { name: api, request_headers_to_remove: [x-debug] }
        - { name: app, request_headers_to_remove: { $replace: [x-debug] } }`),
    );
    expect(api?.request_headers_to_remove).toEqual(['x-secret', 'x-debug']);
    expect(app?.request_headers_to_remove).toEqual(['x-debug']);
  });

  test('reaches the entries of a list without names', () => {
    const result = patched('clusters: [{ name: api, health_checks: [{ $each: true, timeout: 1s }] }]');
    expect(result.static_resources.clusters?.[0]?.health_checks).toEqual([{ interval: '2s', timeout: '1s' }]);
  });

  test('adds a filter before the router, or where it says, and removes one', () => {
    const result = patched(`connection_managers:
      - { name: plain, tracing: {}, http_filters: [{ name: cors, $add: true }, { name: first, $before: guard }] }
      - { name: secure, http_filters: [{ name: guard, $remove: true }] }`);
    const names = managers(result).map(({ http_filters }) => http_filters?.map(({ name }) => name));
    expect(names).toEqual([['first', 'guard', 'cors', 'router'], ['router']]);
    expect(managers(result).map(({ tracing }) => tracing)).toEqual([{}, undefined]);
  });

  test('adds a cluster and settings of the bootstrap', () => {
    const result = patched('clusters: [{ name: traces, $add: true }]\nbootstrap: { node: { locality: { zone: a } } }');
    expect(result.static_resources.clusters?.at(-1)).toEqual({ name: 'traces' });
    expect(result.node).toEqual({ locality: { zone: 'a' } });
  });

  test.each([
    [
      'clusters:\n  - name: api\n  - name: apu',
      'patch.yaml:3:5: "apu" matches nothing in clusters, which has api, app',
    ],
    ['routes: [{ name: nope }]', 'patch.yaml:1:10: "nope" matches nothing in routes'],
    ['virtual_hosts: [{ name: shop, $listener: nope }]', 'matches nothing in virtual_hosts'],
    ['connection_managers: [{ name: plain, http_filters: [{ name: cors }] }]', 'give it "$add: true"'],
    ['clusters: [{ name: api, $add: true }]', '"api" is already among the clusters'],
    ['clusters: [{ name: api, $delete: true }]', '"$delete" means nothing here'],
    ['cluster: [{ name: api }]', '"cluster" is not a part of a patch'],
    ['clusters: [{ connect_timeout: 1s }]', 'each entry of clusters needs a name'],
    ['clusters: [', 'patch.yaml:1:12: this patch is not YAML'],
    ['bootstrap: &a { loop: *a }', 'contains itself'],
    ['', 'a patch is a map'],
  ])('refuses %j', (text, message) => {
    expect(() => patched(text)).toThrow(message);
  });
});
