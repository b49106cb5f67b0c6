import fc from 'fast-check';
import { expect, test } from 'vitest';
import { writeJson } from '../../src/output/json.js';

test('short lists are indented as JSON.stringify does', () => {
  fc.assert(
    fc.property(fc.object({ values: [fc.string(), fc.integer(), fc.constantFrom(undefined, null, true)] }), (node) => {
      expect(writeJson(node)).toBe(`${JSON.stringify(node, undefined, 2)}\n`);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('a long list has one item on each line', () => {
  const clusters = Array.from({ length: 1001 }, (_, at) => ({ name: `app${at}`, type: undefined, hosts: ['a'] }));
  const text = writeJson({ clusters });
  expect(JSON.parse(text)).toEqual({ clusters });
  expect(text.split('\n')).toHaveLength(1006);
  expect(text).toContain('\n    {"name":"app7","hosts":["a"]},\n');
});
