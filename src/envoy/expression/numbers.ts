// Regexes for ranges of numbers and addresses, for the places where Envoy can only match text.
import ipaddr from 'ipaddr.js';
import type { Network } from '../../model/expression.js';

const group = (alternatives: readonly string[]): string =>
  alternatives.length > 1 ? `(?:${alternatives.join('|')})` : (alternatives[0] ?? '');

/** Numerals from `min` to `max`, neither negative, with no leading zero. */
function numerals(min: number, max: number, radix: 10 | 16): string[] {
  const any = radix === 10 ? '\\d' : '[0-9a-f]';
  const alternatives: string[] = [];
  for (let start = min; start <= max;) {
    let [size, free] = [1, 0];
    while (start > 0 && start % (size * radix) === 0 && start + size * radix - 1 <= max)
      [size, free] = [size * radix, free + 1];
    const first = (start / size) % radix;
    const count = Math.min(radix - first, Math.floor((max - start + 1) / size));
    const digits = '0123456789abcdef'.slice(first, first + count);
    const digit = count === 1 ? digits : `[${count > 2 && radix === 10 ? `${digits[0]}-${digits.at(-1)}` : digits}]`;
    const lead = Math.floor(start / size / radix);
    alternatives.push(`${lead ? lead.toString(radix) : ''}${digit}${any.repeat(free)}`);
    start += count * size;
  }
  return alternatives;
}

function unsigned(min: number, max: number): string {
  if (max !== Infinity) return `0*${group(numerals(min, max, 10))}`;
  if (min === 0) return '\\d+';
  const width = String(min).length;
  return `0*${group([...numerals(min, 10 ** width - 1, 10), `[1-9]\\d{${width},}`])}`;
}

export function rangeRegex(min: number, max: number): string {
  const negative = min < 0 ? [`-${unsigned(Math.max(1, -max), -min)}`] : [];
  return group([...negative, ...(max >= 0 ? [unsigned(Math.max(0, min), max)] : [])]);
}

/** Matches a whole address as Envoy writes it. Undefined where `::` could stand in the network's part. */
export function networkRegex({ address, prefixLength }: Network): string | undefined {
  const parsed = ipaddr.parse(address);
  const [units, bits, radix, separator, rest] =
    parsed instanceof ipaddr.IPv4
      ? ([parsed.octets, 8, 10, '\\.', '[\\d.]+'] as const)
      : ([parsed.parts, 16, 16, ':', '[0-9a-f:]*'] as const);
  if (prefixLength === 128) return address;
  if (prefixLength === 0) return radix === 10 ? '\\d+\\.[\\d.]+' : '[0-9a-fA-F]*:[0-9a-fA-F:.]*';
  const fixed = units.slice(0, Math.ceil(prefixLength / bits));
  if (radix === 16 && fixed.includes(0)) return undefined;
  const pieces = fixed.map((unit, i) =>
    group(numerals(unit, unit + 2 ** Math.max(0, (i + 1) * bits - prefixLength) - 1, radix)),
  );
  return [...pieces, ...(fixed.length < units.length ? [rest] : [])].join(separator);
}
