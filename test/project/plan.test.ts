import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planFleet } from '../../src/project/plan.js';
import { folderWith, haproxy, site } from './folder.js';

const namesIn = (path: string): string[] => planFleet(path, {}).jobs.map(({ name }) => name);

test('finds configurations by their content, broken ones and templates too', () => {
  const { path } = folderWith({
    edge: haproxy(),
    'shop.txt': `# The shop\n${site('shop')}`,
    'broken.conf': 'server { listen 80',
    'haproxy.cfg.j2': `{% if tls %}\n${haproxy()}{% endif %}`,
    'README.md': `# Proxies\n\nFor example:\n\n\`\`\`\n${site('a')}\`\`\`\n`,
    'setup.sh': `#!/bin/sh\ncat <<EOF\n${haproxy()}EOF\n`,
    'main.js': 'const server = { listen: 80 };\n',
    'redis.conf': 'bind 127.0.0.1\n',
    '.git/edge': haproxy(),
  });
  const { jobs, skipped } = planFleet(path, {});
  expect(jobs.map(({ name }) => name)).toEqual(['broken.conf', 'edge', 'haproxy.cfg.j2', 'shop.txt']);
  expect(skipped.map(({ file }) => file)).toEqual(['README.md', 'redis.conf', 'setup.sh']);
});

test('an included file is no configuration of its own, through a link or from a broken file either', () => {
  const { path } = folderWith({
    'a/nginx.conf': 'events {}\ninclude http.conf;',
    'a/http.conf': 'http { include /etc/nginx/sites-enabled/*; # include spare.conf;\n}',
    'a/sites-available/shop': site('shop', 'include proxy.conf;'),
    'a/sites-enabled/.keep': '',
    'a/proxy.conf': 'proxy_buffering off;',
    'a/spare.conf': site('spare'),
    'b/nginx.conf': 'http { include conf.d/*.conf;',
    'b/conf.d/blog.conf': site('blog'),
  });
  symlinkSync('../sites-available/shop', join(path, 'a/sites-enabled/shop'));
  expect(namesIn(path)).toEqual(['a/nginx.conf', 'a/spare.conf', 'b/nginx.conf']);
  expect(planFleet(path, {}).skipped).toEqual([]);
});

test('of files that include each other, one is kept', () => {
  const { path } = folderWith({ 'a.conf': `include *.conf;\n${site('a')}`, 'b.conf': `include *.conf;\n${site('b')}` });
  expect(namesIn(path)).toEqual(['a.conf']);
});

test('a link out of the folder is listed and not followed', () => {
  const { path } = folderWith({ 'in/a.cfg': haproxy(), 'other/b.cfg': haproxy() });
  symlinkSync('../other/b.cfg', join(path, 'in/b.cfg'));
  symlinkSync('.', join(path, 'in/loop'));
  expect(planFleet(join(path, 'in'), {})).toMatchObject({ jobs: [{ name: 'a.cfg' }], skipped: [{ file: 'b.cfg' }] });
});

test('a project file rules its folder, and the command line wins over it', () => {
  const { path } = folderWith({
    'envoy-migrate.yaml': 'version: 1\nexclude: [old]\nenv: { A: top }',
    'a.cfg': haproxy(),
    'old/b.cfg': haproxy(),
    'parts/envoy-migrate.yaml': `version: 1
options: { format: json, lua: false }
env: { A: project, B: project, C: 1.10 }
sources:
  - { name: edge, files: [global.cfg, conf.d], env: { A: source } }`,
    'parts/global.cfg': 'global\n',
    'parts/conf.d/web.cfg': haproxy(),
    'parts/unlisted.cfg': haproxy(),
  });
  const { jobs, folder } = planFleet(path, { env: { B: 'flag' }, format: 'yaml' });
  expect(jobs).toMatchObject([
    { name: 'a.cfg', settings: { env: { A: 'top', B: 'flag' } } },
    {
      name: 'parts/edge',
      files: [join(folder, 'parts/global.cfg'), join(folder, 'parts/conf.d/web.cfg')],
      settings: { format: 'yaml', lua: false, env: { A: 'source', B: 'flag', C: '1.10' } },
    },
  ]);
});
