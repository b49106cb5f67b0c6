// The listeners of an `http` block, each with a site for each of its servers.
import type { Condition } from '../../model/expression.js';
import { and, anyOf, not, or } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { HttpListener, Site } from '../../model/proxy.js';
import { branch, end } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { part } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import { lazily, type Config } from '../config.js';
import { bindingOf, socketsOf, type Socket } from '../listen.js';
import { originsOf, type Scope } from '../scope.js';
import { clientCertificatesOf, TLS, tlsContexts } from '../tls.js';
import { PRESENTED, VALID } from '../variables/built-in.js';
import { keepGroups } from './captures.js';
import { CLIENTS, clientSettings } from './clients.js';
import { blocked } from './endings.js';
import { fail } from './errors.js';
import { passesServerHeader } from './proxy-settings.js';
import { arrive, enterServer } from './request.js';
import { claimNames, isAmongHosts, NO_HOST, SERVER_NAMES, type Claim } from './server-names.js';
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

/** Host may name another server than the handshake did, whose rules about certificates were then not applied. */
function handshakeRules(visit: Visit, claim: Claim, claims: readonly Claim[]): Program {
  const { config, server, socket } = visit;
  if (!isSecure(visit)) return [];
  const sni = part('sni');
  const names = ({ hosts, regexes }: Claim): Condition =>
    or(
      isAmongHosts(sni, hosts),
      anyOf(regexes.map(({ regex, origin }) => config.patterns.search(regex, sni, origin).holds)),
    );

  const rejection = server.find(TLS.ssl_reject_handshake);
  if (rejection?.meaning && server !== socket.defaultServer && !socket.defaultServer.get(TLS.ssl_reject_handshake)) {
    config.ledger.note([rejection.directive], NGINX.handshakeAccepted());
    return [branch(names(claim), [end('rejected', { kind: 'close' }, [rejection.directive])], [])];
  }
  const verify = server.find(TLS.ssl_verify_client);
  if (!verify || verify.meaning === 'off') return [];
  const origins = [verify.directive];
  if (verify.meaning !== 'optional_no_ca' && !clientCertificatesOf(config, server)) {
    config.ledger.note(origins, NGINX_FILES.wrong('no ssl_client_certificate goes with it'));
    return blocked(visit, server, origins);
  }
  const others =
    server === socket.defaultServer
      ? anyOf(claims.filter((other) => other !== claim).map(names))
      : not(equals(sni, ''));
  const refuse = (when: Condition, status: number): Program => [
    branch(
      when,
      lazily(() => fail(visit, server, status, origins)),
      [],
    ),
  ];
  return [
    ...refuse(and(others, not(names(claim))), 421),
    ...(verify.meaning === 'on' ? refuse(not(PRESENTED), 496) : []),
    ...(verify.meaning === 'optional_no_ca' ? [] : refuse(and(PRESENTED, not(VALID)), 495)),
  ];
}
