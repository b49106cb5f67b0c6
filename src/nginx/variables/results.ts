// The values among which a table or a choice picks.
import type { Value } from '../../model/expression.js';
import { choice, lookup } from '../../model/values.js';

export function resultsOf(value: Value): Value[] {
  if (value.kind === 'choice') return [value.then, value.otherwise].flatMap(resultsOf);
  return value.kind === 'lookup' ? [...value.rows.map((row) => row.value), value.fallback].flatMap(resultsOf) : [value];
}

/** The same table or choice, with each of its results changed. */
export function mapResults(value: Value, change: (result: Value) => Value): Value {
  const inner = (result: Value): Value => mapResults(result, change);
  if (value.kind === 'choice') return choice(value.when, inner(value.then), inner(value.otherwise));
  if (value.kind !== 'lookup') return change(value);
  return lookup(
    value.input,
    value.rows.map((row) => ({ ...row, value: inner(row.value) })),
    inner(value.fallback),
  );
}
