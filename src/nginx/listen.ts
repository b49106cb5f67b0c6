// `listen`, and the servers that meet on each address.
import { checkLimit } from '../input/limits.js';
import { isWildcard } from '../model/address.js';
import { entryOf } from '../model/collections.js';
import type { Origins } from '../model/directive.js';
import { keyOf } from '../model/key.js';
import { isIpAddress, parseNetwork } from '../model/network.js';
import type { Address } from '../model/pool.js';
import { NGINX } from '../report/catalogue/nginx.js';
import { BLOCKS } from './blocks.js';
import type { Config } from './config.js';
import { keyword, list, optionsOf, toNumber, Wrong } from './keyword.js';
import type { Scope } from './scope.js';
import type { Node } from './syntax/tree.js';

interface Listen {
  readonly addresses: readonly Address[];
  readonly options: ReadonlyMap<string, string>;
  /** An address that could not be read, as it is written. */
  readonly unread?: string;
}

const CARRIED = /^(default|default_server|ssl|http2|quic|udp|proxy_protocol|ipv6only|backlog|so_keepalive)$/;
const TUNING = /^(reuseport|bind|deferred|fastopen|rcvbuf|sndbuf|accept_filter|spdy)$/;

/** Splits `host:port`, `[IPv6]:port`, and either without its port. */
export function splitAddress(text: string): { host: string; port?: string } | undefined {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.*-]+))(?::([\d-]+))?$/i.exec(text) ?? [];
  const host = bracketed ?? plain;
  return host === undefined || (bracketed && !isIpAddress(bracketed)) ? undefined : { host, port };
}

export function toPort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) < 1 || Number(text) > 65535) throw new Wrong(`"${text}" is not a port`);
  return Number(text);
}

function readListen(args: readonly string[], node: Node): Listen {
  const [where = '', ...rest] = list(args, node);
  const options = optionsOf(rest);
  if (options.has('backlog')) toNumber(options.get('backlog') ?? '');
  if (where.startsWith('unix:')) return { addresses: [{ kind: 'unix', path: where.slice(5) }], options };

  const { host: written = '', port = '80' } = splitAddress(/^[\d-]+$/.test(where) ? `*:${where}` : where) ?? {};
  const host = written === '*' ? '0.0.0.0' : parseNetwork(written === 'localhost' ? '127.0.0.1' : written)?.address;
  if (!host) throw new Wrong(`Envoy listens on IP addresses only, and "${where}" is none`);
  const [first = 0, last = first] = port.split('-').map(toPort);
  if (last < first) throw new Wrong(`the range ${port} runs backwards`);
  checkLimit('ports', last - first + 1, node.directive);
  return {
    addresses: Array.from({ length: last - first + 1 }, (_, at) => ({ kind: 'inet', host, port: first + at })),
    options,
  };
}

const lostOptions = ({ options }: Listen): string[] =>
  [...options.keys()].filter((name) => !CARRIED.test(name) && !TUNING.test(name));

export const LISTEN = {
  listen: keyword(['server', 'streamServer'], readListen, {
    finding: (listen) => (lostOptions(listen).length ? NGINX.options(lostOptions(listen)) : undefined),
  }),
};

/** Addresses with the same port, servers and options. An option on one `listen` holds for every server there. */
export interface Socket {
  readonly addresses: Address[];
  /** Stands for the addresses, if they could not be read. The listener is then written out unbound. */
  readonly unread?: string;
  readonly port?: number;
  readonly isUdp: boolean;
  readonly servers: Scope[];
  readonly defaultServer: Scope;
  readonly options: ReadonlyMap<string, string>;
  readonly origins: Origins;
}

type Draft = { -readonly [Field in keyof Socket]: Socket[Field] } & {
  options: Map<string, string>;
  origins: Origins[number][];
};

const isUdp = ({ options }: Listen): boolean => options.has('udp') || options.has('quic');

