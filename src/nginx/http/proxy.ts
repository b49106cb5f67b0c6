// proxy_pass and grpc_pass: where the request goes, and with which target and headers.
import type { Directive } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { isNever } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { Forward, HeaderEdit, Retry } from '../../model/rule.js';
import { branch, editHeader } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { choice, concat, convert, isEmpty, literal, piecesOf } from '../../model/values.js';
import { unknownsIn } from '../../model/walk.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import { lazily } from '../config.js';
import { dial, fixer, type Destination, type Dialling } from '../destination.js';
import { originsOf, type Scope, type Setting } from '../scope.js';
import { upstreamTls } from '../upstream-tls.js';
import { upstreamsOf, type Use } from '../upstreams.js';
import * as state from '../variables/state.js';
import { CLIENTS } from './clients.js';
import { blocked, finish, heldUp } from './endings.js';
import { fail } from './errors.js';
import { headOf } from './locations.js';
import { upstreamSteps } from './proxy-rewrites.js';
import { MODULES, PROXY_ONLY, type Module } from './proxy-settings.js';
import { splitTarget, splitUrl, type Url } from './proxy-url.js';
import { primaryName } from './server-names.js';
import { requestText, type Visit } from './visit.js';

export interface Pass {
  readonly module: Module;
  readonly setting: Setting<string>;
  /** The block that it is written in. */
  readonly holder: Scope;
}

export function passOf(holder: Scope): Pass | undefined {
  for (const module of ['proxy', 'grpc'] as const) {
    const [setting] = holder.own(MODULES[module].pass);
    if (setting) return { module, setting, holder };
  }
  return undefined;
}

export interface Target extends Destination {
  readonly url: Url;
  readonly path: Value;
  readonly querySuffix: Value;
}

type Ways = Pick<Dialling, 'failed' | 'blocked' | 'heldUp'> & { reached(target: Target): Program };

export function withTarget(visit: Visit, scope: Scope, pass: Pass, ways: Ways): Program {
  const { config } = visit;
  const { meaning, directive } = pass.setting;
  const atRunTime = meaning.includes('$');
  const fixed = fixer(config, scope, visit.socket, primaryName(visit.server));
  const then = (value: Value): Program => {
    const url = splitUrl(
      value,
      pass.module,
      (name) => upstreamsOf(config, config.top).has(name) || /^[\d.]{7,}$/.test(name),
    );
    const [cause] = unknownsIn(url?.authority ?? value);
    if (cause) return ways.blocked(cause);
    if (!url && value.kind === 'literal') return ways.failed(500);
    const isMisplaced =
      url &&
      !atRunTime &&
      !isEmpty(url.uri) &&
      (pass.holder.context !== 'location' || !/^(prefix|exact)$/.test(headOf(scope)?.kind ?? ''));
    if (!url || isMisplaced) {
      config.ledger.note(
        [directive],
        url ? NGINX_FILES.wrong('a URI can replace only the path of a plain location') : NGINX.badUrl(),
      );
      return ways.blocked(directive);
    }
    if (url.reescaped) config.ledger.note([directive], NGINX.staysEscaped());
    const reached = (destination: Destination): Program => [
      ...hostVariables(visit, destination.authority, url.secure),
      ...targetOf(url, pass, (target) => ways.reached({ ...destination, url, ...target })),
    ];
    const use = (host: Value): Use =>
      useOf(
        visit,
        scope,
        pass.module,
        url.secure ? upstreamTls(config, scope, { module: pass.module, host, fixed }) : undefined,
      );
    return dial(url.authority, {
      ...ways,
      config,
      scope,
      origin: directive,
      defaultPort: url.secure ? 443 : 80,
      atRunTime,
      fixed,
      use,
      reached,
    });
  };
  return atRunTime
    ? [{ kind: 'resolve', value: requestText(visit, meaning, directive), then, origins: [] }]
    : then(literal(meaning));
}

/** `$proxy_host` leaves out the scheme's usual port. */
export function proxyHost(authority: Value, secure: boolean): Value {
  if (authority.kind === 'literal' && authority.text.startsWith('unix:')) return literal('localhost');
  const usual = secure ? /:443$/ : /:80$/;
  return concat(
    ...piecesOf(authority).map((piece, at, all) =>
      piece.kind === 'literal' && at === all.length - 1 ? piece.text.replace(usual, '') : piece,
    ),
  );
}

