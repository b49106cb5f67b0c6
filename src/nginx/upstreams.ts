// upstream blocks, and the pools that they and bare addresses become.
import { entryOf } from '../model/collections.js';
import type { Directive, Origins } from '../model/directive.js';
import type { Value } from '../model/expression.js';
import { keyOf, same } from '../model/key.js';
import { isIpAddress } from '../model/network.js';
import type { Address, Balance, Dns, Pool, Server } from '../model/pool.js';
import type { UpstreamTls } from '../model/tls.js';
import { capture } from '../model/values.js';
import { NGINX } from '../report/catalogue/nginx.js';
import { once, type Config } from './config.js';
import {
  always,
  BOTH,
  keyword,
  list,
  number,
  optionsOf,
  time,
  toMs,
  toNumber,
  TOP,
  word,
  words,
  Wrong,
  type Context,
} from './keyword.js';
import { splitAddress, toPort } from './listen.js';
import { originsOf, type Scope, type Setting } from './scope.js';
import type { Node } from './syntax/tree.js';

interface Member {
  readonly address: Address;
  readonly weight: number;
  readonly maxFails: number;
  readonly failTimeoutMs: number;
  readonly options: ReadonlyMap<string, string>;
}

const INSIDE: readonly Context[] = ['upstream', 'streamUpstream'];
const CARRIED = /^(weight|max_fails|fail_timeout|max_conns|backup|down|resolve|slow_start)$/;

export function toAddress(text: string, defaultPort: number): Address {
  if (text.startsWith('unix:')) return { kind: 'unix', path: text.slice(5) };
  const split = splitAddress(text);
  if (!split || split.host.includes('*')) throw new Wrong(`"${text}" is not an address`);
  return { kind: 'inet', host: split.host, port: split.port === undefined ? defaultPort : toPort(split.port) };
}

function readMember(args: readonly string[], node: Node): Member {
  const [where = '', ...rest] = list(args, node);
  const options = optionsOf(rest);
  toNumber(options.get('max_conns') ?? '0');
  toMs(options.get('slow_start') ?? '0');
  return {
    address: toAddress(where, 80),
    weight: Math.max(1, toNumber(options.get('weight') ?? '1')),
    maxFails: toNumber(options.get('max_fails') ?? '1'),
    failTimeoutMs: toMs(options.get('fail_timeout') ?? '10'),
    options,
  };
}

function readResolver(args: readonly string[], node: Node): Dns {
  const options = optionsOf(list(args, node).filter((one) => one.includes('=')));
  const addresses = args.filter((one) => !one.includes('=')).map((one) => toAddress(one, 53));
  const valid = options.get('valid');
  return {
    nameservers: addresses.flatMap((one) =>
      one.kind === 'inet' && isIpAddress(one.host) ? [{ host: one.host, port: one.port }] : [],
    ),
    family: options.get('ipv6') === 'off' ? 'v4' : options.get('ipv4') === 'off' ? 'v6' : 'preferV4',
    addresses: 'all',
    refreshMs: valid === undefined ? undefined : toMs(valid),
  };
}

export const UPSTREAMS = {
  upstream: keyword(TOP, word, { opens: (outer) => (outer === 'http' ? 'upstream' : 'streamUpstream') }),
  server: keyword(INSIDE, readMember, {
    finding: ({ options }) => {
      const lost = [...options.keys()].filter((name) => !CARRIED.test(name));
      return lost.length ? NGINX.options(lost) : undefined;
    },
  }),
  least_conn: keyword(INSIDE, words(0)),
  least_time: keyword(INSIDE, list, always(NGINX.nearestBalance())),
  random: keyword(INSIDE, words(0, 2), { finding: ([two]) => (two ? NGINX.nearestBalance() : undefined) }),
  ip_hash: keyword(['upstream'], words(0), always(NGINX.otherKeys())),
  hash: keyword(INSIDE, words(1, 2), always(NGINX.otherKeys())),
  keepalive: keyword(['upstream'], words(1, 2), always(NGINX.idlePool())),
  keepalive_timeout: keyword(['upstream'], time),
  keepalive_requests: keyword(
    ['upstream'],
    number,
    always(NGINX.options(['the number of requests on one upstream connection'])),
  ),
  resolver: keyword([...BOTH, ...INSIDE], readResolver, { serves: 'ssl_stapling' }),
  resolver_timeout: keyword([...BOTH, ...INSIDE], time, {
    ...always(NGINX.options(['the time allowed for a DNS answer'])),
    serves: 'ssl_stapling',
  }),
};

/** By name in lower case. */
export const upstreamsOf = once(
  (_, top: Scope) => new Map(top.written(UPSTREAMS.upstream).map((one) => [one.meaning.toLowerCase(), one])),
);

/** How one directive uses its servers. Uses that agree in all of this share a pool. */
export interface Use {
  readonly protocol?: 'http1' | 'http2';
  readonly tls?: UpstreamTls;
  readonly proxyProtocol?: boolean;
  readonly connectTimeoutMs: number;
  /** The request lets the connection stay open, should the upstream block keep any. */
  readonly keepsOpen: boolean;
  /** The answers that count against a server. */
  readonly failingStatuses: readonly number[];
  readonly tcpKeepalive?: boolean;
  readonly sourceAddress?: string;
  /** For a name that nginx looks up while it runs. */
  readonly dns?: Dns;
}

/** Reads a value that must not depend on what the configuration sets while it runs. */
export type Fixer = (text: string, origin: Directive) => Value | undefined;

/** The first pool of a name, and by their settings the others, which most names lack. */
interface Named {
  readonly settings: unknown;
  readonly pool: Pool;
  others?: Map<string, Pool>;
}

