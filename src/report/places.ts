import type { Directive } from '../model/directive.js';
import type { Ledger } from './ledger.js';

const MOST_PLACES = 8;
const WHOLE = ['bootstrap'];

/**
 * Says which Envoy resources carry a directive. Most settings leave no mark of their own: they are part of what their
 * section became, and a section that is no resource itself, such as `http`, is carried by what it holds.
 */
export function placeFinder(
  ledger: Ledger,
  marked: ReadonlyMap<Directive, readonly string[]>,
): (directive: Directive) => readonly string[] {
  const held = new Map<Directive, string[]>();
  const parentOf = (directive: Directive): Directive | undefined => ledger.entries.get(directive)?.within;
  for (const [directive, labels] of marked) {
    for (let header = parentOf(directive); header && !marked.has(header); header = parentOf(header)) {
      const known = held.get(header) ?? [];
      if (known.length < MOST_PLACES) held.set(header, [...new Set([...known, ...labels])].slice(0, MOST_PLACES));
    }
  }
  const placeOf = (directive: Directive | undefined): readonly string[] =>
    directive ? (marked.get(directive) ?? held.get(directive) ?? placeOf(parentOf(directive))) : WHOLE;
  return placeOf;
}
