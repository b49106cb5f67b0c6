// Lets a request ask for one server, by its name or its cookie, and fall back to the others when that one is down.
import type { Pool, Server, StickyCookie } from '../../model/pool.js';
import { unlessBlank, type Settings } from '../resources.js';

/** What the routes that reach a pool need of its cluster. */
export interface Usage {
  retries: boolean;
  logsServers: boolean;
  readonly preferred: Set<string>;
}

export const LABELS = 'envoy.lb';

export const isSticky = (pool: Pool): boolean =>
  pool.cookie !== undefined && pool.protocol !== undefined && pool.servers.some(({ cookie }) => cookie);

const hasReserved = (pool: Pool): boolean => pool.servers.some(({ weight }) => weight === 0);

export function canBeAskedFor(server: Server, pool: Pool, { preferred }: Usage): boolean {
  return preferred.has(server.name) || (isSticky(pool) && Boolean(server.cookie));
}

/** A response header cannot join strings under a condition, so each server has its whole line. */
function cookieLine({ cookie: value }: Server, { name, attributes }: StickyCookie): string {
  // A server without a value clears the cookie, so that the client does not return to an earlier server.
  const settings = value
    ? attributes
    : ['Expires=Thu, 01-Jan-1970 00:00:01 GMT', ...attributes.filter((one) => /^(path|domain)=/i.test(one))];
  return [`${name}=${value ?? ''}`, ...settings].join('; ');
}

export function subsetLabels(server: Server, pool: Pool, { preferred }: Usage): Settings | undefined {
  const hasSubsets = preferred.size > 0 || isSticky(pool);
  return unlessBlank({
    server: preferred.has(server.name) ? server.name : undefined,
    cookie: (isSticky(pool) && server.cookie) || undefined,
    set_cookie: pool.protocol && pool.cookie?.mode === 'insert' ? cookieLine(server, pool.cookie) : undefined,
    balanced: (hasSubsets && server.weight > 0 && hasReserved(pool)) || undefined,
  });
}

export function subsetConfig(pool: Pool, { preferred }: Usage): Settings | undefined {
  const keys = [...(preferred.size ? ['server'] : []), ...(isSticky(pool) ? ['cookie'] : [])];
  if (!keys.length) return undefined;
  // A preferred server outranks a cookie, so where the two disagree the cookie is set aside.
  const both = keys.length > 1 ? [{ keys, fallback_policy: 'KEYS_SUBSET', fallback_keys_subset: ['server'] }] : [];
  return {
    subset_selectors: [...keys.map((key) => ({ keys: [key] })), ...both],
    metadata_fallback_policy: 'FALLBACK_LIST',
    fallback_policy: hasReserved(pool) ? 'DEFAULT_SUBSET' : 'ANY_ENDPOINT',
    default_subset: hasReserved(pool) ? { balanced: true } : undefined,
  };
}

/**
 * Each entry is laid over the request's own labels and tried in turn, so the empty one is the cookie alone. No selector has the last one's key, so it
 * reaches the fallback policy.
 */
export function subsetChoice(pool: Pool, preferred: readonly string[]): Settings | undefined {
  if (!preferred.length && !pool.cookie) return undefined;
  const known = preferred.filter((name) => pool.servers.some((server) => server.name === name));
  const wishes = [...known.map((server) => ({ server })), ...(isSticky(pool) ? [{}] : [])];
  if (!wishes.length) return undefined;
  return { filter_metadata: { [LABELS]: { fallback_list: [...wishes, { any: true }] } } };
}
