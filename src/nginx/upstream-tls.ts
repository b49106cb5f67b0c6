// TLS towards upstreams: the proxy_ssl_ and grpc_ssl_ directives.
import type { Directive } from '../model/directive.js';
import type { Value } from '../model/expression.js';
import { isIpAddress } from '../model/network.js';
import type { UpstreamTls } from '../model/tls.js';
import { literal } from '../model/values.js';
import type { Config } from './config.js';
import { BOTH, fixedWord, flag, HTTP, keyword, word, type Context } from './keyword.js';
import { originsOf, type Scope } from './scope.js';
import { certificatesOf, filePath, parametersOf, readVersions } from './tls.js';

function family(where: readonly Context[]) {
  return {
    ssl_server_name: keyword(where, flag),
    ssl_name: keyword(where, word),
    ssl_verify: keyword(where, flag, { role: 'guard' }),
    ssl_trusted_certificate: keyword(where, fixedWord),
    ssl_crl: keyword(where, fixedWord),
    ssl_certificate: keyword(where, fixedWord),
    ssl_certificate_key: keyword(where, fixedWord),
    ssl_protocols: keyword(where, readVersions),
    ssl_ciphers: keyword(where, word),
  };
}

export const UPSTREAM_TLS = { proxy: family(BOTH), grpc: family(HTTP) };

/** nginx refuses to start without the file; the system's authorities at least verify something. */
const SYSTEM_AUTHORITIES = '/etc/ssl/certs/ca-certificates.crt';

export interface TlsUse {
  readonly module: keyof typeof UPSTREAM_TLS;
  /** The host of the URL, which is the name unless another is set. */
  readonly host: Value;
  /** Reads a value that must not depend on what the configuration sets while it runs. */
  readonly fixed: (text: string, origin: Directive) => Value | undefined;
}

export function upstreamTls(config: Config, scope: Scope, { module, host, fixed }: TlsUse): UpstreamTls {
  const settings = UPSTREAM_TLS[module];
  const [sendsName, verifies] = [scope.find(settings.ssl_server_name), scope.find(settings.ssl_verify)];
  const named = sendsName?.meaning || verifies?.meaning ? scope.find(settings.ssl_name) : undefined;
  const given =
    named && !/^\$\{?proxy_host\}?$/.test(named.meaning) ? fixed(named.meaning, named.directive) : undefined;
  const name = given?.kind === 'literal' ? literal(given.text.replace(/:\d+$/, '')) : (given ?? host);
  const path = (setting: typeof settings.ssl_crl): string | undefined => {
    const found = scope.find(setting);
    return found && filePath(config, found);
  };
  return {
    ...parametersOf(scope.find(settings.ssl_protocols), scope.find(settings.ssl_ciphers)),
    alpn: module === 'grpc' ? ['h2'] : [],
    sni: sendsName?.meaning && !(name.kind === 'literal' && isIpAddress(name.text)) ? name : undefined,
    verify: verifies?.meaning
      ? {
          authorities: path(settings.ssl_trusted_certificate) ?? SYSTEM_AUTHORITIES,
          name,
          revocations: path(settings.ssl_crl),
        }
      : undefined,
    certificate: certificatesOf(config, scope, settings.ssl_certificate, settings.ssl_certificate_key)[0],
    origins: originsOf(named, verifies, sendsName),
  };
}
