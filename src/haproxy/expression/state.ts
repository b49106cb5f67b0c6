// What rules can change about a request. Each is held in a variable, but only if some rule does change it.
import type { Origins } from '../../model/directive.js';
import type { Part, Value } from '../../model/expression.js';
import type { Assignment } from '../../model/rule.js';
import { assign } from '../../model/statements.js';
import { concat, part, variable } from '../../model/values.js';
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

export const UNIQUE_ID = 'the unique ID';

/** The variable that holds a capture. */
export const slotName = (side: 'request' | 'response', index: number): string => `${side} capture ${index}`;

/** What one of these variables holds before any rule has run. */
export function initialValue(name: string): Value | undefined {
  const what = (Object.keys(NAMES) as Changeable[]).find((one) => NAMES[one] === name);
  return what && part(what);
}
