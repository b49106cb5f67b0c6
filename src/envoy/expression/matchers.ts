// One test as one of the things that a route can match.
import type { Condition, Match, Test, Value } from '../../model/expression.js';
import { matchesText } from '../../model/text.js';
import { isPart } from '../../model/values.js';
import type { HeaderMatcher, RouteMatch, StringMatcher } from '../resources.js';
import { credentialsRegexes } from './credentials.js';
import { headerName, isOneLine, METADATA } from './leaves.js';
import { pairFrame, piece, wholeText } from './patterns.js';

const regexMatcher = (regex: string): StringMatcher => ({ safe_regex: { regex } });
const onlyText = (match: Match): string | undefined =>
  'texts' in match && match.texts.length === 1 ? match.texts[0] : undefined;

export function stringMatcher(match: Match): StringMatcher | undefined {
  if (match.kind === 'regex') return regexMatcher(wholeText(match.regex));
  const text = onlyText(match);
  if ('texts' in match && text !== undefined) {
    const ignore_case = (match.ignoreCase && /[a-z]/i.test(text)) || undefined;
    return match.kind === 'equals' ? { exact: text, ignore_case } : { [match.kind]: text, ignore_case };
  }
  const regex = piece(match, '');
  return regex === undefined ? undefined : regexMatcher(regex);
}

export function metadataMatcher(key: string, matcher: StringMatcher, negated: boolean): RouteMatch {
  return {
    dynamic_metadata: [
      { filter: METADATA, path: [{ key }], value: { string_match: matcher }, invert: negated || undefined },
    ],
  };
}

/** The route's own matcher, of which there is one. It never sees the query. */
export function pathMatcher(match: Match): RouteMatch | undefined {
  const text = onlyText(match);
  if ((match.kind === 'equals' || match.kind === 'prefix') && text !== undefined && !/[?#]/.test(text)) {
    const case_sensitive = match.ignoreCase && /[a-z]/i.test(text) ? false : undefined;
    return match.kind === 'equals' ? { path: text, case_sensitive } : { prefix: text, case_sensitive };
  }
  const regex = match.kind === 'regex' ? wholeText(match.regex) : piece(match, '');
  return regex === undefined ? undefined : { safe_regex: { regex } };
}

export function isRoutePath(value: Value, normalising: boolean): boolean {
  return isPart(value, 'normalPath') || (isPart(value, 'path') && !normalising);
}

/** Matches on the request itself, with nothing worked out beforehand. */
export function directMatcher(atom: Condition, negated: boolean, normalising: boolean): RouteMatch | undefined {
  const onHeader = (
    name: string,
    matcher: StringMatcher | undefined,
    matchesMissing = false,
  ): RouteMatch | undefined => {
    // Envoy fails a matcher on a missing header even when it is inverted.
    const asEmpty = !name.startsWith(':') && (negated || matchesMissing);
    const header: HeaderMatcher = {
      name,
      string_match: matcher,
      invert_match: negated || undefined,
      treat_missing_header_as_empty: asEmpty || undefined,
    };
    return matcher && { headers: [header] };
  };
  switch (atom.kind) {
    case 'present':
      if (atom.value.kind === 'pair') {
        return directMatcher(
          { kind: 'test', value: atom.value, match: { kind: 'prefix', texts: [''], ignoreCase: false }, each: true },
          negated,
          normalising,
        );
      }
      return atom.value.of === 'request'
        ? { headers: [{ name: headerName(atom.value), present_match: !negated }] }
        : undefined;
    case 'connection':
      return atom.fact === 'tlsHello'
        ? undefined
        : { tls_context: { [atom.fact === 'certificateValid' ? 'validated' : 'presented']: !negated } };
    case 'authenticated': {
      const regexes = credentialsRegexes(atom.users);
      return regexes?.length ? onHeader('authorization', regexMatcher(regexes.join('|'))) : undefined;
    }
    case 'share': {
      const default_value = { numerator: Math.round(atom.percent * 100), denominator: 'TEN_THOUSAND' };
      return atom.key || negated ? undefined : { runtime_fraction: { default_value } };
    }
    case 'test': {
      const { value, match, each } = atom;
      if (normalising && value.kind === 'part' && (value.part === 'path' || value.part === 'target')) {
        const matcher = each ? undefined : stringMatcher(match);
        return matcher && metadataMatcher(value.part, matcher, negated);
      }
      const found = headerTest(atom);
      const matchesEmpty = value.kind === 'header' && matchesText(match, '');
      return found && !(each && matchesEmpty && negated) ? onHeader(...found, matchesEmpty && !each) : undefined;
    }
    default:
      return undefined;
  }
}

function framed(match: Match, stops: string, frame: (inner: string) => string): StringMatcher | undefined {
  const inner = piece(match, stops);
  return inner === undefined ? undefined : regexMatcher(frame(inner));
}

function headerTest({ value, match, each }: Test): [name: string, matcher: StringMatcher | undefined] | undefined {
  if (value.kind === 'header' && value.of === 'request') {
    // A route tries each line of a repeated header alone; only CEL sees them joined.
    if (!each && !isOneLine(value)) return undefined;
    const withinItem = match.kind === 'contains' && match.texts.every((text) => /^[^,\s]([^,]*[^,\s])?$/.test(text));
    return [
      headerName(value),
      each && !withinItem ? framed(match, ',', (inner) => `(?:.*,\\s*)?${inner}(?:\\s*,.*)?`) : stringMatcher(match),
    ];
  }
  if (value.kind === 'pair' && each) {
    const { before, padding, stops } = pairFrame(value, isPart(value.input, 'query') ? '^[^?]*\\?' : '^');
    const rest = (inner: string): string => `${inner}${padding}(?:[${stops}].*)?`;
    if (isPart(value.input, 'query'))
      return [
        ':path',
        framed(
          match,
          stops,
          (inner) => `[^?]*\\?(?:.*[${stops}])?${before.slice(before.indexOf(')') + 1)}${rest(inner)}`,
        ),
      ];
    if (value.input.kind !== 'header' || value.input.of !== 'request') return undefined;
    return [headerName(value.input), framed(match, stops, (inner) => `.*${before}${rest(inner)}`)];
  }
  if (value.kind !== 'part' || each) return undefined;
  switch (value.part) {
    case 'method':
      return [':method', stringMatcher(match)];
    case 'target':
      return [':path', stringMatcher(match)];
    case 'path':
    case 'normalPath':
      if (match.kind === 'prefix' && !match.texts.some((text) => text.includes('?')))
        return [':path', stringMatcher(match)];
      return [':path', framed(match, '?', (inner) => `${inner}(?:\\?.*)?`)];
    case 'query':
      return [
        ':path',
        framed(match, '', (inner) => `[^?]*${matchesText(match, '') ? `(?:\\?${inner})?` : `\\?${inner}`}`),
      ];
    case 'querySuffix':
      return match.kind === 'equals' && match.texts.join('|') === '' ? [':path', regexMatcher('[^?]*')] : undefined;
    case 'hostName':
      return [':authority', framed(match, ':', (inner) => `(?i)${inner}\\.?(?::\\d*)?`)];
    default:
      return undefined;
  }
}