function hostVariables({ config }: Visit, authority: Value, secure: boolean): Program {
  const last = piecesOf(authority).at(-1);
  const port = (last?.kind === 'literal' && /:(\d+)$/.exec(last.text)?.[1]) || (secure ? '443' : '80');
  return [
    state.put(state.PROXY_HOST, proxyHost(authority, secure)),
    ...(config.names.isRead('proxy_port') ? [state.put(state.PROXY_PORT, literal(port))] : []),
  ];
}

function targetOf(
  { uri }: Url,
  { setting, holder }: Pass,
  then: (target: Pick<Target, 'path' | 'querySuffix'>) => Program,
): Program {
  const unchanged = (): Program => then({ path: state.SENT_PATH, querySuffix: state.QUERY });
  if (isEmpty(uri)) return unchanged();
  if (setting.meaning.includes('$')) {
    // With variables, a URI replaces the whole target.
    const isBlank = equals(uri, '');
    return [...(isNever(isBlank) ? [] : [branch(isBlank, lazily(unchanged), [])]), ...then(splitTarget(uri))];
  }
  const prefix = headOf(holder)?.text ?? '';
  const swapped =
    uri.kind === 'literal' && uri.text === prefix
      ? state.URI
      : concat(uri, convert(state.URI, { kind: 'dropPrefix', length: prefix.length }));
  return then({ path: choice(state.isRaised(state.MOVED), state.URI, swapped), querySuffix: state.QUERY });
}

function headerLine(scope: Scope, module: Module, name: string): Setting<{ text: string }> | undefined {
  return scope.peek(MODULES[module].set_header).find(({ meaning }) => meaning.name.toLowerCase() === name);
}

function passesUpgrades({ config }: Visit, scope: Scope, module: Module): boolean {
  const upgrade = headerLine(scope, module, 'upgrade');
  if (!upgrade?.meaning.text) return false;
  const isAnnounced = !/^(close|keep-alive|)$/i.test(headerLine(scope, module, 'connection')?.meaning.text ?? '');
  if (!isAnnounced) config.ledger.note([upgrade.directive], NGINX.loneUpgrade());
  return isAnnounced;
}

function statusesIn(reasons: readonly string[]): number[] {
  return reasons.flatMap((reason) => (reason.startsWith('http_') ? [Number(reason.slice(5))] : []));
}

function useOf({ config }: Visit, scope: Scope, module: Module, tls: Use['tls']): Use {
  const settings = MODULES[module];
  const version = module === 'grpc' ? '2' : scope.get(PROXY_ONLY.proxy_http_version);
  if (!version) config.ledger.notice(NGINX.http10());
  const connection = headerLine(scope, module, 'connection')?.meaning.text ?? 'close';
  return {
    protocol: version === '2' ? 'http2' : 'http1',
    tls,
    connectTimeoutMs: scope.get(settings.connect_timeout) ?? 60_000,
    keepsOpen: version === '2' || (version === '1.1' ? !/^close$/i.test(connection) : /^keep-alive$/i.test(connection)),
    failingStatuses: statusesIn(scope.get(settings.next_upstream) ?? []).filter(
      (status) => status !== 403 && status !== 404,
    ),
    tcpKeepalive: scope.get(settings.socket_keepalive) || undefined,
    sourceAddress: scope.get(settings.bind),
  };
}

/** Envoy frames the request and manages the connection itself. */
const HOP_BY_HOP = /^(connection|upgrade|keep-alive|proxy-connection|content-length|transfer-encoding|te|expect)$/;

export function requestHeaders(visit: Visit, scope: Scope, module: Module): HeaderEdit[] {
  const seen = new Set<string>();
  const edits = scope.all(MODULES[module].set_header).flatMap(({ meaning, directive }) => {
    const name = meaning.name.toLowerCase();
    const isRepeat = seen.size === seen.add(name).size && name !== 'host';
    // The usual map for WebSockets often stands in another file, and Envoy needs none.
    if (HOP_BY_HOP.test(name) && !visit.config.variables.isDefined(meaning.text.slice(1))) return [];
    const value = requestText(visit, meaning.text, directive);
    const passesOwn = value.kind === 'header' && value.name === name && name === 'host';
    if (HOP_BY_HOP.test(name) || passesOwn) return [];
    return [editHeader(isRepeat ? 'add' : isEmpty(value) ? 'remove' : 'set', name, [directive], { value })];
  });
  return seen.has('host') ? edits : [editHeader('set', 'host', [], { value: state.PROXY_HOST }), ...edits];
}

