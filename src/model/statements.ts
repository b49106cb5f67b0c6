// Short ways to write the statements that every front end needs.
import type { Directive, Origins } from './directive.js';
import type { Condition, Value } from './expression.js';
import { ALWAYS } from './logic.js';
import type { Branch, End, Program } from './program.js';
import type { Assignment, HeaderEdit, Outcome, Respond } from './rule.js';
import { EMPTY, unknown } from './values.js';

export function branch(when: Condition, then: Program, origins: Origins, otherwise?: Program): Branch {
  return { kind: 'if', when, then, otherwise, origins };
}

export function assign(name: string, value: Value, origins: Origins, when: Condition = ALWAYS): Assignment {
  return { kind: 'assign', name, value, when, origins };
}

export function editHeader(
  action: HeaderEdit['action'],
  name: string,
  origins: Origins,
  { value = EMPTY, when = ALWAYS, keepEmpty = false }: Partial<Pick<HeaderEdit, 'value' | 'when' | 'keepEmpty'>> = {},
): HeaderEdit {
  return { kind: 'header', action, name: name.toLowerCase(), value, keepEmpty, when, origins };
}

/** An answer with the proxy's stock page. */
export function stock(status: number): Respond {
  return { kind: 'respond', status, headers: [] };
}

export function end(name: string, outcome: Outcome, origins: Origins): End {
  return { kind: 'end', name, outcome, origins };
}

/** Stands in for a handler that cannot be carried over. */
export function block(cause: Directive): End {
  return end('blocked', { kind: 'block', cause }, [cause]);
}

/** Stands in for a guard that might let a request on. What follows it stays in the rules, unreached. */
export function guard(cause: Directive): Branch {
  return branch(unknown(cause), [block(cause)], [cause]);
}
