import type { Address } from '../model/pool.js';
import type { SocketAddress } from './resources.js';

export function socketAddress(address: Address): SocketAddress {
  if (address.kind === 'unix') return { pipe: { path: address.path, mode: address.mode } };
  return { socket_address: { address: address.host, port_value: address.port } };
}