function retryOf(scope: Scope, module: Module, servers: number): Retry | undefined {
  const settings = MODULES[module];
  const reasons = scope.get(settings.next_upstream) ?? ['error', 'timeout'];
  const attempts = Math.min(scope.get(settings.next_upstream_tries) || Infinity, servers) - 1;
  const has = (...names: readonly string[]): boolean => names.some((name) => reasons.includes(name));
  const on = (['connectFailure', 'reset', 'timeout'] as const).filter((kind) =>
    kind === 'connectFailure'
      ? has('error', 'timeout')
      : kind === 'reset'
        ? has('error', 'invalid_header')
        : has('timeout'),
  );
  const statuses = statusesIn(reasons);
  if (attempts < 1 || !(on.length + statuses.length)) return undefined;
  scope.accept(settings.next_upstream_timeout);
  return {
    attempts,
    on,
    statuses,
    exceptMethods: has('non_idempotent') ? [] : ['POST', 'LOCK', 'PATCH'],
    otherServer: true,
  };
}

function timeoutsOf(
  { config }: Visit,
  scope: Scope,
  module: Module,
): Pick<Forward, 'serverIdleMs' | 'clientIdleMs' | 'tunnelIdleMs'> {
  const serverIdleMs = scope.get(MODULES[module].read_timeout) ?? 60_000;
  const ofClient = [scope.find(CLIENTS.client_body_timeout), scope.find(CLIENTS.send_timeout)];
  const clientIdleMs = Math.max(...ofClient.map((setting) => setting?.meaning ?? 60_000));
  const overruled = [...ofClient, scope.find(MODULES[module].send_timeout)].filter(
    (setting) => setting && setting.meaning !== Math.max(serverIdleMs, clientIdleMs),
  );
  config.ledger.note(originsOf(...overruled), NGINX.oneIdleTimeout());
  return { serverIdleMs, clientIdleMs, tunnelIdleMs: serverIdleMs };
}

function noteProxyOnly({ config }: Visit, scope: Scope): void {
  scope.accept(
    PROXY_ONLY.proxy_buffering,
    PROXY_ONLY.proxy_request_buffering,
    PROXY_ONLY.proxy_ignore_client_abort,
    PROXY_ONLY.chunked_transfer_encoding,
  );
  const [body, headers] = [
    scope.find(PROXY_ONLY.proxy_pass_request_body),
    scope.find(PROXY_ONLY.proxy_pass_request_headers),
  ];
  if (body?.meaning === false) config.ledger.note([body.directive], NGINX.bodySent());
  if (headers?.meaning === false) config.ledger.note([headers.directive], NGINX.headersSent());
}

export function proxy(visit: Visit, scope: Scope, pass: Pass): Program {
  const { module, setting } = pass;
  const origins: Directive[] = [...scope.origins, setting.directive];
  const reached = (target: Target): Program => {
    const { pool, authority, path, querySuffix } = target;
    if (module === 'proxy') noteProxyOnly(visit, scope);
    const method = module === 'proxy' ? scope.find(PROXY_ONLY.proxy_method) : undefined;
    const forward: Forward = {
      kind: 'forward',
      pool,
      destination: pool.dynamic && authority,
      path,
      querySuffix,
      method: method ? requestText(visit, method.meaning, method.directive) : state.METHOD,
      upgrades: passesUpgrades(visit, scope, module),
      ...timeoutsOf(visit, scope, module),
      retry: retryOf(scope, module, pool.servers.length),
    };
    const extras = {
      steps: upstreamSteps(visit, scope, pass, target),
      statuses: [502, 504],
      catchesUpstream: scope.get(MODULES[module].intercept_errors),
    };
    return [...requestHeaders(visit, scope, module), ...finish(visit, scope, forward, origins, extras)];
  };
  return withTarget(visit, scope, pass, {
    reached,
    failed: (status) => fail(visit, scope, status, origins),
    heldUp: (cause) => heldUp(visit, scope, [cause]),
    blocked: (cause) => blocked(visit, scope, [cause]),
  });
}
