// Every family of directives, and the list that the manual is made from.
import { entryOf } from '../model/collections.js';
import type { SupportedDirective } from '../report/finding.js';
import { ACCESS } from './access.js';
import { BLOCKS, PROCESS } from './blocks.js';
import { AUTHENTICATION } from './http/authentication.js';
import { CLIENTS } from './http/clients.js';
import { ERRORS } from './http/errors.js';
import { FILES } from './http/files.js';
import { GZIP } from './http/gzip.js';
import { HEADERS } from './http/headers.js';
import { LIMITS } from './http/limits.js';
import { LOCATIONS } from './http/locations.js';
import { PROXY_REWRITES } from './http/proxy-rewrites.js';
import { GRPC, PROXY, PROXY_ONLY } from './http/proxy-settings.js';
import { REDIRECTS } from './http/redirects.js';
import { CONTENT } from './http/request.js';
import { REWRITE } from './http/rewrite.js';
import { SERVER_NAMES } from './http/server-names.js';
import { TYPES } from './http/types.js';
import type { Context, Family, Keyword } from './keyword.js';
import { LISTEN } from './listen.js';
import { LOGS } from './logs.js';
import { REAL_IP } from './real-ip.js';
import { STREAMS } from './stream.js';
import { TLS } from './tls.js';
import { unreadByName, unreadFamily } from './unread.js';
import { UPSTREAM_TLS } from './upstream-tls.js';
import { UPSTREAMS } from './upstreams.js';
import { TABLES } from './variables/tables.js';

const prefixed = (prefix: string, family: Family): Family =>
  Object.fromEntries(Object.entries(family).map(([name, keyword]) => [prefix + name, keyword]));

/** One name may be in several, for different blocks. */
function families(): readonly Family[] {
  return [
    ...[BLOCKS, PROCESS, LISTEN, SERVER_NAMES, CLIENTS, TLS, REAL_IP, LOGS, TABLES, UPSTREAMS, LOCATIONS, REWRITE],
    ...[REDIRECTS, ACCESS, AUTHENTICATION, LIMITS, CONTENT, FILES, TYPES, ERRORS, HEADERS, GZIP, PROXY_ONLY],
    prefixed('proxy_', { ...PROXY, ...UPSTREAM_TLS.proxy, ...PROXY_REWRITES }),
    prefixed('grpc_', { ...GRPC, ...UPSTREAM_TLS.grpc }),
    STREAMS,
    unreadFamily(),
  ];
}

export class Keywords {
  private readonly byName = new Map<string, Keyword[]>();

  constructor() {
    for (const [name, keyword] of families().flatMap((family) => Object.entries(family))) {
      entryOf(this.byName, name, () => []).push(keyword);
    }
  }

  names(): Iterable<string> {
    return this.byName.keys();
  }

  /** With no context, in whichever block it may stand. */
  find(name: string, context?: Context): Keyword | undefined {
    const known = this.byName.get(name) ?? [unreadByName(name) ?? []].flat();
    return known.find(({ where }) => !context || where.includes(context));
  }
}

/** Sorted by name. */
export function supportedDirectives(): SupportedDirective[] {
  const keywords = new Keywords();
  return [...keywords.names()].sort().map((name) => {
    const { support = 'mapped', note } = keywords.find(name) ?? {};
    return { name, support, note };
  });
}
