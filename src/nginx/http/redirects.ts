// The answers that `return` and `rewrite` make, and how a relative Location becomes absolute.
import type { Origins } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { isNever } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import { equals, test, textMatch } from '../../model/tests.js';
import { choice, concat, EMPTY, literal, part, piecesOf } from '../../model/values.js';
import { flag, HTTP, keyword } from '../keyword.js';
import type { Scope } from '../scope.js';
import { mapResults, resultsOf } from '../variables/results.js';
import { finish } from './endings.js';
import { fail } from './errors.js';
import { primaryName } from './server-names.js';
import { withTextType } from './types.js';
import { isSecure, type Visit } from './visit.js';

export const REDIRECTS = {
  absolute_redirect: keyword(HTTP, flag),
  port_in_redirect: keyword(HTTP, flag),
  server_name_in_redirect: keyword(HTTP, flag),
};

export interface Answer {
  readonly status: number;
  /** The body, or for a redirect its target. */
  readonly text?: Value;
}

export const isRedirect = (status: number): boolean => [301, 302, 303, 307, 308].includes(status);

/** What nginx puts before a Location that starts with a slash. The port is the listener's, not the one in Host. */
export function ownOrigin(visit: Visit, scope: Scope, requested = part('hostName')): Value {
  if (scope.get(REDIRECTS.absolute_redirect) === false) return EMPTY;
  const { port, unread } = visit.socket;
  const usualPort = isSecure(visit) ? 443 : 80;
  const host = scope.get(REDIRECTS.server_name_in_redirect) ? literal(primaryName(visit.server)) : requested;
  const fixedSuffix = (port ?? usualPort) === usualPort ? '' : `:${port}`;
  const own = part('localPort');
  const suffix = unread === undefined ? fixedSuffix : choice(equals(own, String(usualPort)), EMPTY, concat(':', own));
  return concat(
    isSecure(visit) ? 'https://' : 'http://',
    host,
    scope.get(REDIRECTS.port_in_redirect) === false ? '' : suffix,
  );
}

export function absolute(visit: Visit, scope: Scope, url: Value): Value {
  return mapResults(url, (result) => {
    const first = piecesOf(result)[0];
    if (first?.kind === 'literal' && first.text.startsWith('/')) return concat(ownOrigin(visit, scope), result);
    const isRelative = test(result, textMatch('prefix', '/'));
    return isNever(isRelative) ? result : concat(choice(isRelative, ownOrigin(visit, scope), EMPTY), result);
  });
}

/** Up to this many targets from a map get a route each, with a plain Location. More stay one table. */
const MOST_LISTED = 12;

export function redirect(visit: Visit, scope: Scope, status: number, url: Value, origins: Origins): Program {
  const then = (target: Value): Program =>
    fail(visit, scope, status, origins, [['location', absolute(visit, scope, target)]]);
  const count = resultsOf(url).length;
  return count > 1 && count <= MOST_LISTED ? [{ kind: 'resolve', value: url, then, origins: [] }] : then(url);
}

export function answer(visit: Visit, scope: Scope, { status, text }: Answer, origins: Origins): Program {
  if (isRedirect(status)) return redirect(visit, scope, status, text ?? EMPTY, origins);
  if (status >= 400 && !text) return fail(visit, scope, status, origins);
  const { error } = visit;
  const final = error?.status ?? status;
  if (final === 204 || final === 304)
    return finish(visit, scope, { kind: 'respond', status: final, headers: [], body: EMPTY }, origins);
  return withTextType(visit, scope, origins, (type) =>
    finish(
      visit,
      scope,
      { kind: 'respond', status: final, headers: [['content-type', type]], body: text ?? EMPTY },
      origins,
    ),
  );
}
