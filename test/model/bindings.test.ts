import { expect, test } from 'vitest';
import { Bindings } from '../../src/model/bindings.js';
import { equals } from '../../src/model/tests.js';
import { choice, EMPTY, literal, part } from '../../src/model/values.js';

test('an assignment leaves earlier bindings as they were, however many follow', () => {
  const states = [Bindings.NONE];
  for (let at = 0; at < 50; at++) states.push(states[at].with(`v${at % 20}`, literal(String(at))));
  expect(states[0].get('v0')).toEqual(EMPTY);
  expect(states[20].get('v0')).toEqual(literal('0'));
  expect(states[50].get('v0')).toEqual(literal('40'));
  expect(states[50].get('v19')).toEqual(literal('39'));
});

test('where two ways meet, only what differs depends on the condition', () => {
  const [when, before] = [equals(part('method'), 'GET'), Bindings.NONE.with('kept', literal('1'))];
  const after = before.with('new', literal('2')).or(when, before);
  expect(after.get('kept')).toEqual(literal('1'));
  expect(after.get('new')).toEqual(choice(when, literal('2'), EMPTY));
});
