import ipaddr from 'ipaddr.js';
import type { Network } from './expression.js';

/** The library also takes octal, and is slow. */
const USUAL_IPV4 = /^(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(?:\.(?!$)|$)){4}$/;

export function isIpAddress(text: string): boolean {
  return text.includes(':')
    ? ipaddr.IPv6.isValid(text)
    : USUAL_IPV4.test(text) || (/^\d+\.\d+\.\d+\.\d+$/.test(text) && ipaddr.IPv4.isValid(text));
}

/** Reads `address`, `address/length` or `address/mask`. */
export function parseNetwork(text: string): Network | undefined {
  const [address = '', mask, extra] = text.split('/');
  if (extra !== undefined || !isIpAddress(address)) return undefined;
  const bytes = ipaddr.parse(address).toByteArray();
  const prefixLength = mask === undefined ? bytes.length * 8 : lengthOf(mask);
  if (prefixLength === null || prefixLength > bytes.length * 8) return undefined;
  const masked = bytes.map((byte, i) => byte & (0xff00 >> Math.min(8, Math.max(0, prefixLength - 8 * i))));
  return { address: ipaddr.fromByteArray(masked).toString(), prefixLength };
}

function lengthOf(mask: string): number | null {
  if (/^\d+$/.test(mask)) return Number(mask);
  return isIpAddress(mask) ? ipaddr.parse(mask).prefixLengthFromSubnetMask() : null;
}

const MAPPED_BITS = 96;

/** The IPv4 addresses whose `::ffff:` form lies in an IPv6 network. */
export function mappedIpv4({ address, prefixLength }: Network): Network[] {
  if (!address.startsWith('::')) return [];
  const base = ipaddr.IPv6.parse(address);
  if (!ipaddr.IPv6.parse('::ffff:0:0').match(base, Math.min(prefixLength, MAPPED_BITS))) return [];
  if (prefixLength <= MAPPED_BITS) return [{ address: '0.0.0.0', prefixLength: 0 }];
  return [{ address: base.toIPv4Address().toString(), prefixLength: prefixLength - MAPPED_BITS }];
}

export function inNetworks(address: string, networks: readonly Network[]): boolean {
  if (!isIpAddress(address)) return false;
  const parsed = ipaddr.process(address);
  return networks.some((network) => {
    const base = ipaddr.parse(network.address);
    return base.kind() === parsed.kind() && parsed.match(base, network.prefixLength);
  });
}