const poolsOf = once((_, _top: Scope) => new Map<string, Named>());

/** One pool for all the uses of a name that agree in their settings. */
function shared(
  config: Config,
  name: string,
  settings: unknown,
  origins: Origins,
  make: () => Omit<Pool, 'origins'>,
): Pool {
  const pools = poolsOf(config, config.top);
  const made = (): Pool => Object.assign(make(), { origins });
  const named = entryOf(pools, name, (): Named => ({ settings, pool: made() }));
  return same(named.settings, settings) ? named.pool : entryOf((named.others ??= new Map()), keyOf(settings), made);
}

function common({ protocol, connectTimeoutMs, tcpKeepalive, sourceAddress, dns }: Use) {
  const balance: Balance = { kind: 'roundRobin' };
  return {
    protocol,
    connectTimeoutMs,
    tcpKeepalive,
    sourceAddress,
    dns,
    balance,
    backups: 'all',
    reuseConnections: false,
  } as const;
}

function serverOf(address: Address, { tls, proxyProtocol }: Use, origins: Origins): Server {
  const name = address.kind === 'unix' ? address.path : `${address.host}:${address.port}`;
  return { name, address, weight: 1, backup: false, tls, proxyProtocol: proxyProtocol ? 1 : undefined, origins };
}

export function addressPool(config: Config, address: Address, use: Use, origin: Directive): Pool {
  const name =
    address.kind === 'unix' ? address.path.replace(/^.*\/|\.sock(et)?$/g, '') : `${address.host}-${address.port}`;
  const isName = address.kind === 'inet' && !isIpAddress(address.host);
  const plain = { ...use, keepsOpen: false, failingStatuses: [], dns: isName ? use.dns : undefined };
  return shared(config, name, [address, plain], [origin], () => ({
    ...common(plain),
    name,
    servers: [serverOf(address, use, [origin])],
  }));
}

export function dynamicPool(config: Config, use: Use, origin: Directive): Pool {
  return shared(config, '', use, [origin], () => ({
    ...common(use),
    name: 'by-name',
    servers: [],
    dynamic: { tls: use.tls },
  }));
}

export function upstreamPool(config: Config, upstream: Setting<string>, scope: Scope, given: Use, fixed: Fixer): Pool {
  const members = scope.own(UPSTREAMS.server).filter(({ meaning }) => !meaning.options.has('down'));
  const keepsOpen = given.keepsOpen && scope.own(UPSTREAMS.keepalive).length > 0;
  const resolves = members.some(({ meaning }) => meaning.options.has('resolve'));
  const use = { ...given, keepsOpen, dns: resolves ? scope.get(UPSTREAMS.resolver) : undefined };
  const balance = balanceOf(scope, fixed);
  const ejection = ejectionOf(config, members, use);
  config.top.use([upstream]);
  if (keepsOpen) scope.accept(UPSTREAMS.keepalive_requests);
  const origins = [
    upstream.directive,
    ...originsOf(...scope.entries.filter((entry) => !members.includes(entry as Setting<Member>))),
  ];
  return shared(config, upstream.meaning, [{ ...use, failingStatuses: ejection?.statuses }, balance], origins, () => ({
    ...common(use),
    name: upstream.meaning,
    servers: members.map(({ meaning: { address, weight, options }, directive }) => ({
      ...serverOf(address, use, [directive]),
      weight,
      backup: options.has('backup'),
      maxConnections: Number(options.get('max_conns')) || undefined,
    })),
    balance,
    ejection,
    slowStartMs:
      Math.max(0, ...members.map(({ meaning }) => toMs(meaning.options.get('slow_start') ?? '0'))) || undefined,
    reuseConnections: keepsOpen,
    idleConnectionMs: keepsOpen ? (scope.get(UPSTREAMS.keepalive_timeout) ?? 60_000) : undefined,
  }));
}

/** ip_hash takes the first three bytes of an IPv4 address, and all of an IPv6 one. */
const NETWORK_PART = { source: '^(\\d+\\.\\d+\\.\\d+|.*)', ignoreCase: false };

function balanceOf(scope: Scope, fixed: Fixer): Balance {
  const [hash, byAddress, random] = [
    scope.find(UPSTREAMS.hash),
    scope.find(UPSTREAMS.ip_hash),
    scope.get(UPSTREAMS.random),
  ];
  const address = byAddress && fixed('$remote_addr', byAddress.directive);
  const key = hash ? fixed(hash.meaning[0] ?? '', hash.directive) : address && capture(address, NETWORK_PART, 1);
  if (key) return { kind: 'hash', key };
  if (scope.get(UPSTREAMS.least_conn) || scope.get(UPSTREAMS.least_time) || random?.length)
    return { kind: 'leastConnections' };
  return { kind: random ? 'random' : 'roundRobin' };
}

/** nginx never takes out a server that is alone. */
function ejectionOf({ ledger }: Config, members: readonly Setting<Member>[], use: Use): Pool['ejection'] {
  const primaries = members.filter(({ meaning }) => !meaning.options.has('backup'));
  const counts = ({ meaning }: Setting<Member>): boolean => meaning.maxFails > 0 && meaning.failTimeoutMs > 0;
  const model = primaries.find(counts)?.meaning;
  if (members.length < 2 || !model) return undefined;
  const differing = members.filter(
    ({ meaning }) => meaning.maxFails !== 1 || model.maxFails !== 1 || meaning.failTimeoutMs !== model.failTimeoutMs,
  );
  if (differing.length) ledger.note(originsOf(...differing), NGINX.failureCount());
  return { failures: model.maxFails, forMs: model.failTimeoutMs, statuses: use.failingStatuses };
}
