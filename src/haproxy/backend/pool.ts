// Backends to pools.
import { isWildcard } from '../../model/address.js';
import type { Origins } from '../../model/directive.js';
import { isIpAddress } from '../../model/network.js';
import type { Pool, Server } from '../../model/pool.js';
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import { TLS } from '../../report/catalogue/haproxy-tls.js';
import type { Configuration } from '../configuration.js';
import { caveat, each, MAPPED, type Keywords } from '../keyword.js';
import { speaksHttp } from '../mode.js';
import { fail } from '../problem.js';
import type { Stage } from '../scope.js';
import { parseEndpoint } from '../syntax/address.js';
import { duration, oneOf, required, type Options } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';
import { timeout } from '../timeouts.js';
import { balanceOf } from './balance.js';
import { ejectionOf, poolCheck, proxyVersion, serverCheck } from './checks.js';
import { persistenceOf, type Persistence } from './cookie.js';
import { dnsOf } from './resolvers.js';
import { serverTls } from './server-tls.js';
import { declaredServers, type Declared } from './servers.js';

export const CONNECTION_MODES = [
  'option httpclose',
  'option forceclose',
  'option http-server-close',
  'option http-keep-alive',
];

export const POOL_KEYWORDS: Keywords = {
  ...each(CONNECTION_MODES.join(), MAPPED),
  ...each('http-reuse, option srvtcpka, source', MAPPED),
  fullconn: caveat(POOLS.fixedLimit()),
};

function toServer(declared: Declared, stage: Stage, persistence: Persistence | undefined): Server {
  const { name, address, relativePort, options, line, origins } = declared;
  const check = serverCheck(stage.config, stage.proxy, declared);
  if (check?.tls && !options.isOn('ssl') && options.has('ca-file', 'crt'))
    stage.config.note(line, TLS.unverifiedCheck());
  return {
    name,
    address,
    relativePort: relativePort || undefined,
    weight: options.read('weight', Number) ?? 1,
    backup: options.isOn('backup'),
    maxConnections: options.read('maxconn', Number) || undefined,
    tls: options.isOn('ssl') ? serverTls(declared, { ...stage, line }) : undefined,
    proxyProtocol: proxyVersion(options),
    cookie: persistence?.valueOf(declared),
    check,
    origins,
  };
}

/** A setting that Envoy has once for the pool. The first server that gives it decides. */
function shared<T>(
  { config }: Stage,
  servers: readonly Declared[],
  what: string,
  read: (options: Options) => T,
): T | undefined {
  const [first, ...others] = servers;
  const value = first && read(first.options);
  for (const { options, line } of others)
    if (read(options) !== value) config.note(line, POOLS.sharedByPool(what, first?.name ?? ''));
  return value;
}

function protocolOf(options: Options): Pool['protocol'] {
  const alpn = options.isOn('ssl') ? (options.value('alpn')?.split(',') ?? []) : [];
  if (options.value('proto') === 'h2' || alpn.join() === 'h2') return 'http2';
  return alpn.includes('h2') && !options.has('proto') ? 'negotiated' : 'http1';
}

function sourceHost(word: string | undefined): string | undefined {
  const endpoint = parseEndpoint(required(word, 'an address'));
  if (endpoint.kind !== 'inet' || !isIpAddress(endpoint.host)) fail(CONNECTIONS.optionLost('source'));
  return isWildcard(endpoint.host) ? undefined : endpoint.host;
}

function sourceOf(stage: Stage, servers: readonly Declared[]): string | undefined {
  const { config, proxy } = stage;
  const own = shared(stage, servers, 'source address', (options) => options.value('source'));
  const read = (line: Line): string | undefined => {
    if (line.args[1]) config.note(line, CONNECTIONS.optionLost(line.args[1]));
    return sourceHost(line.args[0]);
  };
  return own === undefined
    ? config.take(proxy.last('source'), read)
    : config.take(servers[0]?.line, () => sourceHost(own));
}

