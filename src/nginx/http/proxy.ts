// A request that is passed on: its headers, retries and timeouts.
import { appended } from '../../model/collections.js';
import type { Program } from '../../model/program.js';
import { remembering } from '../../model/remember.js';
import type { Forward, HeaderEdit, Retry } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { isEmpty } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import type { Scope } from '../scope.js';
import * as state from '../variables/state.js';
import { CLIENTS } from './clients.js';
import { blocked, finish, heldUp } from './endings.js';
import { fail, pagesFor } from './errors.js';
import { upstreamSteps } from './proxy-rewrites.js';
import { headerLine, MODULES, PROXY_ONLY, statusesIn, type Module } from './proxy-settings.js';
import { withTarget, type Pass, type Target } from './proxy-target.js';
import { requestText, type Visit } from './visit.js';

function passesUpgrades({ config }: Visit, scope: Scope, module: Module): boolean {
  const upgrade = headerLine(scope, module, 'upgrade');
  if (!upgrade?.meaning.text) return false;
  const isAnnounced = !/^(close|keep-alive|)$/i.test(headerLine(scope, module, 'connection')?.meaning.text ?? '');
  if (!isAnnounced) config.ledger.note([upgrade.directive], NGINX.loneUpgrade());
  return isAnnounced;
}

/** Envoy frames the request and manages the connection itself. */
const HOP_BY_HOP = /^(connection|upgrade|keep-alive|proxy-connection|content-length|transfer-encoding|te|expect)$/;

export function requestHeaders(visit: Visit, scope: Scope, module: Module): HeaderEdit[] {
  const seen = new Set<string>();
  const edits: HeaderEdit[] = [];
  for (const { meaning, directive } of scope.all(MODULES[module].set_header)) {
    const name = meaning.name.toLowerCase();
    const isRepeat = seen.size === seen.add(name).size && name !== 'host';
    const isHopByHop = HOP_BY_HOP.test(name);
    // The usual map for WebSockets often stands in another file, and Envoy needs none.
    if (isHopByHop && !visit.config.variables.isDefined(meaning.text.slice(1))) continue;
    const value = requestText(visit, meaning.text, directive);
    if (isHopByHop || (value.kind === 'header' && value.name === name && name === 'host')) continue;
    edits.push(editHeader(isRepeat ? 'add' : isEmpty(value) ? 'remove' : 'set', name, [directive], { value }));
  }
  return seen.has('host') ? edits : [editHeader('set', 'host', [], { value: state.PROXY_HOST }), ...edits];
}

const USUAL_REASONS = ['error', 'timeout'];

const REASONS_FOR: Readonly<Record<Retry['on'][number], readonly string[]>> = {
  connectFailure: ['error', 'timeout'],
  reset: ['error', 'invalid_header'],
  timeout: ['timeout'],
};

const causesOf = remembering((reasons: readonly string[]): Pick<Retry, 'on' | 'statuses' | 'exceptMethods'> => ({
  on: (['connectFailure', 'reset', 'timeout'] as const).filter((cause) =>
    REASONS_FOR[cause].some((reason) => reasons.includes(reason)),
  ),
  statuses: statusesIn(reasons),
  exceptMethods: reasons.includes('non_idempotent') ? [] : ['POST', 'LOCK', 'PATCH'],
}));

function retryOf(scope: Scope, module: Module, servers: number): Retry | undefined {
  const settings = MODULES[module];
  const reasons = scope.get(settings.next_upstream) ?? USUAL_REASONS;
  const attempts = Math.min(scope.get(settings.next_upstream_tries) || Infinity, servers) - 1;
  if (attempts < 1) return undefined;
  const { on, statuses, exceptMethods } = causesOf(reasons);
  if (!(on.length + statuses.length)) return undefined;
  scope.accept(settings.next_upstream_timeout);
  return { attempts, on, statuses, exceptMethods, otherServer: true };
}

function timeoutsOf(
  { config }: Visit,
  scope: Scope,
  module: Module,
): Pick<Forward, 'serverIdleMs' | 'clientIdleMs' | 'tunnelIdleMs'> {
  const serverIdleMs = scope.get(MODULES[module].read_timeout) ?? 60_000;
  const body = scope.find(CLIENTS.client_body_timeout);
  const send = scope.find(CLIENTS.send_timeout);
  const clientIdleMs = Math.max(body?.meaning ?? 60_000, send?.meaning ?? 60_000);
  for (const setting of [body, send, scope.find(MODULES[module].send_timeout)]) {
    if (setting && setting.meaning !== Math.max(serverIdleMs, clientIdleMs))
      config.ledger.note([setting.directive], NGINX.oneIdleTimeout());
  }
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
  const origins = appended(scope.origins, setting.directive);
  const reached = (target: Target): Program => {
    const { pool, authority, path, querySuffix } = target;
    if (module === 'proxy') noteProxyOnly(visit, scope);
    else visit.config.ledger.note(pagesFor(visit, scope, 502, 504), NGINX.grpcErrorPage());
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
      steps: upstreamSteps(visit, scope, pass),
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
