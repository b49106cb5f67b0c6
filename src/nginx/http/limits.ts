// Limits on the size of a body and on the rate of requests.
import { ALWAYS } from '../../model/logic.js';
import type { RateLimit, RateZone, Step } from '../../model/rule.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { flag, HTTP, keyword, number, optionsOf, size, toBytes, toNumber, unless, words, Wrong } from '../keyword.js';
import { originsOf, type Scope } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import { afterCheck, requestText, type Visit } from './visit.js';

/** What one key takes in a zone, on a 64-bit machine. */
const BYTES_PER_KEY = 128;

function readZone(args: readonly string[], node: Node): { key: string; zone: RateZone } {
  const options = optionsOf(words(3, 4)(args, node).filter((word) => /^(zone|rate)=/.test(word)));
  const [name, bytes] = options.get('zone')?.split(':') ?? [];
  const [, requests, unit] = /^(\d+)(?:r\/([sm]))?$/.exec(options.get('rate') ?? '') ?? [];
  if (!name || !bytes || !Number(requests)) throw new Wrong('it needs zone=NAME:SIZE and a rate such as rate=10r/s');
  const zone = {
    name,
    requests: Number(requests),
    perMs: unit === 'm' ? 60_000 : 1000,
    maxKeys: Math.ceil(toBytes(bytes) / BYTES_PER_KEY),
  };
  return { key: args.find((word) => !/^(zone=|rate=|sync$)/.test(word)) ?? '', zone };
}

function readLimit(args: readonly string[], node: Node): { zone: string; burst: number; delays: boolean } {
  const options = optionsOf(words(1, 3)(args, node));
  const [zone, burst] = [options.get('zone'), toNumber(options.get('burst') ?? '0')];
  if (!zone) throw new Wrong('it needs zone=NAME');
  return { zone, burst, delays: !options.has('nodelay') && toNumber(options.get('delay') ?? '0') < burst };
}

export const LIMITS = {
  client_max_body_size: keyword(HTTP, size),
  limit_req_zone: keyword(['http'], readZone),
  limit_req: keyword(
    HTTP,
    readLimit,
    unless(({ delays }) => delays, NGINX.notDelayed()),
  ),
  limit_req_status: keyword(HTTP, number),
  limit_req_dry_run: keyword(
    HTTP,
    flag,
    unless((on) => on, NGINX.dryRun()),
  ),
};

export function bodyLimit(scope: Scope): (Step & { kind: 'bodyLimit' })[] {
  const limit = scope.find(LIMITS.client_max_body_size);
  const bytes = limit?.meaning ?? 1 << 20;
  return bytes > 0 ? [{ kind: 'bodyLimit', bytes, when: ALWAYS, origins: originsOf(limit) }] : [];
}

/** Only the first location with a limit counts a request, whatever internal redirects follow. */
export function rateLimits(visit: Visit, scope: Scope): RateLimit[] {
  const { top, ledger } = visit.config;
  const limits = scope.peek(LIMITS.limit_req);
  if (!limits.length || visit.isLimited || visit.error?.atRunTime) return [];
  if (scope.get(LIMITS.limit_req_dry_run)) {
    ledger.note(originsOf(...limits), NGINX.dryRun());
    return [];
  }
  const status = scope.find(LIMITS.limit_req_status);
  return scope.use(limits).flatMap(({ meaning, directive }): RateLimit[] => {
    const [zone] = top.use(top.written(LIMITS.limit_req_zone).filter((one) => one.meaning.zone.name === meaning.zone));
    if (!zone) ledger.note([directive], NGINX.noZone(meaning.zone));
    if (!zone) return [];
    const key = requestText(visit, zone.meaning.key, zone.directive);
    const origins = [directive, ...originsOf(zone, status)];
    return [
      {
        kind: 'rateLimit',
        zone: zone.meaning.zone,
        key,
        burst: meaning.burst + 1,
        status: status?.meaning ?? 503,
        when: ALWAYS,
        origins,
      },
    ];
  });
}

/** The visit as it goes on, if the block's limits let it. */
export function afterLimits(visit: Visit, scope: Scope, limits: readonly RateLimit[]): Visit {
  if (!scope.peek(LIMITS.limit_req).length) return visit;
  const [first] = limits;
  return { ...(first ? afterCheck(visit, scope, [first.status], first.origins.slice(0, 1)) : visit), isLimited: true };
}

export const limitsBodies = (scope: Scope): boolean => scope.peek(LIMITS.client_max_body_size)[0]?.meaning !== 0;
