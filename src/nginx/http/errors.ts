// error_page, and the way from an error to its page.
import type { Directive, Origins } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import type { Program } from '../../model/program.js';
import type { Respond } from '../../model/rule.js';
import { equals } from '../../model/tests.js';
import { choice, concat, convert, EMPTY, isEmpty, isPart, literal, part, piecesOf } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { flag, HTTP, HTTP_IF, keyword, words, Wrong } from '../keyword.js';
import { originsOf, type Scope, type Setting } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import { INTERNAL, METHOD, put, raise } from '../variables/state.js';
import { finish } from './endings.js';
import { namedLocation } from './locations.js';
import { splitTarget } from './proxy-url.js';
import { absolute, isRedirect } from './redirects.js';
import { asPath } from './replacement.js';
import { again, enterLocation, redirectInternally, type Redirection } from './request.js';
import { requestText, type ErrorPage, type Visit } from './visit.js';

export interface Page {
  readonly statuses: readonly number[];
  /** After `=`: a status, or the page's own. */
  readonly override?: number | 'own';
  readonly target: string;
}

function readPage(args: readonly string[], node: Node): Page {
  const codes = words(2, Infinity)(args, node).slice(0, -1);
  const override = /^=\d*$/.test(codes.at(-1) ?? '') ? Number(codes.pop()?.slice(1)) || 'own' : undefined;
  if (!codes.length || !codes.every((code) => /^[345]\d\d$/.test(code)))
    throw new Wrong('it needs statuses from 300 to 599');
  return { statuses: codes.map(Number), override, target: args.at(-1) ?? '' };
}

export const ERRORS = {
  error_page: keyword(HTTP_IF, readPage),
  recursive_error_pages: keyword(HTTP, flag),
};

/** nginx's private statuses go out as 400. */
export const onTheWire = (status: number): number => (status >= 494 && status <= 497 ? 400 : status);

const PROTOCOL_ERRORS = [400, 408, 411, 414, 416, 494];

/** After one error page there is no other, unless the block of the first allows it. */
export function pagesOf({ error, config }: Visit, scope: Scope): readonly Setting<Page>[] {
  const pages = scope.peek(ERRORS.error_page);
  for (const { meaning, directive } of pages) {
    const early = meaning.statuses.filter((status) => PROTOCOL_ERRORS.includes(status));
    if (early.length) config.ledger.note([directive], NGINX.earlyErrors(early));
    if (meaning.statuses.includes(497)) config.ledger.note([directive], NGINX.plainOnTls());
  }
  return error?.isLast ? [] : pages;
}

export function pagesFor(visit: Visit, scope: Scope, ...statuses: readonly number[]): Origins {
  return originsOf(
    ...pagesOf(visit, scope).filter(({ meaning }) => meaning.statuses.some((status) => statuses.includes(status))),
  );
}

export const hasPage = (visit: Visit, scope: Scope, ...statuses: readonly number[]): boolean =>
  pagesFor(visit, scope, ...statuses).length > 0;

/** The server's own error or redirect. */
export function fail(
  visit: Visit,
  scope: Scope,
  status: number,
  origins: Origins,
  headers: Respond['headers'] = [],
): Program {
  if ([408, 444, 499].includes(status)) return finish(visit, scope, { kind: 'close' }, origins);
  const page = pagesOf(visit, scope).find(({ meaning }) => meaning.statuses.includes(status));
  if (!page) return finish(visit, scope, { kind: 'respond', status: onTheWire(status), headers }, origins);
  const { atRunTime = false, setsStatus = true } = visit.error ?? {};
  const then = (): Program =>
    showPage(visit, scope, page, { cause: onTheWire(status), headers, atRunTime, setsStatus });
  return [{ kind: 'resolve', value: EMPTY, then, origins }];
}

export function showPage(
  visit: Visit,
  scope: Scope,
  page: Setting<Page>,
  error: Omit<ErrorPage, 'status' | 'isLast'>,
): Program {
  const { meaning, directive } = page;
  scope.use([page]);
  const status = meaning.override === 'own' ? undefined : (meaning.override ?? error.cause);
  const next: Visit = { ...visit, error: { ...error, status, isLast: !scope.get(ERRORS.recursive_error_pages) } };
  const [, path = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(meaning.target) ?? [];
  const then = (target: Value): Program => {
    const [first] = piecesOf(target);
    const start =
      first?.kind === 'literal' ? first.text : meaning.target.match(/^\$(request_|document_)?uri/) ? '/' : '';
    if (start.startsWith('@')) return goToNamed(next, scope, start, directive);
    if (!start.startsWith('/')) {
      const location = absolute(visit, scope, requestText(next, meaning.target, directive));
      const code = status !== undefined && meaning.override && isRedirect(status) ? status : 302;
      return finish(next, scope, { kind: 'respond', status: code, headers: [['location', location]] }, [directive]);
    }
    const redirection = redirectionTo(target, requestText(next, query, directive), directive);
    return [
      put(METHOD, choice(equals(METHOD, 'HEAD'), literal('HEAD'), literal('GET'))),
      ...redirectInternally(next, scope, redirection),
    ];
  };
  return [{ kind: 'resolve', value: requestText(next, path, directive), then, origins: [] }];
}

/** A variable in the path, such as `$request_uri`, may bring a query of its own. */
export function redirectionTo(target: Value, query: Value, origin: Directive): Redirection {
  const { path, querySuffix } = splitTarget(target);
  const brought = isPart(querySuffix, 'querySuffix')
    ? part('query')
    : convert(querySuffix, { kind: 'dropPrefix', length: 1 });
  const args = concat(brought, isEmpty(query) ? EMPTY : choice(equals(querySuffix, ''), query, concat('?', query)));
  return { uri: asPath(path), args, origin, namesFile: namesFile(path) };
}

export function namesFile(path: Value): boolean {
  const last = piecesOf(path).at(-1);
  return last?.kind === 'literal' && /\.\w+$/.test(last.text);
}

export function goToNamed(visit: Visit, scope: Scope, name: string, origin: Directive): Program {
  const location = namedLocation(visit.config, visit.server, name);
  if (location)
    return [
      raise(INTERNAL),
      ...again(visit, scope, { origin, isOpen: false }, (next) => enterLocation(next, location.scope)),
    ];
  visit.config.ledger.note([origin], NGINX.noSuchLocation(name));
  return finish(visit, scope, { kind: 'respond', status: 500, headers: [] }, [origin]);
}
