import { expect, it } from 'vitest';
import { suggest } from '../../src/input/spelling.js';

it.each([
  ['proxy_pas', 'proxy_pass'],
  ['lsiten', 'listen'],
  ['Listen', 'listen'],
  ['proxy-set-header', 'proxy_set_header'],
  ['listen', undefined],
  ['lua', undefined],
  ['proxy_cache', undefined],
])('suggests for %s: %s', (word, meant) => {
  expect(suggest(word, ['listen', 'log', 'proxy_pass', 'proxy_set_header'])).toBe(meant);
});
