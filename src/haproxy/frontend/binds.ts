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
import { fail, findingOf } from '../problem.js';
import { parseEndpoint, type Endpoint } from '../syntax/address.js';
import { integer, Options, required, splitOptions } from '../syntax/arguments.js';
import { UNSET } from '../syntax/environment.js';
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
  /** Left out if Envoy cannot listen as the line says. */
  readonly address?: Address;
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

/** What is left of a line that cannot be carried over: a listener with no address, which holds the frontend's rules. */
function unboundBind(config: Configuration, line: Line): Bind {
  const words = line.args.slice(1).map((word) => word.replaceAll(UNSET, 'UNSET'));
  const transport = (options: Options): Transport => ({
    codec: 'auto',
    tls: options.has('ssl') ? bindTls(config, line, options, BIND_OPTIONS) : [],
    proxyProtocol: options.has('accept-proxy'),
    dualStack: false,
  });
  try {
    return { line, transport: transport(readOptions(config, line, words, BIND_OPTIONS)) };
  } catch (error) {
    config.note(line, findingOf(error));
    const bare = words.includes('ssl') ? ['ssl', 'crt', '/UNSET.pem'] : [];
    return { line, transport: transport(readOptions(config, line, bare, BIND_OPTIONS)) };
  }
}

function socketName(address: Address, { codec }: Transport): string {
  return address.kind === 'unix' ? address.path : `${codec === 'http3' ? 'UDP ' : ''}${address.host}:${address.port}`;
}

/** The first line to name a socket has it. */
function shareOut(config: Configuration, binds: readonly Bind[]): Bind[] {
  const nameOf = ({ address, transport }: Bind): string => (address ? socketName(address, transport) : '');
  const sockets = new Map(binds.toReversed().map((bind) => [nameOf(bind), bind]));
  return binds.flatMap((bind) => {
    const [socket, { line, transport }] = [nameOf(bind), bind];
    const owner = socket ? (sockets.get(socket) ?? bind) : bind;
    if (owner === bind) {
      const hasTwin = transport.dualStack && sockets.has(socket.replace(':::', '0.0.0.0:'));
      return [hasTwin ? { ...bind, transport: { ...transport, dualStack: false } } : bind];
    }
    if (owner.line !== line) config.note(line, CONNECTIONS.sharedAddress(socket, owner.line.directive));
    return owner.line.section === line.section ? [] : [{ line, transport }];
  });
}

/** Reads the binds of all frontends at once, since they share the machine's ports. */
export function bindGroups(config: Configuration, frontends: readonly Section[]): Map<Section, BindGroup[]> {
  const binds = frontends
    .flatMap((frontend) => frontend.own('bind'))
    .flatMap((line) => {
      const read = config.take(line, () => readBind(config, line));
      if (!read) config.ledger.block([line.directive]);
      return read ?? [unboundBind(config, line)];
    });
  const groups = new Map(frontends.map((frontend) => [frontend, new Map<string, BindGroup>()]));
  for (const { address, transport, line } of shareOut(config, binds)) {
    const key = JSON.stringify([address?.kind, transport], (name, value: unknown) =>
      name === 'origins' ? undefined : value,
    );
    const own = groups.get(line.section);
    const group = own?.get(key) ?? { transport, addresses: [], origins: [] };
    own?.set(key, group);
    if (address) group.addresses.push(address);
    if (!group.origins.includes(line.directive)) group.origins.push(line.directive);
  }
  return new Map([...groups].map(([frontend, own]) => [frontend, [...own.values()]]));
}
