import { describe, expect, test } from 'vitest';
import { ALWAYS, and, not } from '../../src/model/logic.js';
import { simplify } from '../../src/model/simplify.js';
import { assign, branch, editHeader, end, guard, stock } from '../../src/model/statements.js';
import { equals, present, test as holds, textMatch } from '../../src/model/tests.js';
import { concat, header, literal, part, unknown, variable } from '../../src/model/values.js';
import { Ledger } from '../../src/report/ledger.js';
import { parseWaiver } from '../../src/report/waiver.js';

const pool = {
  name: 'app',
  servers: [],
  balance: { kind: 'roundRobin' },
  backups: 'first',
  reuseConnections: true,
  origins: [],
};
const forward = (name, more = {}, origins = []) =>
  end(name, { kind: 'forward', pool, upgrades: false, ...more }, origins);
const under = (prefix, value = part('path')) => holds(value, textMatch('prefix', prefix));

function run(write, waivers = []) {
  const ledger = new Ledger(waivers.map(parseWaiver));
  const line = (number) => ledger.enter({ file: 'a.cfg', line: number, column: 1, name: `rule${number}`, text: '' });
  const sites = [{ name: 'site', hosts: ['*'], logic: write(line), origins: [] }];
  const listener = { kind: 'http', addresses: [{ kind: 'inet', host: '::', port: 80 }], tls: [], sites, origins: [] };
  const rules = simplify({ listeners: [listener], process: {} }, ledger).listeners[0].sites[0].logic;
  return { rules, ledger, blocks: (number) => ledger.entries.get(line(number)).blocks };
}

test('folds what is constant on the listener', () => {
  const { rules } = run(() => [
    branch(and(equals(part('scheme'), 'http'), equals(part('localPort'), '80')), [forward('plain')], []),
    forward('other'),
  ]);
  expect(rules.map(({ name, when }) => [name, when])).toEqual([['plain', ALWAYS]]);
});

test('a test sees earlier edits, in terms of the request as it came', () => {
  const { rules } = run(() => [
    editHeader('set', 'x-role', [], { value: literal('staff'), when: under('/in') }),
    editHeader('remove', 'x-role', [], { when: not(under('/in')) }),
    branch(equals(header('x-role', 'edited'), 'staff'), [forward('staff')], []),
    forward('guest'),
  ]);
  expect(rules[0].when).toEqual(under('/in'));
  expect(rules.map(({ steps }) => steps.map(({ action }) => action))).toEqual([['set'], ['remove']]);
});

test('independent conditions stay independent', () => {
  const { rules } = run(() => [
    ...Array.from({ length: 40 }, (_, i) =>
      branch(present(header(`in-${i}`)), [editHeader('set', `out-${i}`, [], { value: literal('1') })], []),
    ),
    forward('app'),
  ]);
  expect(rules).toHaveLength(1);
  expect(rules[0].steps).toHaveLength(40);
});

test('a way back is followed only where it can lead', () => {
  const path = variable('path');
  const again = { kind: 'resolve', value: literal(''), then: () => search, origins: [] };
  const search = [
    branch(under('/old/', path), [assign('path', concat('/new', path), []), again], []),
    branch(under('/new/', path), [forward('new', { path })], []),
    forward('rest'),
  ];
  const { rules } = run(() => [assign('path', part('path'), []), ...search]);
  expect(rules.map(({ name }) => name)).toEqual(['new', 'new', 'rest']);
  expect(rules[0].outcome.path).toEqual(concat('/new', part('path')));
  expect(rules[1].outcome.path).toBeUndefined();
});

test('drops and reports a rule that an earlier one shadows', () => {
  const { rules, ledger } = run((line) => [
    branch(under('/api'), [forward('api', {}, [line(1)])], [line(1)]),
    branch(under('/api/v2'), [forward('v2', {}, [line(2)])], [line(2)]),
    forward('rest', {}, [line(3)]),
  ]);
  expect(rules.map(({ name }) => name)).toEqual(['api', 'rest']);
  expect([...ledger.notices.values()]).toMatchObject([{ code: 'unreachable-rule', line: 2 }]);
});

describe('an unknown condition', () => {
  const denyIf = (negated) => (line) => [
    branch(
      and(under('/pay'), negated ? not(unknown(line(1))) : unknown(line(1))),
      [end('deny', stock(403), [line(1)])],
      [],
    ),
    forward('app'),
  ];

  test.each([false, true])('is true in a refusal (negated: %s)', (negated) => {
    const { rules, blocks } = run(denyIf(negated));
    expect(rules[0]).toMatchObject({ when: under('/pay'), outcome: { status: 403 } });
    expect(blocks(1)).toBe(true);
  });

  test('as a guard keeps the rules behind it in the list', () => {
    const { rules, blocks } = run((line) => [guard(line(1)), forward('app')]);
    expect(rules.map(({ when, outcome }) => [when, outcome.kind])).toEqual([
      [ALWAYS, 'block'],
      [ALWAYS, 'forward'],
    ]);
    expect(blocks(1)).toBe(true);
  });

  test('is false once waived', () => {
    const { rules, blocks } = run(denyIf(false), ['a.cfg:1']);
    expect(rules.map(({ name }) => name)).toEqual(['app']);
    expect(blocks(1)).toBe(false);
  });

  test('blocks what it could send to a pool, and no more', () => {
    const { rules } = run((line) => [
      branch(and(under('/tools'), unknown(line(1))), [forward('inner')], []),
      forward('outer'),
    ]);
    expect(rules.map(({ when, outcome }) => [when, outcome.kind])).toEqual([
      [under('/tools'), 'block'],
      [under('/tools'), 'forward'],
      [ALWAYS, 'forward'],
    ]);
  });

  test('flows through a header into a guard, and the header cannot be forged', () => {
    const { rules } = run((line) => [
      editHeader('set', 'x-score', [line(1)], { value: unknown(line(1)) }),
      branch(and(under('/refund'), equals(header('x-score', 'edited'), '9')), [end('deny', stock(403), [line(2)])], []),
      forward('app'),
    ]);
    expect(rules[0].when).toEqual(under('/refund'));
    expect(rules[1].steps).toMatchObject([{ action: 'remove', name: 'x-score' }]);
  });
});
