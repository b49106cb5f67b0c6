// What rules can change about a request. Each is held in a variable, but only if some rule does change it.
import type { Origins } from '../../model/directive.js';
import type { Condition, Part, Value } from '../../model/expression.js';
import { either, not } from '../../model/logic.js';
import type { Assignment, HeaderEdit } from '../../model/rule.js';
import { assign } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { concat, literal, part, unknown, variable } from '../../model/values.js';
import type { Configuration } from '../configuration.js';

const CHANGED_BY = {
  path: /^(http-request (set|replace)-(path|pathq|uri)|http-request normalize-uri|reqi?rep)$/,
  querySuffix: /^(http-request (set|replace)-(query|path|pathq|uri)|reqi?rep)$/,
  method: /^(http-request set-method|reqi?rep)$/,
  clientAddress: / set-src$/,
} satisfies Partial<Record<Part, RegExp>>;

export type Changeable = keyof typeof CHANGED_BY;

const NAMES: Readonly<Record<Changeable, string>> = {
  path: 'the path',
  querySuffix: 'the query',
  method: 'the method',
  clientAddress: 'the client address',
};

const isChanged = (config: Configuration, what: Changeable): boolean =>
  config.anyLine(`changes ${what}`, ({ key }) => CHANGED_BY[what].test(key));

/** As the rules so far have left it. */
export function current(config: Configuration, what: Changeable): Value {
  return isChanged(config, what) ? variable(NAMES[what]) : part(what);
}

/** For a forward, which leaves out what is as the client sent it. */
export function changed(config: Configuration, what: Changeable): Value | undefined {
  return isChanged(config, what) ? variable(NAMES[what]) : undefined;
}

export const currentTarget = (config: Configuration): Value =>
  concat(current(config, 'path'), current(config, 'querySuffix'));

export const change = (what: Changeable, value: Value, origins: Origins): Assignment =>
  assign(NAMES[what], value, origins);

/** The first steps of a frontend's program. */
export function initialState(config: Configuration, http: boolean): Assignment[] {
  return (http ? (Object.keys(CHANGED_BY) as Changeable[]) : ['clientAddress' as const])
    .filter((what) => isChanged(config, what))
    .map((what) => change(what, part(what), []));
}

/** Empty while Authorization is as the client sent it, which is the only form in which Envoy can check it. */
const CREDENTIALS = 'the credentials';

/** Once the header is removed nobody is logged in, and once it is replaced nobody knows. */
export function changeCredentials(config: Configuration, edit: HeaderEdit): Assignment[] {
  const isRead = config.anyLine('reads credentials', ({ args }) => args.some((word) => word.includes('http_auth')));
  if (edit.name !== 'authorization' || !isRead || !edit.origins[0]) return [];
  return [assign(CREDENTIALS, edit.action === 'remove' ? literal('gone') : unknown(edit.origins[0]), [], edit.when)];
}

export function withCredentials(asSent: Condition): Condition {
  const state = variable(CREDENTIALS);
  return either(equals(state, ''), asSent, not(equals(state, 'gone')));
}

export const UNIQUE_ID = 'the unique ID';

/** The variable that holds a capture. */
export const slotName = (side: 'request' | 'response', index: number): string => `${side} capture ${index}`;

/** What one of these variables holds before any rule has run. */
export function initialValue(name: string): Value | undefined {
  const what = (Object.keys(NAMES) as Changeable[]).find((one) => NAMES[one] === name);
  return what && part(what);
}
