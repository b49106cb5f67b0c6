// What addresses mean to each other.
import { inNetworks } from './network.js';
import type { Address } from './pool.js';

export type Inet = Extract<Address, { kind: 'inet' }>;

const LOOPBACK = [
  { address: '127.0.0.0', prefixLength: 8 },
  { address: '::1', prefixLength: 128 },
];

export const isLoopback = (host: string): boolean => host === 'localhost' || inNetworks(host, LOOPBACK);

export const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

export const isV6 = (host: string): boolean => host.includes(':');

export function addressText(address: Address): string {
  if (address.kind === 'unix') return address.path;
  return `${isV6(address.host) ? `[${address.host}]` : address.host}:${address.port}`;
}

/** Whether two processes could not both listen on these. */
export function overlap(a: Address, b: Address): boolean {
  if (a.kind === 'unix' || b.kind === 'unix') return addressText(a) === addressText(b);
  return a.port === b.port && (a.host === b.host || isWildcard(a.host) || isWildcard(b.host));
}

/** Whether a connection to `server` arrives at the proxy's own `bound`. */
export function arrivesAt(server: Address, bound: Address): boolean {
  if (server.kind === 'unix' || bound.kind === 'unix') return addressText(server) === addressText(bound);
  if (server.port !== bound.port) return false;
  if (isWildcard(bound.host)) return isLoopback(server.host) || isWildcard(server.host);
  return server.host === bound.host || (server.host === 'localhost' && isLoopback(bound.host));
}

/** As `addressText`, where a path must be told from a host. */
export const addressLabel = (address: Address): string =>
  address.kind === 'unix' ? `unix:${address.path}` : addressText(address);
