// stream servers: TCP and UDP.
import type { Origins } from '../model/directive.js';
import type { Value } from '../model/expression.js';
import { isNever } from '../model/logic.js';
import type { Program } from '../model/program.js';
import type { Listener } from '../model/proxy.js';
import type { Forward, Outcome } from '../model/rule.js';
import { assign, block, branch, end } from '../model/statements.js';
import { literal, part } from '../model/values.js';
import { NGINX } from '../report/catalogue/nginx.js';
import { NGINX_FILES } from '../report/catalogue/nginx-files.js';
import { NGINX_UNREAD } from '../report/catalogue/nginx-unread.js';
import { addressRules, lostGuards } from './access.js';
import type { Config } from './config.js';
import { dial, fixer, type Destination } from './destination.js';
import { PROXY } from './http/proxy-settings.js';
import { claimNames, isAmongHosts } from './http/server-names.js';
import { always, flag, keyword, number, pairOf, STREAM, time, variableName, word } from './keyword.js';
import { bindingOf, socketsOf, type Socket } from './listen.js';
import { accessLogs } from './logs.js';
import { remoteAddress } from './real-ip.js';
import type { Scope, Setting } from './scope.js';
import { clientCertificatesOf, TLS, tlsContexts } from './tls.js';
import { upstreamTls } from './upstream-tls.js';
import { PREREADS, put, REMOTE_ADDRESS, SERVER_PORT, TRANSPORT } from './variables/state.js';

const NO_HANDLER = { ...always(NGINX_UNREAD.handler()), inert: true, role: 'handler' } as const;

export const STREAMS = {
  proxy_pass: keyword(['streamServer'], word, { role: 'handler' }),
  proxy_timeout: keyword(STREAM, time),
  proxy_connect_timeout: keyword(STREAM, time),
  proxy_next_upstream: keyword(STREAM, flag),
  proxy_next_upstream_tries: keyword(STREAM, number),
  proxy_protocol: keyword(STREAM, flag),
  proxy_ssl: keyword(STREAM, flag, { role: 'guard' }),
  proxy_responses: keyword(STREAM, number, always(NGINX.datagramCount())),
  proxy_requests: keyword(STREAM, number, always(NGINX.datagramCount())),
  ssl_preread: keyword(STREAM, flag),
  preread_timeout: keyword(STREAM, time),
  set: keyword(['streamServer'], (args, node) => [variableName(args[0] ?? ''), pairOf(args, node)[1]] as const, {
    computed: true,
  }),
  return: keyword(['streamServer'], word, NO_HANDLER),
  pass: keyword(['streamServer'], word, NO_HANDLER),
};

export function streamListeners(config: Config): Listener<Program>[] {
  return socketsOf(config).flatMap((socket): Listener<Program>[] => {
    const { defaultServer } = socket;
    const servers = claimNames(config, socket);
    const secure = socket.options.has('ssl');
    const tls = secure ? tlsContexts(config, servers, defaultServer, []) : [];
    if (secure && !tls.length) return [];
    config.ledger.carry(socket.origins);
    const named = servers
      .filter(({ scope, hosts }) => scope !== defaultServer && hosts.length)
      .map(({ scope, hosts }) => branch(isAmongHosts(part('sni'), hosts), serve(config, scope, socket), scope.origins));
    const kind = socket.isUdp ? 'udp' : 'tcp';
    const prereads = defaultServer.get(STREAMS.ssl_preread);
    return [
      {
        ...bindingOf(socket, kind),
        kind,
        tls,
        logic: [...named, ...serve(config, defaultServer, socket)],
        inspectTimeoutMs: prereads ? (defaultServer.get(STREAMS.preread_timeout) ?? 30_000) : undefined,
      },
    ];
  });
}

