// error_page: for the server's own errors at once, and as recoveries for those that show only at run time.
import type { Directive, Origins } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import type { Program } from '../../model/program.js';
import type { Recovery, Respond } from '../../model/rule.js';
import { equals } from '../../model/tests.js';
import { escapePath, urlDecode } from '../../model/text.js';
import { choice, EMPTY, literal, piecesOf } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { lazily } from '../config.js';
import { flag, HTTP, HTTP_IF, keyword, words, Wrong } from '../keyword.js';
import { originsOf, type Scope, type Setting } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import { INTERNAL, METHOD, put, raise } from '../variables/state.js';
import { AUTHENTICATION } from './authentication.js';
import { finish } from './endings.js';
import { limitStatuses } from './limits.js';
import { locate, namedLocation } from './locations.js';
import { absolute, isRedirect } from './redirects.js';
import { asPath } from './replacement.js';
import { again, enterLocation, redirectInternally } from './request.js';
import { REWRITE } from './rewrite.js';
import { requestText, type ErrorPage, type Visit } from './visit.js';

interface Page {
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
const onTheWire = (status: number): number => (status >= 494 && status <= 497 ? 400 : status);

const PROTOCOL_ERRORS = [400, 408, 411, 414, 416, 494];

/** After one error page there is no other, unless the block of the first allows it. */
function pagesOf({ error, config }: Visit, scope: Scope): readonly Setting<Page>[] {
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
  const then = (): Program =>
    showPage(visit, scope, page, { cause: onTheWire(status), headers, atRunTime: visit.error?.atRunTime ?? false });
  return [{ kind: 'resolve', value: EMPTY, then, origins }];
}

function showPage(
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
    const redirection = {
      uri: asPath(target),
      args: requestText(next, query, directive),
      origin: directive,
      namesFile: namesFile(target),
    };
    return [
      put(METHOD, choice(equals(METHOD, 'HEAD'), literal('HEAD'), literal('GET'))),
      ...redirectInternally(next, scope, redirection),
    ];
  };
  return [{ kind: 'resolve', value: requestText(next, path, directive), then, origins: [] }];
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

export interface RunTimeErrors {
  /** Those that the outcome itself can end in. */
  readonly statuses?: readonly number[];
  readonly catchesUpstream?: boolean;
}

export function recoveries(
  visit: Visit,
  scope: Scope,
  { statuses = [], catchesUpstream = false }: RunTimeErrors,
): Recovery<Program>[] | undefined {
  const pages = pagesOf(visit, scope);
  if (!pages.length || visit.error?.atRunTime) return undefined;
  const asks = (scope.peek(AUTHENTICATION.auth_request)[0]?.meaning ?? 'off') !== 'off';
  const possible = new Set([...statuses, ...limitStatuses(scope), ...(asks ? [401, 403, 500] : [])]);
  const taken = new Set<number>();
  const found = pages.flatMap((page) => {
    const caught = page.meaning.statuses.filter(
      (status) => !taken.has(status) && (catchesUpstream ? onTheWire(status) === status : possible.has(status)),
    );
    for (const status of caught) taken.add(status);
    // A page that shows $status differs from one error to the next.
    const groups =
      visit.config.names.isReadOutsideLogs('status') && caught.length <= 4
        ? caught.map((status) => [status])
        : [caught];
    return groups.flatMap(([cause, ...others]): Recovery<Program>[] =>
      cause === undefined
        ? []
        : [
            {
              statuses: [cause, ...others],
              catchesUpstream,
              logic: lazily(() => showPage(visit, scope, page, { cause, headers: [], atRunTime: true })),
              status: setsOwnStatus(visit, page.meaning) ? 'own' : (page.meaning.override ?? 'error'),
              origins: [page.directive],
            },
          ],
    );
  });
  return found.length ? found : undefined;
}

/** A redirect, or an error in its turn, keeps its own status whatever error_page says. */
function setsOwnStatus({ config, server }: Visit, { target }: Page): boolean {
  if (!/^[/@]/.test(target)) return !/^\$(request_|document_)?uri/.test(target);
  const scope = target.startsWith('@')
    ? namedLocation(config, server, target)?.scope
    : locate(config, server, escapePath(urlDecode(target.replace(/\?.*/s, ''))));
  const first = scope?.written(REWRITE.return)[0]?.meaning;
  const redirects = scope?.written(REWRITE.rewrite).some(({ meaning }) => typeof meaning.flag === 'number');
  return redirects || (first !== undefined && (isRedirect(first.status) || (first.status >= 400 && !first.text)));
}
