// Every family's table, put together.
import { lazy } from '../../grammars/lazy.js';
import type { SupportedDirective } from '../report/finding.js';
import { BALANCE_KEYWORDS } from './backend/balance.js';
import { CHECK_KEYWORDS } from './backend/checks.js';
import { COOKIE_KEYWORDS } from './backend/cookie.js';
import { FORWARD_KEYWORDS } from './backend/forward.js';
import { FORWARDED_KEYWORDS } from './backend/forwarded.js';
import { POOL_KEYWORDS } from './backend/pool.js';
import { RESOLVER_KEYWORDS } from './backend/resolvers.js';
import { RETRY_KEYWORDS } from './backend/retries.js';
import { SERVER_KEYWORDS } from './backend/servers.js';
import { STORE_KEYWORDS } from './certificates.js';
import { COMPRESSION_KEYWORDS } from './compression.js';
import { BIND_KEYWORDS } from './frontend/binds.js';
import { CAPTURE_KEYWORDS } from './frontend/captures.js';
import { LISTENER_KEYWORDS } from './frontend/listeners.js';
import { LOG_KEYWORDS } from './frontend/logs.js';
import { MONITOR_KEYWORDS } from './frontend/monitor.js';
import { STATS_KEYWORDS } from './frontend/stats.js';
import { SWITCHING_KEYWORDS } from './frontend/switching.js';
import { GLOBAL_KEYWORDS, globalKeyword } from './global.js';
import { MAPPED, rowOf, type Keyword, type Keywords } from './keyword.js';
import { MODE_KEYWORDS } from './mode.js';
import { ERROR_PAGE_KEYWORDS } from './rules/error-pages.js';
import { ruleLists } from './rules/tables.js';
import { TIMEOUT_KEYWORDS } from './timeouts.js';
import { OTHER_PROXY_KEYWORDS, OTHER_SECTIONS } from './unsupported.js';
import { USERLIST_KEYWORDS } from './userlists.js';

function ruleKeywords(): Keywords {
  const rows = Object.values(ruleLists()).flatMap(({ prefix, actions }) =>
    Object.entries<Keyword>(actions).map(([name, row]) => [prefix ? `${prefix} ${name}` : name, row] as const),
  );
  return Object.fromEntries(rows);
}

const tables = lazy((): Readonly<Record<string, Keywords>> => {
  const proxy = {
    ...MODE_KEYWORDS,
    ...BIND_KEYWORDS,
    ...LISTENER_KEYWORDS,
    ...TIMEOUT_KEYWORDS,
    acl: MAPPED,
    ...ruleKeywords(),
    ...SWITCHING_KEYWORDS,
    ...MONITOR_KEYWORDS,
    ...STATS_KEYWORDS,
    ...ERROR_PAGE_KEYWORDS,
    ...COMPRESSION_KEYWORDS,
    ...LOG_KEYWORDS,
    ...CAPTURE_KEYWORDS,
    ...FORWARDED_KEYWORDS,
    ...FORWARD_KEYWORDS,
    ...RETRY_KEYWORDS,
    ...SERVER_KEYWORDS,
    ...POOL_KEYWORDS,
    ...BALANCE_KEYWORDS,
    ...COOKIE_KEYWORDS,
    ...CHECK_KEYWORDS,
    ...OTHER_PROXY_KEYWORDS,
  };
  return {
    global: GLOBAL_KEYWORDS,
    proxy,
    resolvers: RESOLVER_KEYWORDS,
    userlist: USERLIST_KEYWORDS,
    'http-errors': { errorfile: MAPPED },
    'crt-store': STORE_KEYWORDS,
  };
});

/** Undefined for a kind of section that is not carried over at all. */
export function keywordsOf(sectionKind: string): Keywords | undefined {
  return rowOf(tables(), /^(defaults|frontend|backend|listen)$/.test(sectionKind) ? 'proxy' : sectionKind);
}

export function keywordOf(sectionKind: string, key: string): Keyword | undefined {
  if (sectionKind === 'global') return globalKeyword(key);
  const table = keywordsOf(sectionKind);
  return table ? rowOf(table, key) : rowOf(OTHER_SECTIONS, sectionKind);
}

/** In the order of their names. Outside a proxy's sections, the name says where the directive stands. */
export function supportedDirectives(): SupportedDirective[] {
  const rows = Object.entries({ ...tables(), section: OTHER_SECTIONS }).flatMap(([kind, table]) =>
    Object.entries(table).map(([key, { support, finding }]) => ({
      name: kind === 'proxy' ? key : `${key} (${kind})`,
      support,
      ...(finding && { note: finding.message }),
    })),
  );
  return rows.sort((a, b) => (a.name < b.name ? -1 : 1));
}
