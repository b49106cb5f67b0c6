import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { goldenSuite, type CheckOptions } from '../../src/project/check.js';
import { folderWith, haproxy, site, type Folder } from './folder.js';

const problems = ({ path }: Folder, options?: CheckOptions): string[] =>
  goldenSuite(path, options).flatMap(({ run }) => run());

function withGoldens(files: Record<string, string>): Folder {
  const folder = folderWith(files);
  expect(problems(folder, { update: true })).toEqual([]);
  return folder;
}

test('golden files are missing, then written, then the same', () => {
  const folder = folderWith({ 'a/edge.cfg': haproxy() });
  expect(problems(folder)).toEqual([
    expect.stringMatching(/^a\/edge.cfg.envoy.yaml: .* missing/),
    expect.stringMatching(/^a\/edge.cfg.report.json: .* missing/),
  ]);
  problems(folder, { update: true });
  expect(problems(folder)).toEqual([]);
  expect(goldenSuite(join(folder.path, 'a')).flatMap(({ run }) => run())).toEqual([]);
});

test('a change shows as a unified diff', () => {
  const folder = withGoldens({ 'edge.cfg': haproxy() });
  folder.write({ 'edge.cfg': haproxy('', 9002) });
  const [config, report] = problems(folder);
  expect(config).toMatch(/^--- a\/edge.cfg.envoy.yaml\n\+\+\+ b\/edge.cfg.envoy.yaml\n@@ [^]*\n-.*9001[^]*\n\+.*9002/);
  expect(report).toContain('+      "text": "server one 127.0.0.1:9002"');
});

test('a changed secret fails the check and is not shown', () => {
  const keyed = (key: string): string => haproxy(`  http-request set-header X-Api-Key ${key}`);
  const folder = withGoldens({ 'edge.cfg': keyed('first-key-1') });
  folder.write({ 'edge.cfg': keyed('second-key-2') });
  expect(problems(folder)).toEqual(['edge.cfg.envoy.yaml: differs in a secret, which is not shown']);
});

test('an update removes orphaned golden files, but no file that somebody else wrote', () => {
  const folder = withGoldens({ 'a.cfg': haproxy(), 'b.cfg': haproxy() });
  rmSync(join(folder.path, 'b.cfg'));
  folder.write({ 'mine.envoy.yaml': 'admin: {}', 'b.cfg.routes.yaml': '' });
  expect(problems(folder)).toEqual(Array(4).fill(expect.stringContaining('orphaned')));
  expect(problems(folder, { update: true })).toHaveLength(2);
  expect(Object.keys(folder.contents('.')).filter((name) => !name.startsWith('a.'))).toEqual([
    'b.cfg.routes.yaml',
    'mine.envoy.yaml',
  ]);
});

test('an include with a wildcard does not take in the golden files', () => {
  const folder = withGoldens({ 'main.conf': `include main.conf?*;\n${site('shop')}` });
  expect(problems(folder)).toEqual([]);
});

test('a source that cannot be read is a problem, and keeps its golden files', () => {
  const folder = withGoldens({ 'shop.conf': site('shop') });
  folder.write({ 'shop.conf': 'server {' });
  expect(problems(folder, { update: true })).toEqual([expect.stringMatching(/^shop.conf: shop.conf:1:/)]);
  expect(Object.keys(folder.contents('.'))).toHaveLength(3);
});

const ROUTED = haproxy(`  http-request deny if { path_beg /admin } !{ src 10.0.0.0/8 }
  http-request redirect location /new if { path /old }
  http-request set-header X-Edge 1
  http-request del-header X-Debug
  http-request set-path /v1%[path]`);

test('route tests pass', () => {
  const tests = `version: 1
tests:
  - request: { url: /a?b, headers: { X-Debug: 1 } }
    expect: { upstream: app, path: /v1/a?b, requestHeaders: { X-Edge: 1, X-Debug: null } }
  - { request: /admin, expect: { status: 403 } }
  - { request: { url: /admin, client: 10.1.1.1 }, expect: { upstream: '127.0.0.1:9001' } }
  - { request: /old, expect: { outcome: redirect, location: /new } }`;
  expect(problems(withGoldens({ 'edge.cfg': ROUTED, 'edge.cfg.routes.yaml': tests }))).toEqual([]);
});

test.each([
  ['{ request: /a, expect: { path: /a } }', /routes.yaml:3: GET \/a\n {2}path: expected "\/a", got "\/v1\/a"/],
  ['{ request: /admin, expect: { upstream: app } }', /expected "app", got none\n {2}edge.cfg:5 .* answers 403/],
  ['{ request: /admin, expect: { requestHeaders: { X-Debug: null } } }', /outcome: expected "forward"/],
  ['{ request: "http://a:1/", expect: { status: 200 } }', /nothing listens/],
  ['{ request: /a, expect: { upstrem: app } }', /routes.yaml:3:\d+: unknown key "upstrem"/],
  ['{ request: /a, expect: {} }', /must not be empty/],
])('the route test %s fails', (one, message) => {
  const folder = folderWith({ 'edge.cfg': ROUTED, 'edge.cfg.routes.yaml': `version: 1\ntests:\n  - ${one}` });
  expect(problems(folder, { update: true })).toEqual([expect.stringMatching(message)]);
});
