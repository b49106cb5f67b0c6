// After a change that is meant, `envoy-migrate check fixtures --update` rewrites the golden files.
import { expect, test } from 'vitest';
import { goldenSuite } from '../src/index.js';

test.each(goldenSuite('fixtures'))('$name', ({ run }) => {
  expect(run().join('\n')).toBe('');
});
