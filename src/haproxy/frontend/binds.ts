// `bind` lines, grouped by transport.
import { checkLimit } from '../../input/limits.js';
import type { Directive } from '../../model/directive.js';
import { isIpAddress } from '../../model/network.js';
import type { Address } from '../../model/pool.js';
import type { HttpListener } from '../../model/proxy.js';
import type { ListenerTls } from '../../model/tls.js';
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import type { Configuration } from '../configuration.js';
import { each, MAPPED, type Keywords } from '../keyword.js';
import { fail } from '../problem.js';
import { parseEndpoint, type Endpoint } from '../syntax/address.js';
import { integer, Options, required, splitOptions } from '../syntax/arguments.js';
import { readOptions, type OptionTable } from '../syntax/options.js';
import type { Line, Section } from '../syntax/section.js';
import { TLS_OPTIONS } from '../tls.js';
import { bindTls } from './bind-tls.js';

export const BIND_KEYWORDS: Keywords = { bind: MAPPED, 'ssl-f-use': MAPPED };

const BIND_OPTIONS: OptionTable = {
  ...TLS_OPTIONS,
  ...each('accept-proxy, v4v6, v6only, strict-sni, no-strict-sni, no-alpn, no-ca-names, defer-accept', { arity: 0 }),
  ...each('crt-list, default-crt, ca-verify-file, ca-ignore-err, crt-ignore-err, proto, mode, backlog, maxconn', {
    arity: 1,
  }),
  ...each('name, id, guid-prefix, label, nice, process, thread, shards, interface, namespace, accept-netscaler-cip', {
    arity: 1,
  }),
  ...each('tfo, transparent, generate-certificates, quic-force-retry', { arity: 0, lost: CONNECTIONS.optionLost }),
  ...each('user, group, uid, gid, mss, tcp-ut, tls-ticket-keys, ca-sign-file, ca-sign-pass, ocsp-update', {
    arity: 1,
    lost: CONNECTIONS.optionLost,
  }),
  ...each('quic-cc-algo, quic-socket, idle-ping, nbconn', { arity: 1, lost: CONNECTIONS.optionLost }),
};

/** Without these, the address would take connections that it did not. */
const RESTRICTIONS = ['interface', 'namespace', 'accept-netscaler-cip'];

export interface Transport {
  readonly codec: HttpListener<unknown>['codec'];
  readonly proxyProtocol: boolean;
  readonly tls: readonly ListenerTls[];
  readonly dualStack: boolean;
  readonly backlog?: number;
  readonly maxConnections?: number;
}

export interface BindGroup {
  readonly transport: Transport;
  readonly addresses: Address[];
  readonly origins: Directive[];
}

interface Bind {
  readonly address: Address;
  readonly transport: Transport;
  readonly line: Line;
}

function addressesOf(config: Configuration, line: Line, endpoint: Endpoint, own: Options): Address[] {
  if (endpoint.kind === 'unix') {
    const shared = config.take(config.global.last('unix-bind'), ({ args }) => new Options(splitOptions(args, () => 1)));
    const prefix = endpoint.path.startsWith('@') ? '' : (shared?.value('prefix') ?? '');
    const mode = own.value('mode') ?? shared?.value('mode');
    if (mode !== undefined && !/^[0-7]{1,4}$/.test(mode)) fail(SYNTAX.invalid(mode, 'an octal mode'));
    return [
      {
        kind: 'unix',
        path: prefix + endpoint.path,
        mode: mode && !endpoint.path.startsWith('@') ? parseInt(mode, 8) : undefined,
      },
    ];
  }
  const host = endpoint.host === 'localhost' ? '127.0.0.1' : endpoint.host;
  if (!isIpAddress(host)) fail(CONNECTIONS.bindByName(host));
  const { first, last } =
    endpoint.ports && !endpoint.relative && endpoint.ports.first > 0 ? endpoint.ports : fail(SYNTAX.missing('a port'));
  checkLimit('ports', last - first + 1, line.directive);
  return Array.from({ length: last - first + 1 }, (_, offset) => ({ kind: 'inet', host, port: first + offset }));
}

