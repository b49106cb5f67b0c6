import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { FleetSummary } from '../../src/report/fleet.js';
import { COMMAND, folderWith, haproxy, site, type Folder } from '../project/folder.js';

const GATE = '  http-request lua.gate';
const summaryOf = ({ read }: Folder): FleetSummary => JSON.parse(read('out/summary.json'));
const statuses = (folder: Folder): object =>
  Object.fromEntries(summaryOf(folder).configurations.map(({ name, status }) => [name, status]));
const many = (count: number): Record<string, string> =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`in/${at}/haproxy.cfg`, haproxy('', 9000 + at)]));

describe('batch', () => {
  test('records bad files, converts the others, and ranks what holds them back', () => {
    const folder = folderWith({
      'in/a/edge.cfg': haproxy(),
      'in/a/edge.conf': site('shop'),
      'in/b.cfg': haproxy(GATE),
      'in/c.cfg': haproxy(`  http-request lua.audit\n${GATE}`),
      'in/broken.conf': 'server { listen 80;',
      'in/nginx.conf.j2': 'server {\n{% if tls %}\n  listen {{ port }};\n{% endif %}\n}',
    });
    const { status, stderr } = folder.run('batch in -o out');
    expect(status).toBe(1);
    expect(stderr).toMatch(/failed {2}broken.conf: broken.conf:1:/);
    expect(statuses(folder)).toEqual({
      'a/edge.cfg': 'ready',
      'a/edge.conf': 'ready',
      'b.cfg': 'blocked',
      'c.cfg': 'blocked',
      'broken.conf': 'failed',
      'nginx.conf.j2': 'template',
    });
    expect(summaryOf(folder).unmapped[0]).toMatchObject({ name: 'http-request lua.gate', configurations: 2 });
    expect(Object.keys(folder.contents('out/a'))).toEqual(
      ['edge.cfg', 'edge.conf'].flatMap((name) => [`${name}.envoy.yaml`, `${name}.report.html`, `${name}.report.json`]),
    );
  });

  test('gives the same bytes in another place, on other threads and in another environment', () => {
    const files = {
      ...many(6),
      'in/env.cfg': haproxy('  http-request set-header X-Zone "${ZONE-none}"'),
      'in/shop.conf': site('shop', '    include /srv/shared/headers.conf;'),
    };
    const here = folderWith({ ...files, 'shared/headers.conf': 'add_header X-Shared 1;' });
    const there = folderWith({ ...files, 'far/away/headers.conf': 'add_header X-Shared 1;' });
    here.run('batch in -o out -j 1 --map-path /srv/shared=shared');
    there.run(`batch ${there.path}/in -o in/out -j 3 --map-path /srv/shared=${there.path}/far/away`, {
      ZONE: 'leaked',
    });
    expect(there.contents('in/out')).toEqual(here.contents('out'));
    expect(here.read('out/shop.conf.envoy.yaml')).toMatch(/x-shared/i);
  });

  test('reads nothing outside its folder', () => {
    const folder = folderWith({ 'outside.conf': 'add_header X-Outside 1;' });
    folder.write({ 'in/shop.conf': site('shop', `    include ../outside.conf; include ${folder.path}/outside.conf;`) });
    folder.run('batch in -o out');
    expect(JSON.parse(folder.read('out/shop.conf.report.json')).filesRead).toEqual(['shop.conf']);
  });

  test('a waiver of a line is for one file, and a stale waiver is reported', () => {
    const folder = folderWith({ 'in/haproxy.cfg': haproxy(GATE), 'in/b/haproxy.cfg': haproxy(GATE) });
    const { status, stderr } = folder.run('batch in -o out --waive haproxy.cfg:5 --waive cache --strict');
    expect(statuses(folder)).toEqual({ 'haproxy.cfg': 'ready', 'b/haproxy.cfg': 'blocked' });
    expect(stderr).toContain('the waiver "cache" is stale');
    expect(status).toBe(1);
  });

  test('removes what it wrote for a source that is gone, and keeps the files of one that broke', () => {
    const folder = folderWith({ 'in/a.cfg': haproxy(), 'in/b.conf': site('b'), 'out/mine.envoy.yaml': 'admin: {}' });
    folder.run('batch in -o out --reports json');
    rmSync(join(folder.path, 'in/a.cfg'));
    folder.write({ 'in/b.conf': 'server {' });
    folder.run('batch in -o out');
    expect(Object.keys(folder.contents('out'))).toEqual([
      'b.conf.envoy.yaml',
      'b.conf.report.json',
      'index.html',
      'mine.envoy.yaml',
      'summary.json',
    ]);
  });

  test.each([
    'batch in -o in',
    'batch none -o out',
    'batch empty -o out',
    'batch in -o out --admin nowhere',
    'check in --golden none',
    'check empty',
  ])('%s is bad usage', (line) => {
    const folder = folderWith({ 'in/a.cfg': haproxy(), 'empty/notes.txt': '' });
    expect(folder.run(line).status).toBe(2);
    expect(Object.keys(folder.contents('.'))).toHaveLength(2);
  });

  test('a kill leaves only whole files', async () => {
    const folder = folderWith(many(400));
    const args = [COMMAND, 'batch', 'in', '-o', 'out', '-j', '2', '--format', 'json'];
    const child = spawn(process.execPath, args, { cwd: folder.path, env: { ...process.env, TMPDIR: folder.path } });
    await once(child.stderr, 'data');
    child.kill('SIGKILL');
    await once(child, 'exit');
    const files = Object.entries(folder.contents('out'));
    expect(files.length).toBeGreaterThan(0);
    expect(files.length).toBeLessThan(1200);
    for (const [name, text] of files) expect(text, name).toMatch(name.endsWith('.json') ? /\n\}\n$/ : /<\/html>\n$/);
  });
});

