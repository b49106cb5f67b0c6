import fc from 'fast-check';
import { RE2JS } from 're2js';
import { expect, test } from 'vitest';
import { networkRegex, rangeRegex } from '../../../src/envoy/expression/numbers.js';
import { piece, wholeText } from '../../../src/envoy/expression/patterns.js';
import { inNetworks, parseNetwork } from '../../../src/model/network.js';
import { matchesText } from '../../../src/model/text.js';

const seeded = { seed: 7, numRuns: 300 };
const whole = (source, text) => RE2JS.compile(source).matches(text);
const regexes = fc
  .record({
    source: fc.constantFrom(
      '^a',
      'b$',
      '^a|b$',
      'a.b',
      '^(a|b)+$',
      '[^a]b',
      '\\Sa',
      'a,b',
      '^$',
      'a.*',
      '^a\\.*',
      '(?:a|^b)',
      'a{2}',
    ),
    ignoreCase: fc.boolean(),
  })
  .map((regex) => ({ kind: 'regex', regex }));
const texts = fc.string({ unit: fc.constantFrom(...'abA,.'), maxLength: 5 });

test('a lenient range as a regex takes the texts that the model does', () => {
  const bounds = fc.constantFrom([-Infinity, -1], [-Infinity, 7], [0, 0], [1, 12], [5, Infinity], [-12, 3]);
  const texts = fc.array(fc.constantFrom('0', '1', '7', '-', '+', ' ', 'x', '.'), { maxLength: 4 });
  fc.assert(
    fc.property(bounds, texts, ([min, max], characters) => {
      const [match, text] = [{ kind: 'range', min, max, lenient: true }, characters.join('')];
      expect(whole(piece(match, ''), text), text).toBe(matchesText(match, text));
    }),
    { ...seeded, numRuns: 1000 },
  );
});

test('a range of numbers as a regex', () => {
  const bound = fc.integer({ min: -300, max: 3000 });
  fc.assert(
    fc.property(
      fc.oneof(bound, fc.constant(-Infinity)),
      fc.oneof(bound, fc.constant(Infinity)),
      bound,
      (min, max, other) => {
        fc.pre(min <= max);
        for (const n of [min - 1, min, max, max + 1, other, 0].filter(Number.isFinite)) {
          expect(whole(rangeRegex(min, max), String(n)), `${n} in ${min}..${max}`).toBe(n >= min && n <= max);
        }
      },
    ),
    seeded,
  );
});

test('a network as a regex', () => {
  const address = fc
    .tuple(...Array(4).fill(fc.constantFrom(0, 1, 10, 15, 16, 100, 127, 128, 255)))
    .map((octets) => octets.join('.'));
  fc.assert(
    fc.property(address, fc.integer({ min: 0, max: 32 }), address, (base, length, other) => {
      const network = parseNetwork(`${base}/${length}`);
      for (const one of [base, other]) expect(whole(networkRegex(network), one)).toBe(inNetworks(one, [network]));
    }),
    seeded,
  );
  expect(whole(networkRegex(parseNetwork('2a06:98c0::/29')), '2a06:98c7::1')).toBe(true);
  expect(whole(networkRegex(parseNetwork('2a06:98c0::/29')), '2a06:98c8::1')).toBe(false);
  expect(networkRegex(parseNetwork('2001:0:1::/48'))).toBeUndefined();
});

test('a search as a match of the whole text', () => {
  fc.assert(
    fc.property(
      regexes,
      texts,
      (match, text) => void expect(whole(wholeText(match.regex), text)).toBe(matchesText(match, text)),
    ),
    seeded,
  );
});

test('a match on one item never reaches into the next', () => {
  const lists = fc.record({
    kind: fc.constantFrom('equals', 'prefix', 'suffix', 'contains'),
    texts: fc.array(texts, { minLength: 1, maxLength: 2 }),
    ignoreCase: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.oneof(regexes, lists), texts, (match, text) => {
      const inner = piece(match, ',');
      fc.pre(inner !== undefined);
      expect(whole(`(?:.*,)?${inner}(?:,.*)?`, text)).toBe(text.split(',').some((item) => matchesText(match, item)));
    }),
    seeded,
  );
});
