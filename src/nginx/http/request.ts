// nginx's phases, in their order: rewrites, the location, limits, access, try_files, and the content.
import type { Directive } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { not } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import { branch, stock } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { concat, literal, part } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import { lazily, once } from '../config.js';
import { always, keyword, list, words } from '../keyword.js';
import { addressInLocation, remoteAddress } from '../real-ip.js';
import type { Scope } from '../scope.js';
import * as state from '../variables/state.js';
import { guarded } from './authentication.js';
import { finish } from './endings.js';
import { fail } from './errors.js';
import { FILES, onlyFor, serveFiles, tryFiles, type Found } from './files.js';
import { afterLimits, bodyLimit, rateLimits } from './limits.js';
import { findLocation, LOCATIONS, type Location } from './locations.js';
import { proxy } from './proxy.js';
import { passOf } from './proxy-target.js';
import { answer, redirect } from './redirects.js';
import { REWRITE, script, underLastIf } from './rewrite.js';
import { primaryName } from './server-names.js';
import { mirrors } from './subrequests.js';
import type { Turn, Visit } from './visit.js';

export const CONTENT = {
  limit_except: keyword(['location'], list, { opens: () => 'limitExcept', role: 'guard' }),
  stub_status: keyword(['server', 'location'], words(0, 1), always(NGINX.statusPage())),
};

const IS_TRACE = equals(part('method'), 'TRACE');

export function arrive(visit: Visit): Program {
  const { config, server, socket } = visit;
  config.ledger.carry(server.origins);
  const port = socket.unread === undefined ? literal(String(socket.port ?? '')) : part('localPort');
  return [
    ...state.AS_SENT,
    state.put(state.REMOTE_ADDRESS, remoteAddress(server, socket)),
    ...(socket.options.has('proxy_protocol') ? [state.raise(state.HAS_PROXY_HEADER)] : []),
    ...(config.names.isRead('server_name') ? [state.put(state.SERVER_NAME, literal(primaryName(server)))] : []),
    ...(config.names.isRead('server_port') ? [state.put(state.SERVER_PORT, port)] : []),
    // nginx refuses this method before it looks at any rule.
    branch(IS_TRACE, [...bodyLimit(server), ...finish(visit, server, stock(405), [], { name: 'trace' })], []),
  ];
}

/** Internal redirects start here again. */
export function enterServer(visit: Visit): Program {
  const { server, config } = visit;
  const last = server.entries.find((entry) => 'keyword' in entry && entry.keyword === REWRITE.return);
  if (last && !server.entries.some(({ node }) => node.name === 'rewrite' || node.name === 'if')) {
    for (const { directive } of server.written(LOCATIONS.location))
      config.ledger.notice(NGINX_FILES.shadowed(last.directive), directive);
  }
  const search = (): Program => searchLocations(visit);
  return script(visit, server, {
    stop: search,
    search,
    answer: (scope, what, origins) => answer(visit, scope, what, origins),
  });
}

function searchLocations(visit: Visit): Program {
  return findLocation(visit, {
    enter: (scope) =>
      scope === visit.server ? [...bodyLimit(scope), ...afterRewrites(visit, scope)] : enterLocation(visit, scope),
    addSlash: (location) => addSlash(visit, location),
  });
}

function keepInternal(visit: Visit, scope: Scope): Program {
  const internal = scope.find(LOCATIONS.internal);
  if (!internal) return [];
  visit.config.ledger.carry(scope.origins);
  return [
    branch(
      not(state.isRaised(state.INTERNAL)),
      lazily(() => fail(visit, scope, 404, [internal.directive])),
      [],
    ),
  ];
}

function addSlash(visit: Visit, { scope, meaning }: Location): Program {
  return [
    ...keepInternal(visit, scope),
    ...bodyLimit(scope),
    ...redirect(visit, scope, 301, concat(meaning.text, state.QUERY), scope.origins),
  ];
}

export function enterLocation(visit: Visit, location: Scope): Program {
  const inside = (): Program => {
    for (const { origins } of location.chain) visit.config.ledger.carry(origins);
    visit.config.entered.add(location);
    const except = location.own(CONTENT.limit_except).flatMap(({ meaning, scope, directive }) => {
      const methods = meaning.map((method) => method.toUpperCase());
      const listed = equals(state.METHOD, ...methods, ...(methods.includes('GET') ? ['HEAD'] : []));
      // The block has no script of its own and inherits none, so `return` and `rewrite` do not run there.
      return scope
        ? [
            branch(
              not(listed),
              lazily(() => afterRewrites(visit, scope)),
              [directive],
            ),
          ]
        : [];
    });
    const rewrites = script(visit.indexName === undefined ? visit : { ...visit, indexName: undefined }, location, {
      stop: () => underLastIf(location, (scope) => afterRewrites(visit, scope)),
      search: (turn) => again(visit, location, turn, searchLocations),
      answer: (scope, what, origins) => answer(visit, scope, what, origins),
    });
    return [...bodyLimit(location), ...except, ...rewrites];
  };
  return [...keepInternal(visit, location), ...lazily(inside)];
}