function serve(config: Config, server: Scope, socket: Socket): Program {
  const { ledger, variables } = config;
  ledger.carry(server.origins);
  const finish = (name: string, outcome: Outcome, origins: Origins): Program => [
    { ...end(name, outcome, [...origins, ...server.origins]), logs: accessLogs(config, server) },
  ];
  const { denied, origins } = addressRules(server);
  const opening: Program = [
    put(REMOTE_ADDRESS, remoteAddress(server, socket)),
    put(TRANSPORT, literal(socket.isUdp ? 'UDP' : 'TCP')),
    put(PREREADS, literal(server.get(STREAMS.ssl_preread) ? '1' : '')),
    put(SERVER_PORT, socket.port === undefined ? part('localPort') : literal(String(socket.port))),
    ...server
      .own(STREAMS.set)
      .map(({ meaning: [name, text], directive }) => assign(name, variables.text(text, directive), [directive])),
    ...(isNever(denied) ? [] : [branch(denied, finish('denied', { kind: 'close' }, origins), [])]),
  ];

  const verify = server.peek(TLS.ssl_verify_client)[0];
  const unverifiable = socket.options.has('ssl') && verify?.meaning === 'on' && !clientCertificatesOf(config, server);
  if (verify && unverifiable)
    ledger.note([verify.directive], NGINX_FILES.wrong('no ssl_client_certificate goes with it'));
  const causes = [
    ...lostGuards(server),
    ...server.obstacles.filter(({ role }) => role === 'handler').map(({ directive }) => directive),
  ];
  const cause = causes[0] ?? (unverifiable ? verify.directive : undefined);
  if (cause) {
    config.cutOff.set(server, cause);
    ledger.block(causes);
    return [...opening, block(cause)];
  }
  const pass = server.find(STREAMS.proxy_pass);
  if (!pass) return finish('closed', { kind: 'close' }, []);
  const then = (target: Value): Program =>
    connect(config, server, socket, pass, target, (name, outcome) => finish(name, outcome, [pass.directive]));
  return [...opening, { kind: 'resolve', value: variables.text(pass.meaning, pass.directive), then, origins: [] }];
}

function connect(
  config: Config,
  server: Scope,
  socket: Socket,
  { meaning, directive }: Setting<string>,
  target: Value,
  finish: (name: string, outcome: Outcome) => Program,
): Program {
  const fixed = fixer(config, server, socket);
  const relay = socket.options.has('proxy_protocol') ? server.find(STREAMS.proxy_protocol) : undefined;
  if (relay?.meaning) config.ledger.note([relay.directive], NGINX.relayedHeader());
  return dial(target, {
    config,
    scope: server,
    origin: directive,
    defaultPort: 0,
    atRunTime: meaning.includes('$'),
    fixed,
    use: (host) => ({
      tls: server.get(STREAMS.proxy_ssl) ? upstreamTls(config, server, { module: 'proxy', host, fixed }) : undefined,
      proxyProtocol: server.get(STREAMS.proxy_protocol),
      connectTimeoutMs: server.get(STREAMS.proxy_connect_timeout) ?? 60_000,
      tcpKeepalive: server.get(PROXY.socket_keepalive),
      sourceAddress: server.get(PROXY.bind),
      keepsOpen: false,
      failingStatuses: [],
    }),
    reached: (destination) => finish(destination.pool.name, forward(server, destination)),
    failed: () => finish('unreachable', { kind: 'close' }),
    blocked: (cause) => {
      config.cutOff.set(server, cause);
      return [block(cause)];
    },
  });
}

function forward(server: Scope, { pool, authority }: Destination): Forward {
  server.accept(STREAMS.proxy_responses, STREAMS.proxy_requests, PROXY.next_upstream_timeout);
  const idleMs = server.get(STREAMS.proxy_timeout) ?? 600_000;
  const tries =
    server.get(STREAMS.proxy_next_upstream) === false ? 1 : server.get(STREAMS.proxy_next_upstream_tries) || Infinity;
  const attempts = Math.min(tries, pool.servers.length) - 1;
  return {
    kind: 'forward',
    pool,
    destination: pool.dynamic && authority,
    upgrades: false,
    serverIdleMs: idleMs,
    clientIdleMs: idleMs,
    tunnelIdleMs: idleMs,
    retry:
      attempts > 0
        ? { attempts, on: ['connectFailure'], statuses: [], exceptMethods: [], otherServer: true }
        : undefined,
  };
}
