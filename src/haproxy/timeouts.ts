import { CONNECTIONS } from '../report/catalogue/haproxy-connections.js';
import type { Configuration } from './configuration.js';
import { caveat, each, fixed, MAPPED, type Keywords } from './keyword.js';
import { duration } from './syntax/arguments.js';
import type { Section } from './syntax/section.js';

export const TIMEOUT_KEYWORDS: Keywords = {
  ...each('timeout client, timeout server, timeout connect, timeout tunnel, timeout check, timeout tarpit', MAPPED),
  ...each('timeout http-request, timeout http-keep-alive, clitimeout, srvtimeout, contimeout', MAPPED),
  ...each('timeout clitimeout, timeout srvtimeout, timeout contimeout', MAPPED),
  'timeout queue': caveat(CONNECTIONS.queueTimeout()),
  ...each('timeout client-fin, timeout server-fin', fixed(CONNECTIONS.halfClosed())),
  'timeout client-hs': fixed(CONNECTIONS.handshakeTimeout()),
};

const withOldName = (name: string, old: string): string[] => [`timeout ${name}`, old, `timeout ${old}`];
const SPELLINGS: Readonly<Record<string, readonly string[]>> = {
  client: withOldName('client', 'clitimeout'),
  server: withOldName('server', 'srvtimeout'),
  connect: withOldName('connect', 'contimeout'),
};

/** In milliseconds. Undefined if there is no limit, which is also what 0 means. */
export function timeout(config: Configuration, proxy: Section, name: string): number | undefined {
  return config.setting(proxy, SPELLINGS[name] ?? `timeout ${name}`, duration) || undefined;
}

export const clientTimeout = (config: Configuration, frontend: Section): number | undefined =>
  timeout(config, frontend, 'client');
