import { describe, expect, it } from 'vitest';
import { translate } from '../../src/index.js';
import { at, objectsOf, visit, type JsonObject } from '../../src/verify/json.js';
import { folderWith, runVerify } from './verify-command.js';

const SOURCES = {
  'haproxy.cfg': `defaults
  mode http
  timeout connect 1s
  timeout client 10s
  timeout server 10s
frontend web
  bind :80
  http-request deny if { path_beg /admin } !{ src 10.0.0.0/8 }
  http-request set-header X-Tier edge
  use_backend next if { path_beg /api/v2/ }
  use_backend api if { path_beg /api/ }
  default_backend site
backend next
  server a next.example:8080 check
backend api
  server a api.example:8080 check
backend site
  server a site.example:8080 check
`,
  'nginx.conf': `upstream next { server next.example:8080; }
upstream api { server api.example:8080; }
upstream site { server site.example:8080; }
server {
  listen 80;
  proxy_set_header X-Tier edge;
  location /admin { allow 10.0.0.0/8;
    deny all;
    proxy_pass http://site; }
  location /api/v2/ { proxy_pass http://next; }
  location /api/ { proxy_pass http://api; }
  location / { proxy_pass http://site; }
}
`,
};

function editRoutes(config: JsonObject, edit: (routes: JsonObject[]) => JsonObject[]): void {
  visit(config, (node) => void (node.routes &&= edit(objectsOf(node.routes))));
}

const goesTo =
  (cluster: string) =>
  (route: JsonObject): boolean =>
    at(route, 'route', 'cluster') === cluster;

interface Fault {
  readonly fault: string;
  readonly seed: (config: JsonObject) => void;
  readonly shows: object;
  /** Part of the source line that the difference must point at. */
  readonly line: RegExp;
}

const FAULTS: readonly Fault[] = [
  {
    fault: 'a wrong cluster',
    seed: (config) => visit(config, (node) => void (node.cluster === 'api' && (node.cluster = 'site'))),
    shows: { aspect: 'upstream', source: 'api.example:8080', envoy: 'site.example:8080' },
    line: /api/,
  },
  {
    fault: 'a dropped header',
    seed: (config) =>
      visit(config, (node) => {
        for (const [key, list] of Object.entries(node))
          if (Array.isArray(list))
            node[key] = list.filter(
              (item) => (at(item, 'header', 'key') ?? at(item, 'append', 'header', 'key')) !== 'x-tier',
            );
      }),
    shows: { aspect: 'request header x-tier', source: 'edge' },
    line: /X-Tier/,
  },
  {
    fault: 'a lost deny',
    seed: (config) =>
      editRoutes(config, (routes) => routes.filter((route) => at(route, 'direct_response', 'status') !== 403)),
    shows: { aspect: 'status', source: '403', envoy: '200' },
    line: /deny/,
  },
  {
    fault: 'two routes swapped',
    seed: (config) =>
      editRoutes(config, (routes) => {
        const [a, b] = [routes.findIndex(goesTo('next')), routes.findIndex(goesTo('api'))];
        return routes.with(a, routes[b] ?? {}).with(b, routes[a] ?? {});
      }),
    shows: { aspect: 'upstream', source: 'next.example:8080', envoy: 'api.example:8080' },
    line: /v2/,
  },
];

describe.each(Object.entries(SOURCES))('verify --envoy-config against %s', (name, source) => {
  function check(seed: Fault['seed']) {
    const config = JSON.parse(translate(source, { format: 'json' }).config) as JsonObject;
    seed(config);
    return runVerify(
      [name, '--envoy-config', 'envoy.json'],
      folderWith({ [name]: source, 'envoy.json': JSON.stringify(config) }),
    );
  }

  it('passes the translation as it is, and reaches every rule', async () => {
    const { status, stdout, result } = await check(() => undefined);
    expect(status, stdout).toBe(0);
    expect(result).toMatchObject({ unexpected: 0, unreached: [] });
    expect(result?.same).toBeGreaterThan(40);
  });

  it.each(FAULTS)('catches $fault', async ({ seed, shows, line }) => {
    const { status, stdout, result } = await check(seed);
    const found = {
      verdict: 'unexpected',
      file: name,
      text: expect.stringMatching(line),
      curl: expect.stringMatching(/^curl /),
    };
    expect(result?.differences).toContainEqual(expect.objectContaining({ ...found, ...shows }));
    expect(stdout).toMatch(new RegExp(`^unexpected +${name}:\\d+`));
    expect(status).toBe(1);
  });
});
