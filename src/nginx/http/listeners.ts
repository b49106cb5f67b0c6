// The listeners of an `http` block, each with a site for each of its servers.
import type { Program } from '../../model/program.js';
import type { HttpListener, Site } from '../../model/proxy.js';
import { branch } from '../../model/statements.js';
import { part } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import { lazily, type Config } from '../config.js';
import { bindingOf, socketsOf, type Socket } from '../listen.js';
import { originsOf, type Scope } from '../scope.js';
import { TLS, tlsContexts } from '../tls.js';
import { keepGroups } from './captures.js';
import { CLIENTS, clientSettings } from './clients.js';
import { handshakeRules } from './handshake.js';
import { passesServerHeader } from './proxy-settings.js';
import { arrive, enterServer } from './request.js';
import { claimNames, NO_HOST, SERVER_NAMES, type Claim } from './server-names.js';
import { isSecure, type Visit } from './visit.js';

const FAILURES = { noServer: 502, refused: 502, reset: 502, connectTimeout: 504, timeout: 504 };

export function httpListeners(config: Config): HttpListener<Program>[] {
  const sockets = socketsOf(config).map(withSslOn);
  const claims = sockets.map((socket) => claimNames(config, socket));
  const listeners = sockets.flatMap((socket, at) => listenerOf(config, socket, claims[at] ?? []) ?? []);

  const defaults = new Set(sockets.map(({ defaultServer }) => defaultServer));
  const named = new Set(
    claims.flat().flatMap(({ scope, hosts, regexes }) => (hosts.length || regexes.length ? [scope] : [])),
  );
  for (const { scope } of claims.flat()) {
    if (defaults.has(scope) || named.has(scope)) continue;
    const unread = scope
      .written(SERVER_NAMES.server_name)
      .find(({ meaning }) => meaning.some((name) => name.includes('$')));
    const cause = unread ?? scope.obstacles.find(({ node }) => node.missing);
    if (cause) config.cutOff.set(scope, cause.directive);
    else config.ledger.notice(NGINX_FILES.unreachableServer(), scope.header);
  }
  return listeners;
}

function withSslOn(socket: Socket): Socket {
  return socket.defaultServer.get(TLS.ssl) ? { ...socket, options: new Map(socket.options).set('ssl', '') } : socket;
}

function listenerOf(config: Config, socket: Socket, claims: readonly Claim[]): HttpListener<Program> | undefined {
  const { defaultServer, servers, options, isUdp } = socket;
  const switches = servers.map((server) => server.get(isUdp ? CLIENTS.http3 : CLIENTS.http2));
  const multiplexes = options.has('http2') || switches.includes(true);
  if (multiplexes && !isUdp) {
    const refusals = servers.flatMap((server) => server.peek(CLIENTS.http2).filter(({ meaning }) => !meaning));
    config.ledger.note(originsOf(...refusals), NGINX.oneForAddress());
  }
  const alpn = isUdp ? ['h3'] : multiplexes ? ['h2', 'http/1.1'] : ['http/1.1'];
  const secure = isSecure({ socket });
  const tls = secure ? tlsContexts(config, claims, defaultServer, alpn) : [];
  // Every server here rejects the handshake.
  if (secure && !tls.length) return undefined;

  config.ledger.carry(socket.origins);
  config.ledger.notice(NGINX.malformedPaths());
  for (const server of servers) server.accept(TLS.ssl);
  return {
    ...bindingOf(socket, isUdp ? 'quic' : secure ? 'https' : 'http'),
    ...clientSettings(config, socket),
    kind: 'http',
    codec: isUdp ? 'http3' : multiplexes ? 'auto' : 'http1',
    tls,
    sites: sitesOf(config, socket, claims),
    defaultHost: defaultHost(socket, claims),
    failures: FAILURES,
    serverHeader: passesServerHeader(config, config.top) ? undefined : 'nginx',
  };
}

/** A request without Host goes to the server named "", or else to the default, and `$host` is then its name. */
function defaultHost({ defaultServer }: Socket, claims: readonly Claim[]): string {
  const nameless = claims.find(({ scope }) =>
    scope.written(SERVER_NAMES.server_name).some(({ meaning }) => meaning.includes('')),
  );
  const claim = nameless ?? claims.find(({ scope }) => scope === defaultServer);
  return claim?.hosts.find((host) => !host.includes('*')) ?? NO_HOST;
}

function sitesOf(config: Config, socket: Socket, claims: readonly Claim[]): Site<Program>[] {
  const visitOf = (server: Scope): Visit => ({ config, socket, server, trail: [] });
  const logicOf = (claim: Claim): Program =>
    lazily(() => [
      ...arrive(visitOf(claim.scope)),
      ...handshakeRules(visitOf(claim.scope), claim, claims),
      ...enterServer(visitOf(claim.scope)),
    ]);
  const siteOf = (claim: Claim, hosts: readonly string[], logic: Program): Site<Program> => ({
    name: claim.hosts.find((host) => host !== NO_HOST)?.replace('*', 'any') ?? 'default',
    hosts,
    logic,
    origins: [...claim.scope.origins, ...originsOf(...claim.scope.written(SERVER_NAMES.server_name))],
  });
  const byRegex = claims.flatMap((claim) =>
    claim.regexes.map(({ regex, origin }) => {
      const search = config.patterns.search(regex, part('hostName'), origin);
      return branch(search.holds, [...keepGroups(visitOf(claim.scope), search, origin), ...logicOf(claim)], [origin]);
    }),
  );
  return claims.flatMap((claim) => {
    const own = claim.hosts.length ? [siteOf(claim, claim.hosts, logicOf(claim))] : [];
    if (claim.scope !== socket.defaultServer) return own;
    if (!byRegex.length) return [siteOf(claim, [...claim.hosts, '*'], logicOf(claim))];
    return [...own, { ...siteOf(claim, ['*'], [...byRegex, ...logicOf(claim)]), name: 'default' }];
  });
}