describe('check', () => {
  test('passes on a batch with the same flags, shows a change, and updates all of the batch', () => {
    const source = (value: string): string => haproxy(`  http-request set-header X-Zone "\${ZONE}-${value}"`);
    const folder = folderWith({ 'in/a.cfg': source('one'), 'in/b.conf': site('b') });
    const flags = '--env ZONE=eu --no-lua --admin 9901';
    expect(folder.run(`batch in -o out --format json ${flags}`).status).toBe(0);
    expect(folder.run(`check in --golden out ${flags}`)).toMatchObject({ status: 0, stdout: '' });

    folder.write({ 'in/a.cfg': source('<two>') });
    const { status, stdout } = folder.run(`check in --golden out --junit junit.xml ${flags}`);
    expect(status).toBe(1);
    expect(stdout).toMatch(/^-.*"eu-one"[^]*^\+.*"eu-<two>"/m);
    expect(folder.read('junit.xml')).toMatch(/<testsuites .*tests="3" failures="1"[^]*<failure [^]*eu-&lt;two&gt;/);

    expect(folder.run(`check in --golden out --update ${flags}`).status).toBe(0);
    folder.run(`batch in -o fresh --format json ${flags}`);
    expect(folder.contents('out')).toEqual(folder.contents('fresh'));
  });
});

test('a waiver is stale only if no configuration of the whole project needs it', () => {
  const waivers = ['http-request lua.gate', 'cache']
    .map((name) => `\n  - { directive: ${name}, reason: Agreed }`)
    .join('');
  const folder = folderWith({
    'in/envoy-migrate.yaml': `version: 1\nwaivers:${waivers}`,
    'in/a/a.cfg': haproxy(GATE),
    'in/b/b.cfg': haproxy(),
  });
  expect(folder.run('check in --update').stderr.match(/^warning.*/gm)).toEqual([
    expect.stringContaining('envoy-migrate.yaml:4: the waiver "cache"'),
  ]);
  expect(folder.run('check in/b --project in/envoy-migrate.yaml -q')).toMatchObject({
    status: 0,
    stdout: '',
    stderr: '',
  });
});

describe('a single translation', () => {
  const files = {
    'envoy-migrate.yaml': `version: 1
options: { format: json, strict: true }
env: { PORT: 9005 }
patch: patch.yaml
sources:
  - files: [edge/global.cfg, edge/web.cfg]
    waivers: [{ directive: http-request lua.gate, reason: Retired }]`,
    'patch.yaml': 'clusters:\n  - { name: app, per_connection_buffer_limit_bytes: 4242 }',
    'edge/global.cfg': 'global\n  daemon\n',
    'edge/web.cfg': haproxy(GATE).replace('9001', '"${PORT}"'),
  };

  test.each(['edge/web.cfg', 'envoy-migrate.yaml', '--project envoy-migrate.yaml'])(
    'takes its settings from the project: %s',
    (line) => {
      const { status, stdout, stderr } = folderWith(files).run(line);
      expect(status).toBe(0);
      expect(stdout).toContain('"port_value": 9005');
      expect(stdout).toContain('"per_connection_buffer_limit_bytes": 4242');
      expect(stderr).toMatch(/Waived: Retired[^]*edge\/global.cfg/);
    },
  );

  test('lets flags win, and can do without the project', () => {
    const folder = folderWith(files);
    expect(folder.run('edge/web.cfg --env PORT=9006 --format yaml').stdout).toContain('port_value: 9006');
    expect(folder.run('edge/web.cfg --no-project').stderr).toMatch(/^blocked/);
  });
});
