// Regexes that ask about one piece of a longer text: an item of a list, a cookie, the path within a target.
import { RE2JS } from 're2js';
import type { Match, PairValue, Regex } from '../../model/expression.js';
import { hasOuterAlternative, opensGroup, tokensOf } from '../../model/regex-tokens.js';
import { escapeRegex } from '../../model/text.js';
import { networkRegex, rangeRegex } from './numbers.js';

const NOTHING = '[^\\s\\S]';

const alternation = (choices: readonly string[]): string =>
  choices.length > 1 ? `(?:${choices.join('|')})` : (choices[0] ?? NOTHING);

export const withFlags = ({ source, ignoreCase }: Regex): string => (ignoreCase ? `(?i)${source}` : source);

/** Envoy's regexes must match the whole text. */
export function wholeText({ source, ignoreCase }: Regex, before = '.*'): string {
  const flags = ignoreCase ? '(?i)' : '';
  if (hasOuterAlternative(source) || source.startsWith('(?')) return `${flags}${before}(?:${source}).*`;
  const tokens = tokensOf(source);
  const head = tokens[0] === '^' ? tokens.slice(1) : [before, ...tokens];
  return (
    flags +
    (head.at(-1) === '$'
      ? head.slice(0, -1)
      : [...head, source.endsWith('.*') && tokens.at(-2) === '.' ? '' : '.*']
    ).join('')
  );
}

/** A regex for a whole piece that the match accepts, where a piece holds none of the `stops`. */
export function piece(match: Match, stops: string): string | undefined {
  const filler = stops ? `[^${stops}]*` : '.*';
  if (match.kind === 'range' && match.lenient) {
    const numbers = rangeRegex(match.min, match.max);
    const rest = `(?:[^\\d${stops}]${filler})?`;
    if (match.min > 0 || match.max < 0) return `(?:\\+?${numbers}${rest})`;
    // The spaces before an item of a list are not its start.
    const noNumber = `[^\\d${stops.includes(',') ? ' ' : ''}${stops}+-]${filler}|\\+(?:[^\\d${stops}-]${filler})?`;
    return `(?:\\+?(?:${numbers}|-0*)${rest}|${noNumber})`;
  }
  if (match.kind === 'range') return rangeRegex(match.min, match.max);
  if (match.kind === 'network') {
    const each = match.networks.map(networkRegex);
    if (!each.every((one) => one !== undefined)) return undefined;
    const mayHavePort = match.lenient && match.networks.some(({ address }) => address.includes('.'));
    return mayHavePort ? `(?:::ffff:)?${alternation(each)}(?::\\d*)?` : alternation(each);
  }
  if (match.kind === 'regex') {
    const body = confined(match.regex.source, stops, filler);
    return body !== undefined && match.regex.ignoreCase ? `(?i:${body})` : body;
  }
  const texts = match.texts.filter((text) => ![...stops].some((stop) => text.includes(stop))).map(escapeRegex);
  const core = match.ignoreCase && texts.length ? `(?i:${texts.join('|')})` : alternation(texts);
  return { equals: core, prefix: core + filler, suffix: filler + core, contains: filler + core + filler }[match.kind];
}

function confined(source: string, stops: string, filler: string): string | undefined {
  const branches: string[][] = [[]];
  let depth = 0;
  for (const token of tokensOf(source)) {
    if (token.startsWith('(') && token.endsWith(')')) return undefined;
    depth += token.startsWith('(') ? 1 : token === ')' ? -1 : 0;
    if (token === '|' && depth === 0) branches.push([]);
    else branches.at(-1)?.push(token);
  }
  const written = branches.map((tokens) => {
    const [open, closed] = [tokens[0] !== '^', tokens.at(-1) === '$'];
    const inner = tokens.slice(open ? 0 : 1, closed ? -1 : undefined).map((token) => confineToken(token, stops));
    return inner.includes(undefined) ? undefined : `${open ? filler : ''}${inner.join('')}${closed ? '' : filler}`;
  });
  return written.every((one) => one !== undefined) ? alternation(written) : undefined;
}

