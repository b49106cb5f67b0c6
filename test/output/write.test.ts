import { chmodSync, linkSync, lstatSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../../src/output/write.js';
import { folderWith } from '../project/folder.js';

test('makes folders, keeps the mode of what it replaces, and leaves nothing else', () => {
  const { path, contents } = folderWith({ old: 'old' });
  chmodSync(join(path, 'old'), 0o600);
  writeFiles(['old', 'a/b/new'].map((name) => ({ path: join(path, name), content: 'new' })));
  expect(contents('.')).toEqual({ old: 'new', 'a/b/new': 'new' });
  expect(statSync(join(path, 'old')).mode & 0o777).toBe(0o600);
});

test('a link stays a link', () => {
  const { path, read } = folderWith({ real: 'old' });
  symlinkSync('real', join(path, 'link'));
  writeFiles([{ path: join(path, 'link'), content: 'new' }]);
  expect([lstatSync(join(path, 'link')).isSymbolicLink(), read('real')]).toEqual([true, 'new']);
});

test.each([
  ['input', /one of the inputs/],
  ['soft', /one of the inputs/],
  ['hard', /one of the inputs/],
  ['first', /two outputs/],
  ['folder', /is a folder/],
  ['input/below', /not a folder/],
])('when %s cannot be written, nothing changes', (second, reason) => {
  const { path, contents } = folderWith({ first: 'old', input: 'source', 'folder/x': '' });
  symlinkSync('input', join(path, 'soft'));
  linkSync(join(path, 'input'), join(path, 'hard'));
  const before = contents('.');
  const files = ['first', second].map((name) => ({ path: join(path, name), content: 'new' }));
  expect(() => writeFiles(files, { inputs: [join(path, 'input')] })).toThrow(reason);
  expect(contents('.')).toEqual(before);
});
