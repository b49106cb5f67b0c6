import type { Origins } from './directive.js';
import type { Condition, Value } from './expression.js';
import type { Ending, Step } from './rule.js';

/**
 * What a front end writes: the source's rules in the order in which it runs them. Every way through must reach an
 * `end`. The simplifier turns it into a flat list of rules.
 */
export type Program = readonly Statement[];

export type Statement = Step | Branch | End | Resolve;

export interface Branch {
  readonly kind: 'if';
  readonly when: Condition;
  readonly then: Program;
  readonly otherwise?: Program;
  readonly origins: Origins;
}

/** Its values are read with the variables and headers as they stand when it is reached. */
export interface End extends Ending<Program> {
  readonly kind: 'end';
}

/**
 * For a directive whose meaning depends on the shape of a value, such as a URL held in a variable. `then` is called
 * for each alternative of the value, with variables replaced and choices and lookups taken apart. It is called only
 * if a request can get here, so it may lead back to an earlier part of the program; the front end must end such loops.
 */
export interface Resolve {
  readonly kind: 'resolve';
  readonly value: Value;
  readonly then: (alternative: Value) => Program;
  readonly origins: Origins;
}