/** HAProxy makes a connection private once it carries NTLM, and `option prefer-last-server` is written for that. */
function reuseOf({ config, proxy }: Stage): Pick<Pool, 'reuseConnections' | 'privateConnections'> {
  const mode = config.option(proxy, ...CONNECTION_MODES);
  const reuse = config.take(proxy.last('http-reuse'), ({ args }) =>
    oneOf(args[0], 'never', 'safe', 'aggressive', 'always'),
  );
  if (mode && mode.key !== 'option http-keep-alive') return { reuseConnections: false };
  if (reuse === 'never' || proxy.last('option prefer-last-server')?.negated === false)
    return { reuseConnections: true, privateConnections: true };
  config.ledger.notice(POOLS.sharedConnections());
  return { reuseConnections: true };
}

/** `balance first` uses a server only when those before it are full; here, when they are down. */
function inTurn({ config, proxy }: Stage, servers: readonly Server[]): readonly Server[] | undefined {
  const line = proxy.last('balance');
  if (line?.args[0] !== 'first' || servers.length < 2) return undefined;
  if (servers.some(({ maxConnections }) => maxConnections)) return void config.note(line, POOLS.firstAsRoundRobin());
  const ordered = servers.toSorted((a, b) => Number(a.backup) - Number(b.backup));
  return ordered.map((server, at) => ({ ...server, backup: at > 0 }));
}

function buildPool(stage: Stage): Pool {
  const { config, proxy, http } = stage;
  const written = declaredServers(config, proxy).servers;
  const persistence = http ? persistenceOf(config, proxy, written) : undefined;
  const pairs = written.flatMap(
    (one) => config.take(one.line, () => [[one, toServer(one, stage, persistence)] as const]) ?? [],
  );
  const [declared, servers] = [pairs.map(([one]) => one), pairs.map(([, server]) => server)];
  const base = { name: proxy.name, origins: [proxy.directive] };
  if (!servers.length && !proxy.own('server', 'server-template', 'dispatch').some((line) => config.isLost(line)))
    return { ...base, servers, balance: { kind: 'roundRobin' }, backups: 'first', reuseConnections: true };

  const check = poolCheck(config, proxy, declared);
  const ordered = inTurn(stage, servers);
  if (servers.some(({ maxConnections }) => maxConnections)) timeout(config, proxy, 'queue');
  if (declared.some(({ options }) => options.has('minconn'))) config.option(proxy, 'fullconn');
  return {
    ...base,
    servers: ordered ?? servers,
    protocol: http ? shared(stage, declared, 'HTTP version', protocolOf) : undefined,
    balance: balanceOf(stage, declared.some(({ isTemplate }) => isTemplate) ? Infinity : servers.length),
    backups: !ordered && config.option(proxy, 'option allbackups') ? 'all' : 'first',
    connectTimeoutMs: timeout(config, proxy, 'connect'),
    ...(http ? reuseOf(stage) : { reuseConnections: true }),
    idleConnectionMs: declared[0]?.options.read('pool-purge-delay', duration) || undefined,
    tcpKeepalive: config.option(proxy, 'option tcpka', 'option srvtcpka') && true,
    sourceAddress: sourceOf(stage, declared),
    slowStartMs: shared(stage, declared, 'slow start', (options) => options.read('slowstart', duration)) || undefined,
    check,
    ejection: ejectionOf(config, declared, check),
    cookie: persistence?.cookie,
    dns: dnsOf(config, declared),
  };
}

export function poolOf(config: Configuration, backend: Section, http = speaksHttp(config, backend)): Pool {
  return config.once(backend, `pool ${http}`, () =>
    buildPool({ config, frontend: backend, backend, proxy: backend, http, phase: 'request' }),
  );
}

/** The lines that would have given the pool more servers. */
export function lostServers(config: Configuration, backend: Section, pool: Pool): Origins {
  const { servers, lost } = declaredServers(config, backend);
  return pool.servers.length ? lost : [...lost, ...servers.map(({ line }) => line.directive)];
}