function codecOf(config: Configuration, frontend: Section, endpoint: Endpoint, options: Options): Transport['codec'] {
  if (endpoint.kind === 'inet' && endpoint.quic) return 'http3';
  const proto = options.value('proto');
  if (proto) return proto === 'h2' ? 'http2' : 'http1';
  return !options.has('ssl') && config.option(frontend, 'option disable-h2-upgrade') ? 'http1' : 'auto';
}

function readBind(config: Configuration, line: Line): Bind[] {
  const [written, ...words] = line.args;
  const options = readOptions(config, line, words, BIND_OPTIONS);
  const restriction = options.last(...RESTRICTIONS)?.name;
  if (restriction && !config.ledger.isWaived(line.directive)) fail(CONNECTIONS.restrictedBind(restriction));
  if (restriction) config.note(line, CONNECTIONS.optionLost(restriction));
  const tls = options.has('ssl') ? bindTls(config, line, options, BIND_OPTIONS) : [];
  return required(written, 'an address')
    .split(',')
    .filter(Boolean)
    .map(parseEndpoint)
    .flatMap((endpoint) => {
      const codec = codecOf(config, line.section, endpoint, options);
      if (codec === 'http3' && !tls.length) fail(SYNTAX.missing('"ssl"'));
      const transport = {
        codec,
        tls,
        proxyProtocol: options.has('accept-proxy'),
        // Linux lets IPv4 clients in on `::` unless it is told not to.
        dualStack:
          endpoint.kind === 'inet' && endpoint.host === '::' && options.last('v4v6', 'v6only')?.name !== 'v6only',
        backlog: options.read('backlog', integer),
        maxConnections: options.read('maxconn', integer) || undefined,
      };
      return addressesOf(config, line, endpoint, options).map((address) => ({ address, transport, line }));
    });
}

function socketName(address: Address, { codec }: Transport): string {
  return address.kind === 'unix' ? address.path : `${codec === 'http3' ? 'UDP ' : ''}${address.host}:${address.port}`;
}

/** Reads the binds of all frontends at once, since they share the machine's ports. */
export function bindGroups(config: Configuration, frontends: readonly Section[]): Map<Section, BindGroup[]> {
  const binds = frontends
    .flatMap((frontend) => frontend.own('bind'))
    .flatMap((line) => {
      const read = config.take(line, () => readBind(config, line));
      if (!read) config.ledger.block([line.directive]);
      return read ?? [];
    });
  const sockets = new Map(binds.toReversed().map((bind) => [socketName(bind.address, bind.transport), bind]));
  const groups = new Map(frontends.map((frontend) => [frontend, new Map<string, BindGroup>()]));
  for (const bind of binds) {
    const { address, line } = bind;
    const socket = socketName(address, bind.transport);
    const owner = sockets.get(socket);
    if (owner !== bind) {
      if (owner && owner.line !== line) config.note(line, CONNECTIONS.sharedAddress(socket, owner.line.directive));
      continue;
    }
    const hasTwin = bind.transport.dualStack && sockets.has(socket.replace(':::', '0.0.0.0:'));
    const transport = hasTwin ? { ...bind.transport, dualStack: false } : bind.transport;
    const key = JSON.stringify([address.kind, transport], (name, value: unknown) =>
      name === 'origins' ? undefined : value,
    );
    const own = groups.get(line.section);
    const group = own?.get(key) ?? { transport, addresses: [], origins: [] };
    own?.set(key, group);
    group.addresses.push(address);
    if (!group.origins.includes(line.directive)) group.origins.push(line.directive);
  }
  return new Map([...groups].map(([frontend, own]) => [frontend, [...own.values()]]));
}
