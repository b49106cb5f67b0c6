// Persistence by cookie.
import type { StickyCookie } from '../../model/pool.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import type { Configuration } from '../configuration.js';
import { caveat, each, fixed, MAPPED, type Keywords } from '../keyword.js';
import { Options, required } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';
import type { Declared } from './servers.js';

export const COOKIE_KEYWORDS: Keywords = {
  cookie: MAPPED,
  'dynamic-cookie-key': caveat(POOLS.dynamicCookie()),
  ...each('option persist, force-persist, ignore-persist, persist, appsession', fixed(POOLS.persistenceDetail())),
};

const OPTIONS = {
  ...each('rewrite, insert, prefix, indirect, nocache, postonly, preserve, httponly, secure, dynamic', 0),
  ...each('domain, attr, maxidle, maxlife', 1),
};

export interface Persistence {
  readonly cookie: StickyCookie;
  readonly valueOf: (server: Declared) => string | undefined;
}

function readCookie(config: Configuration, backend: Section, line: Line): Persistence {
  const [name, ...words] = line.args;
  const options = Options.read(words, OPTIONS);
  if (options.has('maxidle', 'maxlife')) config.note(line, POOLS.datedCookie());
  const isDynamic = options.has('dynamic') && config.option(backend, 'dynamic-cookie-key') !== undefined;
  if (isDynamic) config.note(line, POOLS.dynamicCookie());
  const attributes = [
    'path=/',
    ...options.all('domain').map(([domain]) => `domain=${domain}`),
    ...(options.has('httponly') ? ['HttpOnly'] : []),
    ...(options.has('secure') ? ['Secure'] : []),
    ...options.all('attr').flat(),
  ];
  const cookie: StickyCookie = {
    name: required(name, 'a name'),
    mode: (['insert', 'prefix', 'rewrite'] as const).find((mode) => options.has(mode)) ?? 'read',
    indirect: options.has('indirect'),
    noCache: options.has('nocache'),
    postOnly: options.has('postonly'),
    preserve: options.has('preserve'),
    attributes,
    origins: [line.directive],
  };
  return {
    cookie,
    valueOf: (server) => server.options.value('cookie') ?? (isDynamic && !server.isTemplate ? server.name : undefined),
  };
}

export function persistenceOf(
  config: Configuration,
  backend: Section,
  servers: readonly Declared[],
): Persistence | undefined {
  const line = backend.last('cookie');
  if (!line?.args.includes('dynamic') && !servers.some(({ options }) => options.has('cookie'))) return undefined;
  const persistence = config.take(line, (one) => readCookie(config, backend, one));
  if (!line || !persistence || servers.some(persistence.valueOf)) return persistence;
  config.note(line, POOLS.persistenceDetail());
  return undefined;
}
