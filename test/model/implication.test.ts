import fc from 'fast-check';
import { expect, test } from 'vitest';
import { implication } from '../../src/model/implication.js';
import { textMatch } from '../../src/model/tests.js';
import { matchesText } from '../../src/model/text.js';

const regex = (source, ignoreCase = false) => ({ kind: 'regex', regex: { source, ignoreCase } });

test('a known start or end settles a regex', () => {
  expect(implication(textMatch('prefix', '/static/'), regex('^/(key_\\w+|site[0-9]+)\\.html$'))).toBe(false);
  expect(implication(textMatch('prefix', '/site'), regex('^/(key_\\w+|site[0-9]+)\\.html$'))).toBeUndefined();
  expect(implication(textMatch('suffix', '.html'), regex('\\.(php|cgi)$'))).toBe(false);
  expect(implication(textMatch('prefix', '/api/v1/'), regex('^/api/v\\d+/'))).toBe(true);
  expect(implication(regex('^/(a|b)/\\d+$'), textMatch('prefix', '/c'))).toBe(false);
});

test('no text contradicts an implication', () => {
  const text = fc.string({ unit: fc.constantFrom(...'abA/'), maxLength: 3 });
  const match = fc.oneof(
    fc
      .tuple(
        fc.constantFrom('equals', 'prefix', 'suffix', 'contains'),
        fc.array(text, { minLength: 1, maxLength: 2 }),
        fc.boolean(),
      )
      .map((given) => textMatch(...given)),
    fc
      .tuple(
        fc.constantFrom('^a', 'b$', '^a|b$', '^/a*b', '^(a|b)+$', '^[^a]b', 'ab', '^a\\b', '^.{2}$', '^/a?$'),
        fc.boolean(),
      )
      .map((given) => regex(...given)),
  );
  const longer = (texts) => ['', ...texts.flatMap((one) => [...'abA/'].map((letter) => one + letter))];
  const subjects = longer(longer(longer(longer(['']))));
  fc.assert(
    fc.property(match, match, (known, asked) => {
      const follows = implication(known, asked);
      const wrong =
        follows === undefined
          ? []
          : subjects.filter((one) => matchesText(known, one) && matchesText(asked, one) !== follows);
      expect(wrong).toEqual([]);
    }),
    { seed: 3, numRuns: 600 },
  );
});
