// Moves listeners to other addresses. Their rules go on reading the address that the source had.
import { InputError } from '../../input/error.js';
import { DEPLOY } from '../../report/catalogue/deploy.js';
import type { Ledger } from '../../report/ledger.js';
import { addressText, arrivesAt, isLoopback, isV6, isWildcard, type Inet } from '../address.js';
import { entryOf } from '../collections.js';
import type { Row, Value } from '../expression.js';
import { inetAddresses, mapPools, mapRules, usesUdp } from '../listeners.js';
import { mapRule } from '../map-rule.js';
import type { Address, Pool, Server } from '../pool.js';
import type { Listener } from '../proxy.js';
import { rewriter } from '../rewrite.js';
import type { Rules } from '../rule.js';
import { textMatch } from '../tests.js';
import { isPart, literal, lookup } from '../values.js';

export interface Move {
  readonly portOffset: number;
  /** The host that takes this one's place. */
  readonly host: (address: Inet) => string;
  /** Is added to the path of each unix socket, which Envoy would otherwise take from the old proxy. */
  readonly socketSuffix: string;
}

/** A listener as the source has it, and as Envoy will. */
export interface Placed {
  readonly original: Listener<Rules>;
  readonly listener: Listener<Rules>;
}

export function relocate(listeners: readonly Listener<Rules>[], move: Move, ledger: Ledger): Placed[] {
  const pools = new Map<Pool, Pool>();
  const follow = (udp: boolean) => {
    const own = listeners.filter((one) => usesUdp(one) === udp).flatMap((one) => one.addresses);
    return (pool: Pool): Pool => {
      return entryOf(pools, pool, () => ({ ...pool, servers: pool.servers.map((one) => moveServer(one, own, move)) }));
    };
  };
  const [followTcp, followUdp] = [follow(false), follow(true)];
  const addresses = newAddresses(listeners, move, ledger);
  return listeners.flatMap((original) => {
    const own = addresses.get(original);
    if (!own) return [];
    // A PROXY protocol header names the port at which the client came in, which may be any listener's.
    const entrances = original.proxyProtocol ? listeners : [original];
    const kept = keepMeaning(original, entrances, move, original.kind === 'udp' ? followUdp : followTcp);
    const dualStack = original.dualStack && own.some((one) => one.kind === 'inet' && one.host === '::');
    return [{ original, listener: { ...kept, addresses: own, dualStack } }];
  });
}

function moveAddress(address: Address, move: Move): Address {
  if (address.kind === 'unix') return { ...address, path: address.path + move.socketSuffix };
  return { kind: 'inet', host: move.host(address), port: address.port + move.portOffset };
}

/** Where an IPv4 and an IPv6 listener land on one address, that of the address's own family stays. */
function newAddresses(
  listeners: readonly Listener<Rules>[],
  move: Move,
  ledger: Ledger,
): Map<Listener<Rules>, Address[]> {
  const claims = listeners.flatMap((listener) =>
    listener.addresses.map((old) => {
      const moved = moveAddress(old, move);
      const foreign = old.kind === 'inet' && moved.kind === 'inet' && isV6(old.host) !== isV6(moved.host);
      return { listener, old, moved, foreign };
    }),
  );
  const winners = new Map<string, (typeof claims)[number]>();
  const addresses = new Map<Listener<Rules>, Address[]>();
  for (const claim of claims.sort((a, b) => Number(a.foreign) - Number(b.foreign))) {
    const { listener, old, moved } = claim;
    const [origin] = listener.origins;
    if (moved.kind === 'inet' && (moved.port < 1 || moved.port > 65535))
      throw new InputError(`--port-offset moves ${addressText(old)} to ${moved.port}, which is not a port`, origin);
    const key = `${usesUdp(listener)} ${addressText(moved)}`;
    const winner = winners.get(key);
    if (!winner) {
      winners.set(key, claim);
      entryOf(addresses, listener, () => []).push(moved);
      if (old.kind === 'inet' && moved.kind === 'inet' && isLoopback(old.host) && !isLoopback(moved.host))
        ledger.notice(DEPLOY.loopbackOpened(addressText(old), addressText(moved)), origin);
    } else if (winner.listener !== listener && winner.foreign === claim.foreign) {
      const both = `${addressText(winner.old)} and ${addressText(old)}`;
      throw new InputError(`--bind puts both ${both} on ${addressText(moved)}; use --port-offset alone`, origin);
    } else if (winner.listener !== listener) {
      ledger.notice(DEPLOY.otherFamilyDropped(addressText(old), addressText(moved)), origin);
    }
  }
  return addresses;
}

/** A server that is another listener of the same proxy moves with it. */
function moveServer(server: Server, own: readonly Address[], move: Move): Server {
  const { address } = server;
  if (server.relativePort && address.kind === 'inet')
    return { ...server, address: { ...address, port: address.port - move.portOffset } };
  const bound = own.find((one) => arrivesAt(address, one));
  if (!bound) return server;
  const moved = moveAddress(bound, move);
  const anywhere = moved.kind === 'inet' && address.kind === 'inet' && isWildcard(moved.host);
  return { ...server, address: anywhere ? { ...moved, host: address.host } : moved };
}

function keepMeaning(
  listener: Listener<Rules>,
  entrances: readonly Listener<Rules>[],
  move: Move,
  follow: (pool: Pool) => Pool,
): Listener<Rules> {
  const ports = move.portOffset ? [...new Set(entrances.flatMap(inetAddresses).map(({ port }) => port))] : [];
  const rows = ports.map((port): Row => ({
    match: textMatch('equals', String(port + move.portOffset)),
    value: literal(String(port)),
  }));
  const map = rewriter({
    value: (node) => {
      if (isPart(node, 'localPort')) return lookup(node, rows, node);
      return isPart(node, 'localAddress') ? formerHost(listener, move) : undefined;
    },
    condition: (node) => (node.kind === 'serversUp' ? { ...node, pool: follow(node.pool) } : undefined),
  });
  const admit = listener.admit && { ...listener.admit, when: map.condition(listener.admit.when) };
  return { ...mapRules(listener, (rule) => mapPools(mapRule(rule, map), follow)), admit };
}

function formerHost(listener: Listener<Rules>, move: Move): Value | undefined {
  const addresses = inetAddresses(listener);
  if (listener.proxyProtocol || addresses.every((one) => move.host(one) === one.host)) return undefined;
  const hosts = new Set(addresses.map(({ host }) => host));
  if ([...hosts].some(isWildcard)) return undefined;
  if (hosts.size === 1) return literal([...hosts].join());
  throw new InputError(
    `the rules tell ${[...hosts].join(' from ')}, so these cannot share one address`,
    listener.origins[0],
  );
}
