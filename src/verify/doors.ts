// The addresses on which the source listens, and where each copy listens in their place.
import { addressLabel, isWildcard } from '../model/address.js';
import type { Directive } from '../model/directive.js';
import { isIpAddress } from '../model/network.js';
import type { Address } from '../model/pool.js';
import { LOOPBACK } from './wire/ports.js';

/** A loopback port that is chosen once both copies are written. Until then it is written as its mark. */
export interface Port {
  readonly mark: string;
  number: number;
}

/** Where one of the two proxies listens for a door. */
export interface Entrance {
  readonly at: Port | string;
  /** It expects a PROXY protocol header. */
  readonly header: boolean;
}

/** An address on which the source listens. */
export interface Door {
  readonly address: Address;
  readonly udp: boolean;
  readonly origin: Directive;
  readonly at: Port | string;
  tls: boolean;
  /** It takes HTTP/2 in the clear, and perhaps nothing else. */
  clearHttp2?: boolean;
  /**
   * `own`: the source asks for the PROXY protocol. `added`: the copy does, so that a probe can claim any client address
   * and the real port. `none`: that would change what the configuration means, so clients are loopback addresses.
   */
  proxyProtocol: 'own' | 'added' | 'none';
}

export const portOf = ({ address }: Door): number => (address.kind === 'inet' ? address.port : 0);

/** The address that the client is said to have connected to. It has to be of the client's family. */
export function localAddressOf({ address }: Door, client: string): string {
  const host = address.kind === 'inet' ? address.host : '';
  const isSpecific = isIpAddress(host) && !isWildcard(host);
  if (isSpecific && host.includes(':') === client.includes(':')) return host;
  return client.includes(':') ? '::1' : LOOPBACK;
}

/** Of the items, the one that would take a connection to the address. */
export function boundTo<Item>(
  address: Address,
  items: readonly Item[],
  addressesOf: (item: Item) => readonly Address[],
): Item | undefined {
  const having = (fits: (one: Address) => boolean): Item | undefined =>
    items.find((item) => addressesOf(item).some(fits));
  const exact = having((one) => addressLabel(one) === addressLabel(address));
  if (exact || address.kind === 'unix') return exact;
  const onPort = (hosts: RegExp): Item | undefined =>
    having((one) => one.kind === 'inet' && one.port === address.port && hosts.test(one.host));
  // A name in a bind is resolved by the source, and settled in some other way for Envoy.
  const isName = /[g-z]/i.test(address.host);
  return onPort(/^0\.0\.0\.0$/) ?? onPort(/^::$/) ?? (isName ? onPort(/./) : undefined);
}
