// A listener's sockets. What happens to its connections is in stream/ and http/.
import { keyOf } from '../model/key.js';
import type { Address } from '../model/pool.js';
import type { Listener, ProcessSettings } from '../model/proxy.js';
import type { Rules } from '../model/rule.js';
import { LISTENERS } from '../report/catalogue/listeners.js';
import { socketAddress } from './address.js';
import { from, why } from './annotation.js';
import type { Lowering } from './lowering.js';
import { extension, unlessEmpty, type EnvoyListener, type Settings, type SocketAddress } from './resources.js';
import { isQuic, lowerChains } from './stream/chains.js';
import { lowerUdp } from './stream/udp.js';

/** SOL_SOCKET and SO_KEEPALIVE on Linux, where accepted sockets inherit the option. */
const keepalive = (): Settings[] => [{ description: 'TCP keepalive', level: 1, name: 9, int_value: 1 }];

export function lowerListener(listener: Listener<Rules>, lowering: Lowering): EnvoyListener[] {
  const datagrams = listener.kind === 'udp' || isQuic(listener);
  const unbound = !listener.addresses.length;
  // Envoy binds every UDP listener.
  if (unbound && datagrams) return [];
  const [address = { pipe: { path: `@unbound-${listener.name}` } }, ...others] = socketsOf(
    listener,
    datagrams,
    lowering,
  );
  const handling = listener.kind === 'udp' ? lowerUdp(listener, lowering) : lowerChains(listener, lowering);
  if (!handling) return [];
  const { name, maxConnections } = listener;
  if (datagrams && (maxConnections || listener.proxyProtocol))
    lowering.ledger.note(listener.origins.slice(0, 1), LISTENERS.datagramOptions());
  else if (maxConnections) {
    lowering.runtime[`envoy.resource_limits.listener.${name}.connection_limit`] = maxConnections;
    lowering.ledger.notice(LISTENERS.connectionLimit());
  }
  const envoyListener = {
    name,
    address,
    bind_to_port: unbound ? false : undefined,
    additional_addresses: unlessEmpty(others.map((other) => ({ address: other }))),
    tcp_backlog_size: datagrams ? undefined : listener.backlog,
    socket_options: listener.tcpKeepalive && !datagrams ? keepalive() : undefined,
    ...handling,
  };
  if (unbound) why(envoyListener, { bind_to_port: 'its address is not known: fill that in and remove this line' });
  return [from([...listener.origins, ...(listener.admit?.origins ?? [])], `listener ${name}`, envoyListener)];
}

function socketsOf(
  { addresses, dualStack }: Listener<Rules>,
  datagrams: boolean,
  { ledger }: Lowering,
): SocketAddress[] {
  const isAny = (address: Address, host: string): boolean => address.kind === 'inet' && address.host === host;
  const distinct = new Map(addresses.map((address) => [keyOf(address), address]));
  // Envoy refuses the IPv4 socket beside one that takes both families.
  const isCovered = (address: Address): boolean =>
    dualStack && isAny(address, '0.0.0.0') && distinct.has(keyOf({ ...address, host: '::' }));
  return [...distinct.values()]
    .filter((address) => !isCovered(address))
    .map((address) => {
      const socket = socketAddress(address);
      if ('pipe' in socket) {
        if (!socket.pipe.path.startsWith('@')) ledger.needsFile(socket.pipe.path, 'socket');
        return socket;
      }
      const ipv4_compat = (dualStack && isAny(address, '::')) || undefined;
      return { socket_address: { ...socket.socket_address, protocol: datagrams ? 'UDP' : undefined, ipv4_compat } };
    });
}

/** The limit on the connections of all listeners together. */
export function limitConnections({ maxConnections }: ProcessSettings, { bootstrap, ledger }: Lowering): void {
  if (!maxConnections) return;
  ledger.notice(LISTENERS.connectionLimit());
  const monitor = extension(
    'envoy.resource_monitors.global_downstream_max_connections',
    'resource_monitors.downstream_connections.v3.DownstreamConnectionsConfig',
    { max_active_downstream_connections: maxConnections },
  );
  bootstrap.overload_manager = { resource_monitors: [monitor] };
}
