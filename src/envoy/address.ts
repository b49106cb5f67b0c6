import type { Network } from '../model/expression.js';
import type { Address } from '../model/pool.js';
import type { Settings, SocketAddress } from './resources.js';

export function socketAddress(address: Address): SocketAddress {
  // An abstract socket has no permissions, and Envoy refuses a mode for one.
  if (address.kind === 'unix')
    return { pipe: { path: address.path, mode: address.path.startsWith('@') ? undefined : address.mode } };
  return { socket_address: { address: address.host, port_value: address.port } };
}

export function cidrRange({ address, prefixLength }: Network): Settings {
  return { address_prefix: address, prefix_len: prefixLength };
}
