// The fetches that read an HTTP message.
import type { Condition, HeaderValue, Match, PairValue, Value } from '../../model/expression.js';
import { ALWAYS, and, NEVER, not } from '../../model/logic.js';
import { equals, matches, present, test, textMatch } from '../../model/tests.js';
import { escapeRegex, matchesText } from '../../model/text.js';
import { capture, choice, concat, convert, EMPTY, header, literal, lookup, pair, part } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { each } from '../keyword.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import { integer, required } from '../syntax/arguments.js';
import { usersOf } from '../userlists.js';
import { always, asAddress, counted, flag, MISSING, onlyIf, unlessEmpty, type Fetch, type Sample } from './sample.js';
import { current, currentTarget, slotName, withCredentials } from './state.js';
import { stored } from './variables.js';

type Side = 'edited' | 'response';

function during(phases: readonly Scope['phase'][], fetch: Fetch): Fetch {
  return (args, scope) => {
    if (!scope.http) fail(SAMPLES.httpInTcp());
    return phases.includes(scope.phase) ? fetch(args, scope) : MISSING;
  };
}

/** The request is gone by the time that there is a response. */
const ofRequest = (fetch: Fetch): Fetch => during(['request'], fetch);
const ofResponse = (fetch: Fetch): Fetch => during(['response', 'log'], fetch);
const throughout = (fetch: Fetch): Fetch => during(['request', 'response', 'log'], fetch);

const named = (side: Side, name: string | undefined): HeaderValue =>
  header(name || fail(SAMPLES.everyName()), side, 'all');

/** The Host that Envoy gives to an HTTP/1.0 request without one. */
export const NO_HOST = 'unknown.invalid';

const wasSent = (list: HeaderValue): Condition =>
  list.name === 'host' && list.of !== 'response' ? not(equals(list, NO_HOST)) : present(list);

function headerItems(side: Side): Fetch {
  return ([name, occurrence]) => {
    const list = named(side, name);
    const item = (index: number): Sample => {
      const value = convert(list, { kind: 'item', index });
      return Math.abs(index) > 1
        ? unlessEmpty(value)
        : { type: 'string', value, found: present(list), exists: wasSent(list) };
    };
    const index = occurrence ? integer(occurrence, -100, 100) : 0;
    if (index !== 0 || list.name === 'host') return item(index || -1);
    return { ...item(-1), ask: (match) => test(list, match, true), occurrences: [item(1), item(-1)] };
  };
}

function headerAddresses(side: Side): Fetch {
  return (args, scope) => asAddress(headerItems(side)(args, scope));
}

/** Envoy joins repeated lines with a bare comma, and within a line a comma is nearly always followed by a space. */
function anyLine(lines: HeaderValue, match: Match): Condition {
  if (!('texts' in match) || match.kind === 'contains')
    return and(matchesText(match, '') ? present(lines) : ALWAYS, test(lines, match));
  const [start, end] = [match.kind === 'suffix' ? '' : '(?:^|,)', match.kind === 'prefix' ? '' : '(?:$|,[^ ])'];
  const source = `${start}(?:${match.texts.map(escapeRegex).join('|')})${end}`;
  return and(
    match.texts.includes('') ? present(lines) : ALWAYS,
    matches(lines, { source, ignoreCase: match.ignoreCase }),
  );
}

