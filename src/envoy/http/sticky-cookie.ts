// Cookies that name a server. Each endpoint carries its value as a label, so those already in browsers keep working.
import { afterEdits } from '../../model/headers.js';
import { same } from '../../model/key.js';
import { ALWAYS } from '../../model/logic.js';
import type { StickyCookie } from '../../model/pool.js';
import type { Forward, HeaderEdit, HeaderRewrite, ResponseStep, Rule } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { matches, present } from '../../model/tests.js';
import { escapeRegex } from '../../model/text.js';
import { capture, choice, concat, header, literal, regex } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { from } from '../annotation.js';
import { isChecked } from '../cluster/checks.js';
import { isSticky, LABELS } from '../cluster/subsets.js';
import { celString } from '../expression/escape.js';
import {
  extension,
  OVERWRITE,
  typed,
  unlessEmpty,
  type HeaderValueOption,
  type Route,
  type Settings,
} from '../resources.js';
import { configureFilter, type HttpContext } from './context.js';
import { stepsOf } from './survey.js';

const READER = 'sticky_cookie';
const READER_FILTER = 'filters.http.header_to_metadata.v3.Config';
/** Carries the server's value from the router, which knows the server, to the steps that edit the response. */
const SERVER_VALUE = 'x-server-cookie';

const cookieOf = ({ outcome }: Rule): StickyCookie | undefined =>
  outcome.kind === 'forward' ? outcome.pool.cookie : undefined;

/** Whether the cookie must be set after other steps, which would otherwise take it for one of the application's. */
function isSetLast({ responseSteps = [] }: Rule): boolean {
  return responseSteps.some(
    (step) => step.kind === 'rewriteHeader' && step.name === 'set-cookie' && step.on === 'upstream',
  );
}

export function withCookieSteps(rule: Rule): Rule {
  const cookie = cookieOf(rule);
  if (!cookie) return rule;
  const responseSteps = [...(rule.responseSteps ?? []), ...markingSteps(cookie, rule)];
  return { ...rule, steps: [...rule.steps, ...hidingSteps(cookie, rule)], responseSteps };
}

/** The server sees neither a cookie that is the proxy's own nor the prefix of one that is its. */
function hidingSteps({ name, mode, indirect, origins }: StickyCookie, rule: Rule): HeaderEdit[] {
  const own = escapeRegex(name);
  const around =
    mode === 'prefix'
      ? regex(`^((?:.*; *)?${own}=)[^;~]*~(.*)`)
      : mode === 'insert' && indirect
        ? regex(`^(?:${own}=[^;]*;? *|(.*); *${own}=[^;]*)(.*)`)
        : undefined;
  if (!around) return [];
  const { value: cookies } = afterEdits(
    'cookie',
    'all',
    stepsOf(rule, 'header').filter((edit) => edit.name === 'cookie'),
  );
  const rest = concat(capture(cookies, around, 1), capture(cookies, around, 2));
  return [editHeader('set', 'cookie', origins, { value: choice(matches(cookies, around), rest, cookies) })];
}

function markingSteps({ name, mode, preserve, origins }: StickyCookie, rule: Rule): ResponseStep[] {
  if (mode === 'read' || (mode === 'insert' && !isSetLast(rule))) return [];
  const server = header(SERVER_VALUE, 'response');
  const start = `^( *${escapeRegex(name)}=)`;
  const rewrite = (
    source: string,
    to: HeaderRewrite['rewrites'][number]['to'],
    when = present(server),
  ): ResponseStep => {
    const rewrites = [{ regex: regex(source), to }];
    return { kind: 'rewriteHeader', name: 'set-cookie', unit: 'line', rewrites, when, on: 'upstream', origins };
  };
  const cleanUp: ResponseStep = { ...editHeader('remove', SERVER_VALUE, origins), on: 'all' };
  if (mode === 'prefix') return [rewrite(`${start}(.*)$`, [1, server, literal('~'), 2]), cleanUp];
  if (mode === 'rewrite') return [rewrite(`${start}[^;]*(.*)$`, [1, server, 2]), cleanUp];
  const insertion: ResponseStep = { ...editHeader('add', 'set-cookie', origins, { value: server }), on: 'upstream' };
  return [...(preserve ? [] : [rewrite(start, 'remove', ALWAYS)]), insertion, cleanUp];
}

