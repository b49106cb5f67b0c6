import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keyOf, same } from '../../src/model/key.js';

const text = fc.constantFrom('', 'a', '1', '1"a', ';', '~', '*');
const regex = fc.record({ source: text, ignoreCase: fc.boolean() });
const node = (kind, fields) => fc.record({ kind: fc.constant(kind), ...fields }, { noNullPrototype: true });
const match = fc.oneof(
  node('regex', { regex }),
  ...['equals', 'prefix'].map((kind) =>
    node(kind, { texts: fc.array(text, { maxLength: 2 }), ignoreCase: fc.boolean() }),
  ),
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    node('literal', { text }),
    node('part', { part: fc.constantFrom('query', 'querySuffix') }),
    node('concat', { parts: fc.array(tie('value'), { maxLength: 2 }) }),
    node('capture', { input: tie('value'), regex, group: fc.constantFrom(1, 11) }),
    node('choice', { when: tie('test'), then: tie('value'), otherwise: tie('value') }),
  ),
  test: node('test', { value: tie('value'), match, each: fc.boolean() }),
}));

test('two expressions have one key, and are the same, exactly when they are equal', () => {
  const values = fc.sample(value, { seed: 1, numRuns: 3000 });
  const byKey = new Map();
  for (const one of values) {
    expect(byKey.get(keyOf(one)) ?? one).toEqual(one);
    byKey.set(keyOf(one), one);
    expect(keyOf(structuredClone(one))).toBe(keyOf(one));
    expect(same(structuredClone(one), one)).toBe(true);
  }
  const distinct = [...byKey.values()].slice(0, 200);
  for (const one of distinct) expect(distinct.filter((other) => same(one, other))).toEqual([one]);
});

test('the lines that a node came from, and fields that are left out, make no difference', () => {
  expect(same({ kind: 'delay', ms: 1, origins: [1] }, { kind: 'delay', ms: 1, origins: [2], note: undefined })).toBe(
    true,
  );
  expect(same({ ms: 1 }, { ms: 1, note: 'a' })).toBe(false);
  expect(same({ ms: 1, note: 'a' }, { ms: 1 })).toBe(false);
  expect(same({}, [])).toBe(false);
  expect(same({}, new Map([[1, 2]]))).toBe(false);
});
