import type { Network } from '../../model/expression.js';
import { isIpAddress } from '../../model/network.js';

/** The fewest networks that cover `first-last`, both IPv4. Empty if the text is no such range. */
export function rangeNetworks(text: string): Network[] {
  const ends = text.split('-');
  if (ends.length !== 2 || !ends.every((end) => isIpAddress(end) && !end.includes(':'))) return [];
  const [first = 0, last = 0] = ends.map((end) => end.split('.').reduce((sum, byte) => sum * 256 + Number(byte), 0));
  const networks: Network[] = [];
  for (let start = first; start <= last;) {
    let bits = 0;
    while (bits < 32 && start % 2 ** (bits + 1) === 0 && start + 2 ** (bits + 1) - 1 <= last) bits++;
    networks.push({
      address: [24, 16, 8, 0].map((shift) => (start >>> shift) & 255).join('.'),
      prefixLength: 32 - bits,
    });
    start += 2 ** bits;
  }
  return networks;
}