function readerRules({ name, mode }: StickyCookie, metadata_namespace: string): Settings {
  const regex_value_rewrite =
    mode === 'prefix' ? { pattern: { regex: '^(?:([^~]*)~)?.*' }, substitution: '\\1' } : undefined;
  return {
    request_rules: [{ cookie: name, on_header_present: { metadata_namespace, key: 'cookie', regex_value_rewrite } }],
  };
}

/** Puts the cookie's value where the cluster looks for it. */
function readCookie(route: Route, cookie: StickyCookie, { filters, forwards }: HttpContext): void {
  // Envoy refuses this filter without a rule. Where a stray label could mislead another pool, its rule is a harmless one.
  const filter = filters.use('stickiness', READER, () => {
    const misleads = forwards.some(({ pool, preferredServers }) => preferredServers?.length && !isSticky(pool));
    return from(
      cookie.origins,
      `filter ${READER}`,
      extension(READER, READER_FILTER, readerRules(cookie, misleads ? 'unused' : LABELS)),
    );
  });
  const own = typed(READER_FILTER, readerRules(cookie, LABELS));
  if (!same(own, filter.typed_config)) configureFilter(route, READER, from(cookie.origins, undefined, own));
}

export function stickToCookie(
  route: Route,
  rule: Rule,
  { pool, retry, preferredServers = [] }: Forward,
  context: HttpContext,
): void {
  const { cookie } = pool;
  const { ledger } = context;
  if (!cookie) return;
  if (isSticky(pool)) readCookie(route, cookie, context);
  if (isSticky(pool) && pool.servers.length > 1 && retry?.otherServer && retry.attempts > 0 && !pool.ejection) {
    if (isChecked(pool)) ledger.notice(TRAFFIC.stickyUntilDown());
    else ledger.note(cookie.origins.slice(0, 1), TRAFFIC.stickyUnchecked());
  }
  if (cookie.mode === 'insert' && !cookie.preserve && !isSetLast(rule)) ledger.notice(TRAFFIC.sameNamedCookie());
  if (cookie.mode === 'insert' && cookie.noCache) ledger.note(cookie.origins.slice(0, 1), TRAFFIC.alwaysPrivate());
  const added = responseHeaders(cookie, isSetLast(rule), preferredServers);
  route.response_headers_to_add = unlessEmpty([...(route.response_headers_to_add ?? []), ...added]);
}

function responseHeaders(cookie: StickyCookie, setLast: boolean, preferred: readonly string[]): HeaderValueOption[] {
  const handedOn = (value: string): HeaderValueOption => ({
    header: { key: SERVER_VALUE, value },
    append_action: OVERWRITE,
  });
  if (cookie.mode === 'read') return [];
  if (cookie.mode !== 'insert') return [handedOn(`%UPSTREAM_METADATA(${LABELS}:cookie)%`)];
  const server = `xds.upstream_host_metadata.filter_metadata['${LABELS}']`;
  const asked = `metadata.filter_metadata['${LABELS}']`;
  const setAlready = `response.headers['set-cookie'].matches(${celString(`(^|,) *${escapeRegex(cookie.name)}=`)})`;
  const when = [
    "response.code_details == 'via_upstream'",
    `!('${LABELS}' in metadata.filter_metadata && 'cookie' in ${server} && ${asked}.cookie == ${server}.cookie)`,
    // A rule that names the server leaves the client's cookie as it is.
    ...(preferred.length
      ? [`!('server' in ${server} && ${server}.server in [${preferred.map(celString).join(', ')}])`]
      : []),
    ...(cookie.postOnly ? ["request.method == 'POST'"] : []),
    ...(cookie.preserve ? [`!('set-cookie' in response.headers && ${setAlready})`] : []),
  ].join(' && ');
  const onlyThen = (text: string): string => `%CEL(${when} ? ${text} : '')%`;
  const line = onlyThen(`${server}.set_cookie`);
  return [
    setLast ? handedOn(line) : { header: { key: 'set-cookie', value: line } },
    ...(cookie.noCache ? [{ header: { key: 'cache-control', value: onlyThen("'private'") } }] : []),
  ];
}