function confineToken(token: string, stops: string): string | undefined {
  if (/^(\^|\$|\\[AzQpP])$/.test(token)) return undefined;
  if (!stops || /^([(){|*+?]|\\[bB])/.test(token)) return token;
  if (token === '.') return `[^${stops}]`;
  if (/^\\[SWD]$/.test(token)) return `[^${token.toLowerCase()}${stops}]`;
  if (token.startsWith('[^')) return `${token.slice(0, -1).replace(/(?<!\\)-$/, '\\-')}${stops}]`;
  if (token.length === 1) return stops.includes(token) ? NOTHING : token;
  return RE2JS.compile(token).matcher(stops).find() ? undefined : token;
}

/** What comes before and after the value of a pair, in a search of the Cookie header or the query. */
export function pairFrame(pair: PairValue, start = '^'): { before: string; padding: string; stops: string } {
  const stops = pair.separators.trim();
  const separator = { '; ': ';\\s*', ';, ': '[;,]\\s*', '&': '&', '&;?': '[&;?]' }[pair.separators];
  const name = pair.ignoreCase ? `(?i:${escapeRegex(pair.name)})` : escapeRegex(pair.name);
  const padding = pair.separators === ';, ' ? ' *' : '';
  return { before: `(?:${start}|${separator})${name}${padding}=${padding}`, padding, stops };
}

const CEL_PROGRAM_LIMIT = 100;

/**
 * CEL refuses a regex whose RE2 program has more than 100 instructions, whatever the runtime allows elsewhere. RE2
 * works on bytes, so a class costs more than it does in re2js; this errs on the large side.
 */
export function fitsCel(source: string): boolean {
  if (!/[[{]|\\[SWDws]|\(\?|[^ -~]/.test(source) && plainCost(source) <= CEL_PROGRAM_LIMIT) return true;
  const folds = source.includes('(?i');
  const costs: number[][] = [[]];
  for (const token of tokensOf(source)) {
    const open = costs.at(-1) ?? [];
    if (opensGroup(token)) costs.push([token === '(' || token.includes('<') ? 2 : 0]);
    else if (token === ')') costs.at(-2)?.push(costs.pop()?.reduce((sum, cost) => sum + cost, 0) ?? 0);
    else if (/^\{\d/.test(token))
      open.push(((open.pop() ?? 0) + 1) * Math.max(1, ...(token.match(/\d+/g) ?? []).map(Number)));
    else open.push(tokenCost(token, folds));
  }
  return costs.flat().reduce((sum, cost) => sum + cost, 4) <= CEL_PROGRAM_LIMIT;
}

/** No less than the cost of a regex without classes, counts or flags, which takes no tokens to tell. */
function plainCost(source: string): number {
  let cost = 4 + source.length;
  for (let at = source.indexOf('.'); at >= 0; at = source.indexOf('.', at + 1))
    if (source[at - 1] !== '\\' || source[at - 2] === '\\') cost += 7;
  return cost;
}

function tokenCost(token: string, folds: boolean): number {
  if (token === '.' || /^\\[SWD]$/.test(token)) return token === '.' ? 8 : 12;
  if (token.startsWith('[')) {
    const ranges =
      token
        .replace(/\\w/g, 'wwww')
        .replace(/\\s/g, 'sss')
        .replace(/\\?.-\\?.|\\./g, 'r').length - 2;
    return ranges + (token.startsWith('[^') ? 7 : 0) + (folds && /[a-z]/i.test(token) ? 6 : 0);
  }
  if (token === '\\w' || token === '\\s') return folds ? 10 : 4;
  return folds && /^[ks]$/i.test(token) ? 5 : Buffer.byteLength(token.replace(/^\\/, ''));
}

/** The piece is the regex's one group. */
export function fieldRegex(index: number, delimiters: string, skipEmpty: boolean, trimmed: boolean): string {
  const stops = delimiters.replace(/[\\\]^-]/g, '\\$&');
  const [filler, separator] = skipEmpty ? [`[^${stops}]+`, `[${stops}]+`] : [`[^${stops}]*`, `[${stops}]`];
  const wanted = trimmed ? `\\s*(${filler}?)\\s*` : `(${filler})`;
  const edge = skipEmpty ? `[${stops}]*` : '';
  if (index > 0) return `^${edge}${(filler + separator).repeat(Math.min(index - 1, 20))}${wanted}(?:[${stops}]|$)`;
  return `(?:^|[${stops}])${wanted}${(separator + filler).repeat(Math.min(-index - 1, 20))}${edge}$`;
}
