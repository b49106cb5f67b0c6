// Cookies that name a server. Each endpoint carries its value as a label, so those already in browsers keep working.
import type { Regex } from '../../model/expression.js';
import type { StickyCookie } from '../../model/pool.js';
import type { Forward, HeaderEdit, ResponseStep, Rule } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { afterEdits } from '../../model/headers.js';
import { matches, present } from '../../model/tests.js';
import { escapeRegex } from '../../model/text.js';
import { capture, choice, concat, header, literal } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { from } from '../annotation.js';
import { isChecked } from '../cluster/checks.js';
import { isSticky, LABELS } from '../cluster/subsets.js';
import { celString } from '../expression/escape.js';
import { extension, typed, type HeaderValueOption, type Route } from '../resources.js';
import { configureFilter, type HttpContext } from './context.js';
import { stepsOf } from './survey.js';

const READER = 'sticky_cookie';
const READER_FILTER = 'filters.http.header_to_metadata.v3.Config';
/** Carries the server's value from the router, which knows the server, to the steps that edit the response. */
const SERVER_VALUE = 'x-server-cookie';

const regex = (source: string): Regex => ({ source, ignoreCase: false });
const cookieOf = ({ outcome }: Rule): StickyCookie | undefined =>
  outcome.kind === 'forward' && isSticky(outcome.pool) ? outcome.pool.cookie : undefined;

export function withCookieSteps(rule: Rule): Rule {
  const cookie = cookieOf(rule);
  if (!cookie) return rule;
  const responseSteps = [...(rule.responseSteps ?? []), ...markingSteps(cookie)];
  return { ...rule, steps: [...rule.steps, ...hidingSteps(cookie, rule)], responseSteps };
}

/** The server sees neither a cookie that is the proxy's own nor the prefix of one that is its. */
function hidingSteps({ name, mode, indirect, preserve, origins }: StickyCookie, rule: Rule): HeaderEdit[] {
  const own = escapeRegex(name);
  const around =
    mode === 'prefix'
      ? regex(`^((?:.*; *)?${own}=)[^;~]*~(.*)`)
      : mode === 'insert' && indirect && !preserve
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

function markingSteps({ name, mode, origins }: StickyCookie): ResponseStep[] {
  if (mode !== 'prefix' && mode !== 'rewrite') return [];
  const server = header(SERVER_VALUE, 'response');
  const start = `^( *${escapeRegex(name)}=)`;
  const rewrite =
    mode === 'prefix'
      ? { regex: regex(`${start}(.*)$`), to: [1, server, literal('~'), 2] }
      : { regex: regex(`${start}[^;]*(.*)$`), to: [1, server, 2] };
  return [
    {
      kind: 'rewriteHeader',
      name: 'set-cookie',
      unit: 'line',
      rewrites: [rewrite],
      when: present(server),
      on: 'upstream',
      origins,
    },
    { ...editHeader('remove', SERVER_VALUE, origins), on: 'all' },
  ];
}

export function stickToCookie(route: Route, { pool, retry }: Forward, { filters, ledger }: HttpContext): void {
  const { cookie } = pool;
  if (!cookie || !isSticky(pool)) return;
  if (retry?.otherServer && retry.attempts > 0 && !pool.ejection) {
    if (isChecked(pool)) ledger.notice(TRAFFIC.stickyUntilDown());
    else ledger.note(cookie.origins.slice(0, 1), TRAFFIC.stickyUnchecked());
  }
  const regex_value_rewrite =
    cookie.mode === 'prefix' ? { pattern: { regex: '^(?:([^~]*)~)?.*' }, substitution: '\\1' } : undefined;
  const request_rules = [
    { cookie: cookie.name, on_header_present: { metadata_namespace: LABELS, key: 'cookie', regex_value_rewrite } },
  ];
  // Envoy refuses this filter without a rule, and a route's rules replace it.
  const idle = [{ cookie: cookie.name, on_header_present: { metadata_namespace: READER, key: 'unused' } }];
  filters.use('stickiness', READER, () => extension(READER, READER_FILTER, { request_rules: idle }));
  configureFilter(route, READER, from(cookie.origins, undefined, typed(READER_FILTER, { request_rules })));
  route.response_headers_to_add = [...(route.response_headers_to_add ?? []), ...responseHeaders(cookie)];
  if (!route.response_headers_to_add.length) route.response_headers_to_add = undefined;
}

function responseHeaders(cookie: StickyCookie): HeaderValueOption[] {
  if (cookie.mode === 'read') return [];
  if (cookie.mode !== 'insert')
    return [
      {
        header: { key: SERVER_VALUE, value: `%UPSTREAM_METADATA(${LABELS}:cookie)%` },
        append_action: 'OVERWRITE_IF_EXISTS_OR_ADD',
      },
    ];
  // A server without a value makes each expression fail, which leaves the header out.
  const server = `xds.upstream_host_metadata.filter_metadata['${LABELS}']`;
  const asked = `metadata.filter_metadata['${LABELS}']`;
  const setAlready = `response.headers['set-cookie'].matches(${celString(`(^|,) *${escapeRegex(cookie.name)}=`)})`;
  const when = [
    "response.code_details == 'via_upstream'",
    `'cookie' in ${server}`,
    `!('${LABELS}' in metadata.filter_metadata && ${asked}.cookie == ${server}.cookie)`,
    ...(cookie.postOnly ? ["request.method == 'POST'"] : []),
    ...(cookie.preserve ? [`!('set-cookie' in response.headers && ${setAlready})`] : []),
  ].join(' && ');
  const onlyThen = (text: string): string => `%CEL(${when} ? ${text} : '')%`;
  return [
    { header: { key: 'set-cookie', value: onlyThen(`${server}.set_cookie`) } },
    ...(cookie.noCache ? [{ header: { key: 'cache-control', value: onlyThen("'private'") } }] : []),
  ];
}
