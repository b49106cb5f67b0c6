import { expect, test } from 'vitest';
import { Ledger } from '../../src/report/ledger.js';

const at = (line, column, file = 'a.conf') => ({ file, line, column, name: 'allow', text: 'allow all;' });

test('a directive is found by its place, in whatever order those of a line came', () => {
  const ledger = new Ledger();
  const entered = [at(1, 300), at(1, 1), at(9, 5), at(1, 20), at(1, 20, 'b.conf')].map((one) => ledger.enter(one));
  for (const one of entered) expect(ledger.enter({ ...one })).toBe(one);
  expect(ledger.entries.all.map(({ directive }) => directive)).toEqual(entered);
  for (const place of [at(1, 2), at(1, 301), at(2, 1), at(1, 1, 'c.conf')])
    expect(ledger.directiveAt(place)).toBeUndefined();
});

test('a made-up directive does not carry the real one in whose place it stands', () => {
  const ledger = new Ledger();
  const real = ledger.enter(at(1, 1));
  ledger.carry([{ ...real, name: 'server' }]);
  expect(ledger.entries.get(real).carried).toBe(false);
});
