import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { planFleet } from '../../src/project/plan.js';
import { folderWith, haproxy } from './folder.js';

const BASE = 'global\ndefaults\n  mode http\n';
const FRONT = 'frontend web\n  bind :80\n  default_backend app\n';
const BACK = 'backend app\n  server one 127.0.0.1:9001\n';
const listen = (name: string): string => `listen ${name}\n  bind :81\n  server one 127.0.0.1:9001\n`;

test.each<[string, Record<string, string>, string[]]>([
  [
    'a main file with its drop-in folder',
    { 'haproxy.cfg': BASE, 'conf.d/b.cfg': listen('b'), 'conf.d/a.cfg': 'userlist staff\n  user ann\n' },
    ['haproxy.cfg conf.d/a.cfg conf.d/b.cfg'],
  ],
  [
    "files that need each other's backends, the defaults first",
    { 'back.cfg': BACK, 'front.cfg': FRONT, 'global.cfg': BASE },
    ['global.cfg back.cfg front.cfg'],
  ],
  [
    'a file of defaults with those beside it, and a folder of the backends that they use',
    { '10-global.cfg': BASE, 'haproxy.cfg': FRONT, 'pools/app.cfg': BACK, 'other/haproxy.cfg': haproxy() },
    ['10-global.cfg haproxy.cfg pools/app.cfg', 'other/haproxy.cfg'],
  ],
  ['not whole files side by side', { 'a.cfg': BASE + listen('a'), 'b.cfg': listen('b') }, ['a.cfg', 'b.cfg']],
  [
    'not files whose sections clash',
    { 'conf.d/a.cfg': haproxy(), 'conf.d/b.cfg': FRONT },
    ['conf.d/a.cfg', 'conf.d/b.cfg'],
  ],
])('joins %s', (_, files, expected) => {
  const { folder, jobs, skipped } = planFleet(folderWith(files).path, {});
  expect(jobs.map((job) => job.files.map((file) => relative(folder, file)).join(' '))).toEqual(expected);
  expect(skipped).toEqual([]);
});
