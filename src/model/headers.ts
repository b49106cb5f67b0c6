// What a run of edits leaves of one request header.
import type { Condition, HeaderValue, Value } from './expression.js';
import { ALWAYS, and, either, NEVER, not, or } from './logic.js';
import type { HeaderEdit } from './rule.js';
import { equals, present } from './tests.js';
import { choice, concat, EMPTY, header } from './values.js';

export interface HeaderState {
  readonly value: Value;
  readonly present: Condition;
}

export function afterEdits(name: string, lines: HeaderValue['lines'], edits: readonly HeaderEdit[]): HeaderState {
  const original = header(name, 'request', lines);
  let state: HeaderState = { value: original, present: present(original) };
  for (const edit of edits) {
    const next = apply(state, edit, lines);
    state = {
      value: choice(edit.when, next.value, state.value),
      present: either(edit.when, next.present, state.present),
    };
  }
  return state;
}

function apply(state: HeaderState, edit: HeaderEdit, lines: HeaderValue['lines']): HeaderState {
  const sent = edit.keepEmpty ? ALWAYS : not(equals(edit.value, ''));
  switch (edit.action) {
    case 'remove':
      return { value: EMPTY, present: NEVER };
    case 'set':
      return { value: edit.value, present: sent };
    case 'add': {
      const both = lines === 'all' ? concat(state.value, ',', edit.value) : state.value;
      const value = choice(and(state.present, sent), both, choice(state.present, state.value, edit.value));
      return { value, present: or(state.present, sent) };
    }
  }
}
