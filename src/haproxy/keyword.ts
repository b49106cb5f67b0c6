// The rows of the tables in which each family of directives says what it knows.
import type { Finding, Verdict } from '../report/finding.js';

export interface Keyword {
  /** The verdict that a well-formed line usually gets. */
  readonly support: Verdict;
  /** What every such line is told. */
  readonly finding?: Finding;
  /** No code reads the line: the finding is all there is to say. */
  readonly fixed?: boolean;
  /** It is a guard or a handler, so its section's traffic cannot go on without it. */
  readonly blocks?: boolean;
}

export type Keywords = Readonly<Record<string, Keyword>>;

/** The family's code reads the line, and carries it. */
export const MAPPED: Keyword = { support: 'mapped' };

/** The family's code reads the line, and carries it with this difference. */
export const caveat = (finding: Finding): Keyword => ({ support: finding.verdict, finding });

export const fixed = (finding: Finding): Keyword => ({ support: finding.verdict, finding, fixed: true });

export const blocking = (finding: Finding): Keyword => ({ ...fixed(finding), blocks: true });

/** The same row under each of the names, which are separated by commas. */
export function each<Row>(names: string, row: Row): Record<string, Row> {
  return Object.fromEntries(names.split(',').map((name) => [name.trim(), row]));
}

/** Looks up a word of the source, which may well be `constructor`. */
export function rowOf<Row>(table: Readonly<Record<string, Row>>, name: string): Row | undefined {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}
