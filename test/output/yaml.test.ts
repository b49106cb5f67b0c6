import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { from, shared, why } from '../../src/envoy/annotation.js';
import { writeYaml } from '../../src/output/yaml.js';

const origin = { file: 'a.cfg', line: 3, column: 1, name: 'backend', text: 'backend app' };
const awkward = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom(
    'on',
    'No',
    '~',
    '1e3',
    '0x1f',
    '1_0',
    '- a',
    'a: b',
    '#',
    '*a',
    '1:30',
    '.5',
    '2001-01-01',
    '',
    '<<',
  ),
  fc.array(fc.string()).map((lines) => `${lines.join('\n')}\n`),
);

test('any data reads back the same, in YAML 1.1 and 1.2', () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { depthSize: 'small' },
      awkward,
      fc.integer(),
      fc.boolean(),
      fc.array(tie('tree')),
      fc.dictionary(fc.stringMatching(/^[@a-z.:]{1,9}$/), tie('tree'), { noNullPrototype: true }),
    ),
  }));
  fc.assert(
    fc.property(tree, (data) => {
      for (const version of ['1.1', '1.2']) expect(parse(writeYaml({ data }).text, { version })).toEqual({ data });
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('names the source above a resource, and gives its lines', () => {
  const { text, spans } = writeYaml({
    clusters: [from([origin], 'cluster app', why({ name: 'app', timeout: '0s' }, { timeout: 'no limit' }))],
  });
  expect(text).toBe('clusters:\n  # a.cfg:3  backend app\n  - name: app\n    timeout: 0s # no limit\n');
  expect(spans).toEqual([{ first: 3, last: 4, origins: [origin] }]);
});

test('a comment cannot end early', () => {
  const { text } = writeYaml({
    list: [from([{ ...origin, text: 'x\nadmin: {}\u2028b: 1\u0085c: 1' }], 'route', { a: 1 })],
  });
  expect(parse(text)).toEqual({ list: [{ a: 1 }] });
  expect(text).not.toMatch(/[\u2028\u0085]/);
});

test('wraps a long list of words', () => {
  const domains = Array.from({ length: 30 }, (_, i) => `*.site-${i}.test`);
  const { text } = writeYaml({ hosts: [{ domains }, domains] });
  expect(parse(text)).toEqual({ hosts: [{ domains }, domains] });
  expect(text.split('\n').length).toBeLessThan(16);
});

test('writes a shared object once', () => {
  const routes = shared('web', { name: 'only-once' });
  const { text } = writeYaml({ chains: [{ routes }, { routes }, routes] });
  expect(text.match(/only-once/g)).toHaveLength(1);
  expect(parse(text).chains).toEqual([
    { routes: { name: 'only-once' } },
    { routes: { name: 'only-once' } },
    { name: 'only-once' },
  ]);
});
