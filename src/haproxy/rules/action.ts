// The rows of the tables of actions.
import type { Origins } from '../../model/directive.js';
import type { Program } from '../../model/program.js';
import type { ResponseAction } from '../../model/rule.js';
import type { Finding } from '../../report/finding.js';
import { fixed, type Keyword } from '../keyword.js';
import type { Scope } from '../scope.js';

/** One rule, without its condition. */
export interface Call extends Scope {
  readonly args: readonly string[];
  readonly origins: Origins;
}

export interface Action<Result> extends Keyword {
  /** What it does when its condition holds. `accept` ends the section's list of rules. */
  readonly run: (call: Call) => Result | 'accept';
  /** A request must not go on without it: if it cannot be carried over, what it applies to is blocked. */
  readonly guards?: boolean;
  /** How many words are sure to be its own, even if one of them is `if`. */
  readonly arity?: number;
}

export type RequestAction = Action<Program>;
export type ResponseRule = Action<readonly ResponseAction[]>;
export type Actions<Row> = Readonly<Record<string, Row>>;

export function action<Result>(
  run: (call: Call) => Result | 'accept',
  more: Partial<Action<Result>> = {},
): Action<Result> {
  return { support: more.finding?.verdict ?? 'mapped', run, ...more };
}

export const guard = <Result>(
  run: (call: Call) => Result | 'accept',
  more: Partial<Action<Result>> = {},
): Action<Result> => action(run, { ...more, guards: true });

/** An action that refuses nothing, and is left out. */
export const skipped = (finding: Finding): Action<never[]> => ({ ...fixed(finding), run: () => [] });

export const ACCEPT: Action<never[]> = action<never[]>(() => 'accept');
