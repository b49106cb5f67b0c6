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
  for (const config of configs) {
    const causes = causesOf(config);
    // Inner blocks first, since a map's verdict follows that of its reader.
    for (const scope of [...config.top.descendants()].reverse()) {
      for (const setting of unjudged(scope, ledger))
        ledger.note([setting.directive], verdictOf(setting, scope, config, causes));
    }
    for (const scope of config.top.descendants()) noticeLostHeaders(scope, ledger);
  }
  for (const { directive } of unjudged(main, ledger)) ledger.note([directive], NGINX_UNREAD.process());
}

function unjudged(scope: Scope, ledger: Ledger): Setting[] {
  return scope.entries.filter((entry): entry is Setting => {
    const known = ledger.entries.get(entry.directive);
    return 'keyword' in entry && known?.carried === false && !known.findings.length;
  });
}

/** A setting may have been meant for any block inside its own. */
function causesOf({ cutOff, top }: Config): Map<Scope, Directive> {
  const causes = new Map<Scope, Directive>();
  for (const [scope, cause] of cutOff) {
    for (const affected of [...scope.chain(), ...scope.descendants()])
      if (!causes.has(affected)) causes.set(affected, cause);
  }
  const missing = top.obstacles.find(({ node }) => node.missing);
  if (missing && !causes.has(top)) causes.set(top, missing.directive);
  return causes;
}

function verdictOf(setting: Setting, scope: Scope, config: Config, causes: ReadonlyMap<Scope, Directive>): Finding {
  const { ledger, names, top } = config;
  const isUpstream = scope.context === 'upstream' || scope.context === 'streamUpstream';
  const definition = definitionOf(setting, config);
  if (definition && !definition.isMentioned) ledger.notice(NGINX_FILES.unused(definition.what), setting.directive);
  if (definition?.isMentioned === false || (isUpstream && !names.isNamed(String(scope.meaning))))
    return NGINX_FILES.noEffect();

  const cause = causes.get(isUpstream || definition ? top : (setting.scope ?? scope));
  if (cause) return NGINX_FILES.behind(cause);
  const reader = config.servingLost.get(setting.directive) ?? (definition && names.readerOf(setting.node));
  if (reader && ledger.entries.get(reader)?.findings.some(({ verdict }) => verdict === 'unmapped')) {
    return NGINX_FILES.servesLost(reader);
  }
  const internal = (setting.scope ?? scope).nearest(LOCATIONS.internal)?.header;
  return internal && !ledger.entries.get(internal)?.carried ? NGINX_FILES.onlyByAcceleration() : NGINX_FILES.noEffect();
}

function definitionOf(
  { keyword, node }: Setting,
  { names }: Config,
): { what: string; isMentioned: boolean } | undefined {
  const [first = ''] = node.args;
  if (keyword === UPSTREAMS.upstream) return { what: `the upstream ${first}`, isMentioned: names.isNamed(first) };
  if (keyword === LOGS.log_format) return { what: `the log format ${first}`, isMentioned: names.isNamed(first) };
  if (keyword === LOCATIONS.location && first.startsWith('@'))
    return { what: `the location ${first}`, isMentioned: names.isNamed(first) };
  if (keyword === LIMITS.limit_req_zone) {
    const zone = LIMITS.limit_req_zone.read(node.args, node).zone.name;
    return { what: `the zone ${zone}`, isMentioned: names.isNamed(zone) };
  }
  if (!Object.values<Keyword>(TABLES).includes(keyword)) return undefined;
  return { what: node.args.at(-1) ?? '', isMentioned: names.readerOf(node) !== undefined };
}

function noticeLostHeaders(scope: Scope, ledger: Ledger): void {
  for (const keyword of [HEADERS.add_header, PROXY.set_header, GRPC.set_header] as Keyword<{ name: string }>[]) {
    const own = scope.written(keyword);
    if (!own[0] || (keyword === HEADERS.add_header && scope.peek(HEADERS.add_header_inherit).length)) continue;
    const kept = new Set(own.map(({ meaning }) => meaning.name.toLowerCase()));
    const lost = (scope.parent?.peek(keyword) ?? [])
      .map(({ meaning }) => meaning.name)
      .filter((name) => !kept.has(name.toLowerCase()));
    if (lost.length) ledger.notice(NGINX_FILES.headersLost(own[0].node.name, [...new Set(lost)]), own[0].directive);
  }
}
