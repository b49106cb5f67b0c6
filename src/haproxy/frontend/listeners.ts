// Frontends to listeners.
import type { Program } from '../../model/program.js';
import type { HttpListener, Listener } from '../../model/proxy.js';
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { CONNECTION_MODES } from '../backend/pool.js';
import type { Configuration } from '../configuration.js';
import { NO_HOST } from '../expression/http-fetches.js';
import { caveat, each, MAPPED, type Keywords } from '../keyword.js';
import { isDisabled, speaksHttp } from '../mode.js';
import { duration, integer, size } from '../syntax/arguments.js';
import type { Section } from '../syntax/section.js';
import { clientTimeout, timeout } from '../timeouts.js';
import { bindGroups, type BindGroup } from './binds.js';
import { frontendLogic } from './program.js';
import { namedBackends } from './switching.js';

export const LISTENER_KEYWORDS: Keywords = {
  ...each(
    'maxconn, backlog, option tcpka, option clitcpka, option disable-h2-upgrade, tcp-request inspect-delay',
    MAPPED,
  ),
  'option http-restrict-req-hdr-names': caveat(CONNECTIONS.restrictedNames()),
};

const FAILURES = { noServer: 503, refused: 503, connectTimeout: 503, reset: 502, timeout: 504 };

type HttpSettings = Omit<HttpListener<Program>, keyof Listener<Program> | 'codec' | 'sites'>;

function httpSettings(config: Configuration, frontend: Section): HttpSettings {
  const { global } = config;
  const headersTimeoutMs = timeout(config, frontend, 'http-request');
  const closes = config.option(frontend, ...CONNECTION_MODES);
  const buffer = config.setting(global, 'tune.bufsize', size);
  return {
    // Like a request with no Host, it names none of the upstream's sites.
    defaultHost: NO_HOST,
    failures: FAILURES,
    dropUnderscores:
      (config.setting(frontend, 'option http-restrict-req-hdr-names', (word) => word) ?? 'preserve') !== 'preserve',
    headersTimeoutMs,
    keepAliveMs: timeout(config, frontend, 'http-keep-alive') ?? headersTimeoutMs ?? clientTimeout(config, frontend),
    maxRequestsPerConnection: closes && /(http|force)close$/.test(closes.key) ? 1 : undefined,
    maxHeaderBytes: buffer && Math.max(1024, buffer - (config.setting(global, 'tune.maxrewrite', size) ?? 1024)),
    maxHeaders: config.setting(global, 'tune.http.maxhdr', (word) => integer(word, 1)),
    maxConcurrentStreams: config.setting(
      global,
      ['tune.h2.max-concurrent-streams', 'tune.h2.fe.max-concurrent-streams'],
      (word) => integer(word, 1),
    ),
  };
}

/** A TCP frontend goes over to HTTP when it picks an HTTP backend. */
function readsHttp(config: Configuration, frontend: Section): boolean {
  if (speaksHttp(config, frontend)) return true;
  const backends = namedBackends(config, frontend);
  return backends.length > 0 && backends.every((backend) => speaksHttp(config, backend));
}

function nameOf(frontend: Section, { addresses: [address], transport }: BindGroup, groups: number): string {
  if (groups === 1) return frontend.name;
  if (!address) return `${frontend.name}-${transport.tls.length ? 'tls' : 'plain'}`;
  return `${frontend.name}-${address.kind === 'inet' ? address.port : 'socket'}${transport.codec === 'http3' ? '-quic' : ''}`;
}

function listenersOf(config: Configuration, frontend: Section, groups: readonly BindGroup[]): Listener<Program>[] {
  const http = readsHttp(config, frontend);
  const { logic, admit } = frontendLogic({ config, frontend, http });
  const settings = http ? httpSettings(config, frontend) : undefined;
  return groups.map((group): Listener<Program> => {
    const { codec, backlog, maxConnections, ...transport } = group.transport;
    const binding = {
      ...transport,
      name: nameOf(frontend, group, groups.length),
      addresses: group.addresses,
      admit,
      maxConnections: maxConnections ?? (config.setting(frontend, 'maxconn', integer) || undefined),
      backlog: backlog ?? config.setting(frontend, 'backlog', integer),
      tcpKeepalive: config.option(frontend, 'option tcpka', 'option clitcpka') && true,
      origins: [...group.origins, frontend.directive],
    };
    const inspectTimeoutMs = config.setting(frontend, 'tcp-request inspect-delay', duration);
    if (!settings) return { ...binding, kind: 'tcp', logic, inspectTimeoutMs };
    const sites = [{ name: frontend.name, hosts: ['*'], logic, origins: [frontend.directive] }];
    return { ...binding, ...settings, kind: 'http', codec, sites };
  });
}

export function readListeners(config: Configuration): Listener<Program>[] {
  const frontends = config.sections.filter(
    (section) => section.isFrontend && section.own('bind').length && !isDisabled(config, section),
  );
  for (const frontend of frontends) config.use(frontend);
  return [...bindGroups(config, frontends)].flatMap(([frontend, groups]) => listenersOf(config, frontend, groups));
}
