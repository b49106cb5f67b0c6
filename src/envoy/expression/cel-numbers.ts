// Tests in CEL on what is not plain text: ports, statuses and the client's address.
import type { Match } from '../../model/expression.js';
import { matchesText } from '../../model/text.js';
import { all, anyOf, MOST_ALTERNATIVES } from './cel-syntax.js';
import { celString } from './escape.js';
import { NUMBERS } from './leaves.js';
import { networkRegex } from './numbers.js';
import { fitsCel } from './patterns.js';

export function testNumber(number: string, match: Match): string | undefined {
  if (match.kind === 'range') {
    if (match.min === match.max) return `(${number} == ${match.min})`;
    const bounds = [
      Number.isFinite(match.min) && `${number} >= ${match.min}`,
      Number.isFinite(match.max) && `${number} <= ${match.max}`,
    ];
    return `(${bounds.filter(Boolean).join(' && ') || 'true'})`;
  }
  if (match.kind === 'equals')
    return `(${number} in [${match.texts.filter((text) => /^[1-9]\d*$/.test(text)).join(', ')}])`;
  if (number !== NUMBERS.status) return undefined;
  const runs: [number, number][] = [];
  for (let status = 100; status < 600; status++) {
    const run = runs.at(-1);
    if (!matchesText(match, String(status))) continue;
    if (run?.[1] === status - 1) run[1] = status;
    else runs.push([status, status]);
  }
  return anyOf(runs.map(([min, max]) => testNumber(number, { kind: 'range', min, max }) ?? 'false'));
}

/** `source.address` has a port, and brackets around an IPv6 address. */
export function testClient({ networks }: Extract<Match, { kind: 'network' }>): string | undefined {
  const each = networks.map((network) => {
    const regex = networkRegex(network);
    const source = network.address.includes(':') ? `^\\[${regex}\\]` : `^${regex}:`;
    if (regex === undefined || !fitsCel(source)) return undefined;
    const plain = /^\^((?:\d+\\\.)+)(?:(\d+:)|\[\\d\.\]\+:)$/.exec(source);
    return plain
      ? `source.address.startsWith('${plain[1]?.replaceAll('\\', '')}${plain[2] ?? ''}')`
      : `source.address.matches(${celString(source)})`;
  });
  return each.length <= MOST_ALTERNATIVES && all(each) ? anyOf(each) : undefined;
}
