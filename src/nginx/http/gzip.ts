import type { Compression } from '../../model/rule.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_UNREAD } from '../../report/catalogue/nginx-unread.js';
import { flag, HTTP, HTTP_IF, keyword, list, number, oneOf, size, unless } from '../keyword.js';
import { originsOf, type Scope } from '../scope.js';

export const GZIP = {
  gzip: keyword(HTTP_IF, flag),
  gzip_types: keyword(HTTP, list),
  gzip_min_length: keyword(HTTP, size),
  gzip_comp_level: keyword(HTTP, number),
  gzip_vary: keyword(
    HTTP,
    flag,
    unless((on) => !on, NGINX.varyAlways()),
  ),
  gzip_proxied: keyword(
    HTTP,
    list,
    unless((cases) => !cases.includes('any') && !cases.includes('off'), NGINX.gzipProxied()),
  ),
  gzip_http_version: keyword(
    HTTP,
    oneOf('1.0', '1.1'),
    unless((version) => version === '1.1', NGINX.gzipClients()),
  ),
  gzip_disable: keyword(HTTP, list, {
    inert: true,
    support: 'not-needed',
    note: 'Clients other than old Internet Explorer are not left out.',
    finding: (clients) =>
      clients.every((one) => /msie/i.test(one)) ? NGINX_UNREAD.oldBrowsers() : NGINX.gzipClients(),
  }),
};

export function compression(scope: Scope): Compression | undefined {
  const gzip = scope.find(GZIP.gzip);
  if (!gzip?.meaning) return undefined;
  scope.accept(GZIP.gzip_vary, GZIP.gzip_http_version);
  const lists = scope.all(GZIP.gzip_types);
  const types = lists.flatMap(({ meaning }) => meaning.map((type) => type.toLowerCase()));
  const [least, level, proxied] = [
    scope.find(GZIP.gzip_min_length),
    scope.find(GZIP.gzip_comp_level),
    scope.find(GZIP.gzip_proxied),
  ];
  return {
    types: types.includes('*') ? ['*'] : [...new Set(['text/html', ...types])],
    minLength: least?.meaning ?? 20,
    level: level?.meaning ?? 1,
    statuses: [200, 403, 404],
    hideAcceptEncoding: false,
    skipProxied: proxied?.meaning.includes('off') ?? true,
    origins: originsOf(gzip, ...lists, least, level, proxied),
  };
}
