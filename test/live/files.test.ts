// Files whose names come from the path: one script serves every route.
import { expect, test } from 'vitest';
import { test as ask, textMatch } from '../../src/model/tests.js';
import { concat, convert, literal, part } from '../../src/model/values.js';
import { http, lowered, rule } from '../envoy/models.js';
import { withRig } from './rig.js';

const PATH = part('normalPath');
const without = (length, path) => convert(path, { kind: 'dropPrefix', length });

function site(root) {
  const serves = (prefix, path) =>
    rule(
      { kind: 'file', root, path, types: new Map(), defaultType: 'text/plain' },
      { when: ask(PATH, textMatch('prefix', prefix)) },
    );
  return http([
    serves('/fixed', literal('/a.txt')),
    serves('/bare/', without(5, concat(PATH, '.txt'))),
    serves('/end/', concat('/a.', without(5, PATH))),
    serves('/twice/', concat('//', without(7, PATH))),
    serves('/', PATH),
  ]);
}

test('each route finds its file, and an escaped question mark or a name below a file finds none', () =>
  withRig(async (rig) => {
    rig.sandbox.write('a.txt', 'text');
    await rig.start(site(rig.sandbox.folder));
    for (const path of ['/a.txt', '/fixed%3F?q', '/bare/a?q', '/end/txt', '/twice/a.txt'])
      expect((await rig.send(path)).text).toBe('text');
    for (const path of ['/a.txt%3Fb', '/bare/a.txt%3F', '/end/txt%3f', '/a.txt/', '/a.txt/b'])
      expect((await rig.send(path)).status).toBe(404);
    const posted = async (path) => (await rig.send(path, { method: 'POST' })).status;
    expect([await posted('/bare/a'), await posted('/bare/b'), await posted('/b.txt')]).toEqual([405, 404, 404]);
    const { typed_config } = lowered(site('/www')).manager.http_filters.find(({ name }) => name === 'edit_request');
    expect(Object.keys(typed_config.source_codes)).toEqual(['find_file']);
  }));
