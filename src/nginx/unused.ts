// Verdicts for the directives that no request met, and notices of dead configuration.
import type { Directive } from '../model/directive.js';
import { NGINX_FILES } from '../report/catalogue/nginx-files.js';
import { NGINX_UNREAD } from '../report/catalogue/nginx-unread.js';
import type { Finding } from '../report/finding.js';
import type { Ledger } from '../report/ledger.js';
import type { Config } from './config.js';
import { HEADERS } from './http/headers.js';
import { LIMITS } from './http/limits.js';
import { LOCATIONS } from './http/locations.js';
import { GRPC, PROXY } from './http/proxy-settings.js';
import type { Keyword } from './keyword.js';
import { LOGS } from './logs.js';
import type { Scope, Setting } from './scope.js';
import { UPSTREAMS } from './upstreams.js';
import { TABLES } from './variables/tables.js';

export function judgeUnused(main: Scope, configs: readonly Config[], ledger: Ledger): void {
  const open = new Set<Directive>();
  for (const entry of ledger.entries.all) if (!entry.carried && !entry.findings.length) open.add(entry.directive);
  const unjudged = ({ entries }: Scope): Setting[] =>
    entries.filter((entry): entry is Setting => 'keyword' in entry && open.delete(entry.directive));
  for (const config of configs) {
    const causes = causesOf(config);
    // Inner blocks first, since a map's verdict follows that of its reader.
    const scopes = config.top.descendants();
    for (const scope of scopes.toReversed()) {
      for (const setting of unjudged(scope).reverse())
        ledger.note([setting.directive], verdictOf(setting, scope, config, causes));
    }
    const headers = HEADER_LISTS.filter((keyword) => config.top.writtenAnywhere(keyword).length);
    for (const scope of scopes) for (const keyword of headers) noticeLostHeaders(scope, keyword, ledger);
  }
  for (const { directive } of unjudged(main)) ledger.note([directive], NGINX_UNREAD.process());
}

/** A setting may have been meant for any block inside its own. */
function causesOf({ cutOff, top }: Config): Map<Scope, Directive> {
  const causes = new Map<Scope, Directive>();
  for (const [scope, cause] of cutOff) {
    for (const affected of [...scope.chain, ...scope.descendants()])
      if (!causes.has(affected)) causes.set(affected, cause);
  }
  const missing = top.obstacles.find(({ node }) => node.missing);
  if (missing && !causes.has(top)) causes.set(top, missing.directive);
  return causes;
}

function verdictOf(setting: Setting, scope: Scope, config: Config, causes: ReadonlyMap<Scope, Directive>): Finding {
  const { ledger, names, top } = config;
  const { keyword, directive } = setting;
  const owner = keyword.serves && inForce(keyword.serves, scope);
  if (owner)
    return (keyword.support === 'unmapped' && keyword.finding?.(setting.meaning)) || NGINX_FILES.servesLost(owner);

  const definition = definitionOf(setting, scope, config);
  if (definition && !definition.user) {
    if (names.missingInclude) return NGINX_FILES.perhapsIncluded(names.missingInclude);
    if (definition.what) ledger.notice(NGINX_FILES.unused(definition.what), directive);
    return NGINX_FILES.noEffect();
  }
  const user = config.servingLost.get(directive) ?? definition?.user;
  if (user && ledger.isLost(user)) return NGINX_FILES.servesLost(user);
  const cause = causes.get(definition ? top : (setting.scope ?? scope));
  if (cause && !keyword.serves) return NGINX_FILES.behind(cause);
  const internal = (setting.scope ?? scope).nearest(LOCATIONS.internal);
  if (internal && !config.entered.has(internal)) return NGINX_FILES.onlyByAcceleration();
  return keyword === UPSTREAMS.keepalive ? NGINX_FILES.neverKeptOpen() : NGINX_FILES.noEffect();
}

/** A directive of this name that is switched on here, around here or further in. */
function inForce(name: string, scope: Scope): Directive | undefined {
  for (const { lost } of [...scope.chain, ...scope.descendants()]) {
    const found = lost.find((node) => node.name === name && node.args[0] !== 'off');
    if (found) return found.directive;
  }
  return undefined;
}

interface Definition {
  /** Left out for the lines inside an upstream block, which need no notice of their own. */
  readonly what?: string;
  readonly user?: Directive;
}

function definitionOf(
  { keyword, node, directive }: Setting,
  scope: Scope,
  { names, ledger }: Config,
): Definition | undefined {
  const [first = ''] = node.args;
  const named = (what: string, name: string): Definition => ({
    what: `${what} ${name}`,
    user: names.userOf(name, directive),
  });
  if (scope.header && /upstream$/i.test(scope.context)) {
    return ledger.entries.get(scope.header)?.carried
      ? undefined
      : { user: names.userOf(String(scope.meaning), scope.header) };
  }
  if (keyword === UPSTREAMS.upstream) return named('the upstream', first);
  if (keyword === LOGS.log_format) return named('the log format', first);
  if (keyword === LOCATIONS.location && first.startsWith('@')) return named('the location', first);
  if (keyword === LIMITS.limit_req_zone)
    return named('the zone', LIMITS.limit_req_zone.read(node.args, node).zone.name);
  return Object.values<Keyword>(TABLES).includes(keyword)
    ? { what: node.args.at(-1), user: names.readerOf(node) }
    : undefined;
}

const HEADER_LISTS: readonly Keyword<{ name: string }>[] = [HEADERS.add_header, PROXY.set_header, GRPC.set_header];

function noticeLostHeaders(scope: Scope, keyword: Keyword<{ name: string }>, ledger: Ledger): void {
  const own = scope.written(keyword);
  const inherited = own[0] && scope.parent?.peek(keyword);
  if (!own[0] || !inherited?.length) return;
  if (keyword === HEADERS.add_header && scope.peek(HEADERS.add_header_inherit).length) return;
  const kept = new Set(own.map(({ meaning }) => meaning.name.toLowerCase()));
  const lost = inherited.map(({ meaning }) => meaning.name).filter((name) => !kept.has(name.toLowerCase()));
  if (lost.length) ledger.notice(NGINX_FILES.headersLost(own[0].node.name, [...new Set(lost)]), own[0].directive);
}
