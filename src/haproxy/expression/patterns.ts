// Match methods: how the patterns of an ACL, or the keys of a map, are compared with a sample.
import type { Match, Network, Regex, Template, TextMatch } from '../../model/expression.js';
import { mappedIpv4, parseNetwork } from '../../model/network.js';
import { readPcre, type Pattern } from '../../model/pcre/translate.js';
import { escapeRegex } from '../../model/text.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import type { Configuration } from '../configuration.js';
import { rowOf } from '../keyword.js';
import { fail } from '../problem.js';
import { numbers } from './sample.js';

export function readRegex(source: string, ignoreCase = false): Pattern {
  const pattern = readPcre(source, { ignoreCase });
  return pattern.problem === undefined ? pattern : fail(SAMPLES.regex(pattern.problem));
}

/** For the places that take one regex, and no lookaround. */
export const plainRegex = (pattern: Pattern): Regex => pattern.regex ?? fail(SAMPLES.lookaround());

/** Reads a replacement, in which `\1` stands for a group. */
export function readTemplate(text: string): Template {
  return text.split(/\\(\d)/).flatMap((piece, at): Template => (at % 2 ? [Number(piece)] : piece ? [piece] : []));
}

export function readNetwork(text: string): Network {
  return (
    parseNetwork(text.replace(/^localhost\b/i, '127.0.0.1')) ?? fail(SYNTAX.invalid(text, 'an address or a network'))
  );
}

/** HAProxy holds an IPv4 address against an IPv6 network as `::ffff:` and that address. */
const withIpv4Twin = (network: Network): Network[] => [network, ...mappedIpv4(network)];

/** The lines of a pattern file or a map, without comments. */
export function fileLines(config: Configuration, path: string): string[] {
  const isOptional = path.startsWith('opt@');
  if (path.startsWith('virt@')) return [];
  const text = isOptional
    ? (config.workspace.open(path.slice(4))?.text ?? '')
    : config.open(path.replace(/^file@/, '')).text;
  return text
    .split(/\r?\n/)
    .map((line) => line.replace(/^[ \t]+/, ''))
    .filter((line) => line && !line.startsWith('#'));
}

const TEXT_METHODS: Readonly<Record<string, TextMatch['kind']>> = {
  str: 'equals',
  beg: 'prefix',
  end: 'suffix',
  sub: 'contains',
};
const DELIMITERS: Readonly<Record<string, string>> = { dir: '/?', dom: '/?.:' };

/** The patterns stand between delimiters, or at either end. */
function wordsMatch(patterns: readonly string[], delimiters: string, ignoreCase: boolean): Match {
  const edges = new RegExp(`^[${delimiters}]+|[${delimiters}]+$`, 'g');
  const words = patterns.map((pattern) => escapeRegex(pattern.replace(edges, '')));
  const source = `(?:^|[${delimiters}])(?:${words.join('|')})(?:[${delimiters}]|$)`;
  return { kind: 'regex', regex: { source, ignoreCase } };
}

const BOUNDS: Readonly<Record<string, (number: number) => readonly [number, number]>> = {
  eq: (number) => [number, number],
  ge: (number) => [number, Infinity],
  gt: (number) => [number + 1, Infinity],
  le: (number) => [-Infinity, number],
  lt: (number) => [-Infinity, number - 1],
};

/** An operator holds for all the numbers after it. */
function ranges(patterns: readonly string[]): Match[] {
  let operator = 'eq';
  return patterns.flatMap((pattern): Match[] => {
    if (pattern === '--') return [];
    if (rowOf(BOUNDS, pattern)) {
      operator = pattern;
      return [];
    }
    const [, single, from, to] =
      /^(?:(-?\d+(?:\.\d+)?)|(\d*(?:\.\d+)?)[:-](\d*(?:\.\d+)?))$/.exec(pattern) ??
      fail(SYNTAX.invalid(pattern, 'a number or a range'));
    const [min, max] = (single && BOUNDS[operator]?.(Number(single))) || [
      from ? Number(from) : -Infinity,
      to ? Number(to) : Infinity,
    ];
    return [numbers(min, max)];
  });
}

/** The matches of which one must hold. */
export function matchesOf(method: string, patterns: readonly string[], ignoreCase: boolean): Match[] {
  const [kind, delimiters] = [rowOf(TEXT_METHODS, method), rowOf(DELIMITERS, method)];
  if (!patterns.length) return [];
  if (kind) return [{ kind, texts: [...new Set(patterns)], ignoreCase }];
  if (delimiters) return [wordsMatch(patterns, delimiters, ignoreCase)];
  if (method === 'int') return ranges(patterns);
  if (method === 'ip') return [{ kind: 'network', networks: patterns.map(readNetwork).flatMap(withIpv4Twin) }];
  if (method !== 'reg') fail(SAMPLES.matchMethod(method));
  return patterns.map((source) => {
    const pattern = readRegex(source, ignoreCase);
    return pattern.match ?? { kind: 'regex', regex: plainRegex(pattern) };
  });
}