function wholeHeader(side: Side): Fetch {
  return ([name, occurrence], { config, line }) => {
    config.ledger.notice(SAMPLES.headerCommas());
    // Only a test on the plain fetch can look for each line.
    const isTested = (word: string, at: number): boolean =>
      /^re[qs]\.fhdr\([^,]*\)$/.test(word) && (line.key === 'acl' || /^!?\{$/.test(line.args[at - 1] ?? ''));
    if (occurrence || line.args.some((word, at) => word.includes('.fhdr(') && !isTested(word, at)))
      config.note(line, SAMPLES.joinedLines());
    const value = named(side, name);
    return {
      type: 'string',
      value,
      found: present(value),
      exists: wasSent(value),
      ask: value.name === 'host' ? undefined : (match) => anyLine(value, match),
    };
  };
}

function headerCount(side: Side, unit: 'items' | 'lines'): Fetch {
  return ([name], { config, line }) => {
    const list = named(side, name);
    return counted(line.directive, (count) => {
      if (count === 1) return wasSent(list);
      if (unit === 'lines') config.note(line, SAMPLES.linesAsItems());
      return count > 100 ? NEVER : matches(list, { source: `^(?:[^,]*,){${count - 1}}`, ignoreCase: false });
    });
  };
}

function pairSample(value: PairValue): Sample {
  const first = { ...value, pick: 'first' } as const;
  const [found, last] = [present(first), { ...value, pick: 'last' } as const];
  const occurrences = [first, last].map((one): Sample => ({ type: 'string', value: one, found }));
  return { type: 'string', value, found, ask: (match) => test(first, match, true), occurrences };
}

/** HAProxy does not see a cookie that ends the header with an empty value. */
const cookie: Fetch = ([given]) => {
  const [name, lines] = [given || fail(SAMPLES.everyName()), header('cookie', 'edited', 'all')];
  const sample = pairSample(pair(lines, { name, separators: ';, ', ignoreCase: false, pick: 'last' }));
  const found = matches(lines, { source: `(?:^|[;,][ \\t]*)${escapeRegex(name)}=.`, ignoreCase: false });
  return { ...sample, found, exists: found };
};

function setCookie([name]: readonly string[]): Sample {
  const regex = { source: `(?:^|,\\s*)${escapeRegex(name || fail(SAMPLES.everyName()))}=([^;,]*)`, ignoreCase: false };
  const lines = header('set-cookie', 'response', 'all');
  return { type: 'string', value: capture(lines, regex, 1), found: matches(lines, regex) };
}

function currentQuery({ config }: Scope): Sample {
  const suffix = current(config, 'querySuffix');
  const value = suffix.kind === 'part' ? part('query') : convert(suffix, { kind: 'dropPrefix', length: 1 });
  return { type: 'string', value, found: not(equals(suffix, '')) };
}

export const queryParameter: Fetch = ([name, delimiter, flags], scope) => {
  if (delimiter && delimiter !== '?') fail(SAMPLES.arguments('url_param'));
  const how = { separators: '&;?', ignoreCase: flags === 'i', pick: 'first' } as const;
  return pairSample(pair(currentQuery(scope).value, { name: name || fail(SAMPLES.everyName()), ...how }));
};

/** Over HTTP/2, HAProxy's URL starts with the scheme and host. */
export function noteAbsoluteUrls({ config, line }: Scope): void {
  const offersHttp2 = config.anyLine(
    'offers HTTP/2',
    ({ key, args }) => key === 'bind' && /\b(alpn|proto) \S*h2/.test(args.join(' ')),
  );
  if (offersHttp2) config.note(line, SAMPLES.absoluteUrl());
}

const url: Fetch = (_, scope) => {
  const value = currentTarget(scope.config);
  return {
    ...always(value),
    ask(match) {
      const isAnchored = match.kind === 'regex' ? match.regex.source.includes('^') : /equals|prefix/.test(match.kind);
      const texts = match.kind === 'regex' ? [match.regex.source] : 'texts' in match ? match.texts : [];
      if (isAnchored && texts.some((text) => /^[^/?]*(\/:\]\*)?:\/\//.test(text)))
        scope.config.note(scope.line, SAMPLES.absoluteUrl());
      else if (isAnchored) noteAbsoluteUrls(scope);
      return test(value, match);
    },
  };
};

function version(prefix: string): Sample {
  const rows = [
    ['HTTP/1.0', '1.0'],
    ['HTTP/2', '2.0'],
    ['HTTP/3', '3.0'],
  ].map(([protocol = '', number]) => ({
    match: textMatch('equals', protocol),
    value: literal(prefix + number),
  }));
  return always(lookup(part('protocol'), rows, literal(`${prefix}1.1`)));
}

function bearer([name = 'authorization']: readonly string[]): Sample {
  return unlessEmpty(capture(header(name, 'edited'), { source: '^bearer +(.*)', ignoreCase: true }, 1));
}

function authenticated({ config }: Scope, list: string | undefined, inGroup?: (group: string) => boolean): Condition {
  const users = usersOf(config, required(list, 'a userlist'), inGroup);
  return users.length ? withCredentials({ kind: 'authenticated', users }) : NEVER;
}

const groups: Fetch = ([list], scope) => ({
  type: 'string',
  value: EMPTY,
  found: authenticated(scope, list),
  ask: (match) => authenticated(scope, list, (group) => match.kind === 'equals' && match.texts.includes(group)),
});

const IS_BASIC = withCredentials(test(header('authorization'), textMatch('prefix', 'basic ', true)));
const typed =
  (type: Sample['type'], fetch: Fetch): Fetch =>
  (args, scope) => ({ ...fetch(args, scope), type });
const host = header('host', 'edited');

/** A hash that only tells one key from another, for which the text itself will do. */
function keyOnly(name: string, target: (config: Scope['config']) => Value): Record<string, Fetch> {
  const key = (withSource: boolean): Fetch =>
    ofRequest((_, { config, line }) => {
      if (!/track-sc|^stick |^balance/.test(line.key)) fail(SAMPLES.fetch(name));
      return always(concat(host, target(config), ...(withSource ? [' ', current(config, 'clientAddress')] : [])));
    });
  return { [name]: key(false), [`${name}+src`]: key(true) };
}

export const HTTP_FETCHES: Readonly<Record<string, Fetch>> = {
  path: ofRequest((_, { config }) => always(current(config, 'path'))),
  pathq: ofRequest((_, { config }) => always(currentTarget(config))),
  url: ofRequest(url),
  query: ofRequest((_, scope) => currentQuery(scope)),
  base: ofRequest((_, { config }) => always(concat(host, current(config, 'path')))),
  baseq: ofRequest((_, { config }) => always(concat(host, currentTarget(config)))),
  ...keyOnly('base32', (config) => current(config, 'path')),
  ...keyOnly('url32', currentTarget),
  // HAProxy notes the method once, so `set-method` changes only what the upstream sees.
  method: throughout(() => always(part('method'))),
  ...each(
    'req.ver, req_ver',
    ofRequest(() => version('')),
  ),
  ...each(
    'req.proto_http, req_proto_http',
    throughout(() => flag(ALWAYS)),
  ),
  'req.hdr': ofRequest(headerItems('edited')),
  'req.fhdr': ofRequest(wholeHeader('edited')),
  ...each('req.hdr_val, hdr_val', ofRequest(typed('integer', headerItems('edited')))),
  ...each('req.hdr_ip, hdr_ip', ofRequest(headerAddresses('edited'))),
  ...each('req.hdr_cnt, hdr_cnt', ofRequest(headerCount('edited', 'items'))),
  'req.fhdr_cnt': ofRequest(headerCount('edited', 'lines')),
  hdr: throughout((args, scope) => headerItems(scope.phase === 'request' ? 'edited' : 'response')(args, scope)),
  ...each('req.cook, cook, cookie', ofRequest(cookie)),
  ...each('req.cook_val, cook_val', ofRequest(typed('integer', cookie))),
  ...each(
    'req.cook_cnt, cook_cnt',
    ofRequest((args, scope) =>
      counted(scope.line.directive, (count) =>
        count > 1 ? fail(SAMPLES.arguments('cook_cnt')) : cookie(args, scope).found,
      ),
    ),
  ),
  ...each('url_param, urlp', ofRequest(queryParameter)),
  urlp_val: ofRequest(typed('integer', queryParameter)),
  status: ofResponse(() => always(part('status'), 'integer')),
  'txn.status': ofResponse(() => always(part('status'), 'integer')),
  ...each('res.hdr, shdr', ofResponse(headerItems('response'))),
  'res.fhdr': ofResponse(wholeHeader('response')),
  ...each('res.hdr_val, shdr_val', ofResponse(typed('integer', headerItems('response')))),
  ...each('res.hdr_ip, shdr_ip', ofResponse(headerAddresses('response'))),
  ...each('res.hdr_cnt, shdr_cnt', ofResponse(headerCount('response', 'items'))),
  'res.fhdr_cnt': ofResponse(headerCount('response', 'lines')),
  ...each('res.cook, scook, set-cookie', ofResponse(setCookie)),
  'capture.req.method': throughout(() => always(part('method'))),
  'capture.req.uri': throughout(() => always(part('target'))),
  'capture.req.ver': throughout(() => version('HTTP/')),
  'capture.req.hdr': ([index]) => stored(slotName('request', integer(index))),
  'capture.res.hdr': ([index]) => stored(slotName('response', integer(index))),
  http_auth: ofRequest(([list], scope) => flag(authenticated(scope, list))),
  http_auth_group: ofRequest(groups),
  http_auth_user: ofRequest(() => ({
    type: 'string',
    value: choice(withCredentials(ALWAYS), part('basicUser'), EMPTY),
    found: IS_BASIC,
  })),
  http_auth_type: ofRequest(() => onlyIf(IS_BASIC, always(literal('Basic')))),
  http_auth_bearer: ofRequest(bearer),
};
