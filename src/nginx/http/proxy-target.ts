// The URL of a proxy_pass or grpc_pass: the pool that it names, and the target that goes there.
import type { Value } from '../../model/expression.js';
import { isNever } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import { branch } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { choice, concat, convert, isEmpty, literal, piecesOf } from '../../model/values.js';
import { unknownsIn } from '../../model/walk.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import { lazily } from '../config.js';
import { dial, fixer, type Destination, type Dialling } from '../destination.js';
import { type Scope, type Setting } from '../scope.js';
import { upstreamTls } from '../upstream-tls.js';
import { upstreamsOf, type Use } from '../upstreams.js';
import * as state from '../variables/state.js';
import { headOf } from './locations.js';
import { headerLine, MODULES, PROXY_ONLY, statusesIn, type Module } from './proxy-settings.js';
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
function proxyHost(authority: Value, secure: boolean): Value {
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