const MOST_TURNS = 10;

/** Each open turn multiplies the routes by the number of rewrites that can make one. */
const openTurnsAllowed = once((_, server: Scope): number => {
  const rewrites = server.descendants().flatMap((scope) => (scope === server ? [] : scope.written(REWRITE.rewrite)));
  const count = rewrites.filter(({ meaning }) => meaning.isOpen && (meaning.flag === 'last' || !meaning.flag)).length;
  return count <= 3 ? 4 : count <= 6 ? 3 : 2;
});

/** Goes round once more, unless that makes a cycle. */
export function again(visit: Visit, scope: Scope, turn: Turn, next: (visit: Visit) => Program): Program {
  const { config, server } = visit;
  const trail = [...visit.trail, turn];
  const repeats = trail.filter(({ origin }) => origin === turn.origin).length > 2;
  const tooOpen = turn.isOpen && trail.filter(({ isOpen }) => isOpen).length > openTurnsAllowed(config, server);
  if (trail.length <= MOST_TURNS && !repeats && !tooOpen) {
    const to = (): Program => next({ ...visit, trail, indexName: undefined, namesFile: undefined });
    return [{ kind: 'resolve', value: literal(''), then: to, origins: [turn.origin] }];
  }
  if (turn.isOpen) config.ledger.note([turn.origin], NGINX.chainCut());
  return finish(visit, scope, stock(500), [turn.origin], { name: 'cycle' });
}

export interface Redirection extends Pick<Visit, 'indexName' | 'namesFile'> {
  readonly uri: Value;
  /** Left out: the query stays. */
  readonly args?: Value;
  readonly origin: Directive;
}

export function redirectInternally(
  visit: Visit,
  scope: Scope,
  { uri, args, origin, indexName, namesFile }: Redirection,
): Program {
  return [
    ...state.putTarget(uri, args, [origin]),
    state.lower(state.MOVED),
    ...again(visit, scope, { origin, isOpen: false }, (next) => enterServer({ ...next, indexName, namesFile })),
  ];
}

function afterRewrites(visit: Visit, scope: Scope): Program {
  const admitted = (next: Visit): Program =>
    tryFiles(next, scope, (found) => mirrors(next, scope, () => content(next, scope, found)));
  const limits = rateLimits(visit, scope);
  return [
    ...addressInLocation(scope, visit.server, visit.socket),
    ...limits,
    ...guarded(afterLimits(visit, scope, limits), scope, admitted),
  ];
}

function content(visit: Visit, scope: Scope, found?: Found): Program {
  const dav = scope.obstaclesAround().find(({ node }) => node.name === 'dav_methods');
  const rest = lazily(() => handle(visit, scope, found));
  if (!dav || dav.off) return rest;
  const methods = dav.node.args.map((method) => method.toUpperCase());
  return [branch(equals(state.METHOD, ...methods), foreignHandler(visit, scope, dav.directive), []), ...rest];
}

function handle(visit: Visit, scope: Scope, found?: Found): Program {
  // An `if` or `limit_except` keeps the handler of its location, but a nested location does not.
  const holders = scope.chain.slice(0, scope.context === 'location' || scope.context === 'server' ? 1 : 2);
  for (const holder of holders) {
    const foreign = holder.obstacles.find(({ role, node }) => role === 'handler' && node.name !== 'dav_methods');
    if (foreign) return foreignHandler(visit, scope, foreign.directive);
    const pass = passOf(holder);
    if (pass) return proxy(visit, scope, pass);
    const status = holder.own(CONTENT.stub_status)[0];
    if (status) {
      const page = finish(visit, scope, { kind: 'statistics', format: 'page' }, [...scope.origins, status.directive]);
      return [...onlyFor(visit, scope, [status.directive], 'GET', 'HEAD'), ...page];
    }
  }
  return serveFiles(visit, scope, found);
}

function foreignHandler(visit: Visit, scope: Scope, cause: Directive): Program {
  // Of the settings around it, only the folder of the scripts is meant for the handler.
  for (const { directive } of [...scope.peek(FILES.root), ...scope.peek(FILES.alias)])
    visit.config.servingLost.set(directive, cause);
  return finish(visit, scope, { kind: 'block', cause }, [cause, ...scope.origins]);
}