function listensOf(server: Scope, config: Config): { meaning: Listen; origins: Origins }[] {
  const written = server.written(LISTEN.listen).map(({ meaning, directive }) => ({ meaning, origins: [directive] }));
  const lost = server.lost.filter(({ name }) => name === 'listen');
  const unbound = lost
    .map(({ args: [unread = '', ...rest] }) => ({ addresses: [], options: optionsOf(rest), unread }))
    // Envoy binds every UDP listener.
    .filter((listen) => !isUdp(listen))
    .map((meaning) => ({ meaning, origins: server.origins }));
  if (lost[0] && !written.length && !unbound.length) config.cutOff.set(server, lost[0].directive);
  // A server whose address could not be read must not turn up on port 80.
  if (written.length || lost.length || server.context !== 'server') return [...written, ...unbound];
  return [
    {
      meaning: { addresses: [{ kind: 'inet', host: '0.0.0.0', port: 80 }], options: new Map() },
      origins: server.origins,
    },
  ];
}

export function socketsOf(config: Config): Socket[] {
  const sockets = new Map<string, Draft>();
  const numbers = new Map<Scope, number>();
  for (const { scope: server } of config.top.written(BLOCKS.server)) {
    if (!server) continue;
    numbers.set(server, numbers.size);
    for (const { meaning, origins } of listensOf(server, config)) {
      for (const address of meaning.addresses.length ? meaning.addresses : [undefined]) {
        const place = address?.kind === 'inet' ? `${address.host} ${address.port}` : keyOf(address ?? meaning.unread);
        const socket = entryOf(sockets, `${isUdp(meaning)} ${place}`, () => ({
          addresses: address ? [address] : [],
          unread: meaning.unread,
          port: address?.kind === 'inet' ? address.port : undefined,
          isUdp: isUdp(meaning),
          servers: [],
          defaultServer: server,
          options: new Map(),
          origins: [],
        }));
        join(socket, server, meaning, origins);
      }
    }
  }
  return mergeAlike([...sockets.values()], numbers);
}

function join(socket: Draft, server: Scope, { options }: Listen, origins: Origins): void {
  if (socket.servers.at(-1) !== server) socket.servers.push(server);
  if ((options.has('default_server') || options.has('default')) && !socket.options.has('default_server')) {
    socket.defaultServer = server;
    socket.options.set('default_server', '');
  }
  for (const [name, value] of options) if (CARRIED.test(name) && name !== 'default') socket.options.set(name, value);
  for (const origin of origins) socket.origins.push(origin);
}

function mergeAlike(sockets: readonly Draft[], numbers: ReadonlyMap<Scope, number>): Socket[] {
  const merged = new Map<string, Draft>();
  for (const socket of sockets) {
    const options = [...socket.options].filter(
      ([name, value]) => name !== 'default_server' && `${name}=${value}` !== 'ipv6only=on',
    );
    const servers = [socket.defaultServer, ...socket.servers].map((server) => numbers.get(server));
    // A stream server has no use for its port, unless it reads it.
    const port = socket.defaultServer.context === 'server' ? socket.port : socket.port === undefined;
    const key = JSON.stringify([port, socket.unread === undefined, socket.isUdp, servers, options.sort()]);
    const alike = merged.get(key);
    if (!alike) merged.set(key, socket);
    else {
      alike.addresses.push(...socket.addresses);
      alike.origins = [...new Set([...alike.origins, ...socket.origins])];
      if (alike.port !== socket.port) alike.port = undefined;
    }
  }
  return [...merged.values()];
}

/** The fields that HTTP and stream listeners share. */
export function bindingOf({ addresses, unread, options, origins }: Socket, protocol: string) {
  const [first] = addresses;
  const isAny = first?.kind === 'inet' && isWildcard(first.host);
  const place =
    first?.kind === 'inet'
      ? `${isAny ? '' : `${first.host}-`}${first.port}`
      : (unread?.match(/\w+/g)?.join('-') ?? 'socket');
  return {
    name: `${protocol}-${place}`,
    addresses,
    dualStack: options.get('ipv6only') === 'off',
    proxyProtocol: options.has('proxy_protocol'),
    backlog: Number(options.get('backlog')) || undefined,
    tcpKeepalive: (options.has('so_keepalive') && options.get('so_keepalive') !== 'off') || undefined,
    origins,
  };
}
