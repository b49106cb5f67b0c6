// TLS towards clients.
import { entryOf } from '../model/collections.js';
import type { Directive } from '../model/directive.js';
import { keyOf } from '../model/key.js';
import type { Certificate, ListenerTls, TlsParameters, TlsVersion } from '../model/tls.js';
import { NGINX } from '../report/catalogue/nginx.js';
import { NGINX_FILES } from '../report/catalogue/nginx-files.js';
import { absolutePath, type Config } from './config.js';
import {
  always,
  fixedWord,
  flag,
  keyword,
  list,
  number,
  oneOf,
  SERVER,
  STREAM,
  time,
  unless,
  word,
  Wrong,
  type Keyword,
} from './keyword.js';
import { LISTEN } from './listen.js';
import { originsOf, type Scope, type Setting } from './scope.js';
import type { Node } from './syntax/tree.js';

const VERSIONS: Readonly<Record<string, TlsVersion>> = {
  TLSv1: '1.0',
  'TLSv1.1': '1.1',
  'TLSv1.2': '1.2',
  'TLSv1.3': '1.3',
};
const WHERE = [...SERVER, ...STREAM];

/** From the oldest to the newest. */
export function readVersions(args: readonly string[], node: Node): TlsVersion[] {
  const versions = list(args, node).flatMap((name) => {
    if (!/^(SSLv[23]|TLSv1(\.[123])?)$/.test(name)) throw new Wrong(`"${name}" is not a protocol`);
    return VERSIONS[name] ?? [];
  });
  if (!versions.length) throw new Wrong('Envoy has no SSL before TLS 1.0');
  return versions.sort();
}

export const TLS = {
  ssl: keyword(SERVER, flag),
  ssl_certificate: keyword(WHERE, word, { computed: true }),
  ssl_certificate_key: keyword(WHERE, word, { computed: true }),
  ssl_dhparam: keyword(WHERE, word, always(NGINX.ellipticOnly())),
  ssl_protocols: keyword(WHERE, readVersions),
  ssl_ciphers: keyword(WHERE, word, { note: 'Suites that Envoy lacks are named in the report.' }),
  ssl_ecdh_curve: keyword(WHERE, word),
  ssl_prefer_server_ciphers: keyword(
    WHERE,
    flag,
    unless((on) => !on, NGINX.serverOrder()),
  ),
  ssl_session_cache: keyword(WHERE, list, always(NGINX.sessionCache())),
  ssl_session_tickets: keyword(WHERE, flag),
  ssl_session_timeout: keyword(WHERE, time),
  ssl_reject_handshake: keyword(WHERE, flag, { role: 'guard' }),
  ssl_verify_client: keyword(WHERE, oneOf('on', 'off', 'optional', 'optional_no_ca'), { role: 'guard' }),
  ssl_client_certificate: keyword(WHERE, fixedWord),
  ssl_trusted_certificate: keyword(WHERE, fixedWord, { serves: 'ssl_stapling' }),
  ssl_crl: keyword(WHERE, fixedWord, { role: 'guard' }),
  ssl_verify_depth: keyword(WHERE, number),
  ssl_alpn: keyword(STREAM, list),
};

/** A path with a variable in it stays as it is written, for the operator to put right: the rest is still translated. */
export function filePath(config: Config, { meaning, directive }: Setting<string>): string {
  if (!meaning.includes('$')) return absolutePath(config, meaning, 'conf', directive);
  const placeholder = config.names.unsetIn([meaning]);
  config.ledger.note([directive], placeholder ? NGINX_FILES.unsetPlaceholder(placeholder) : NGINX.fixedOnly());
  return meaning;
}

const STAND_IN = '/etc/envoy/certificate.pem';

export function certificatesOf(
  config: Config,
  scope: Scope,
  chain: Keyword<string>,
  key: Keyword<string>,
): Certificate[] {
  const keys = scope.all(key);
  return scope.all(chain).map((one, at) => ({ chain: filePath(config, one), key: filePath(config, keys[at] ?? one) }));
}

export function parametersOf(
  versions: Setting<TlsVersion[]> | undefined,
  ciphers: Setting<string> | undefined,
): Pick<TlsParameters, 'minVersion' | 'maxVersion' | 'ciphers'> {
  return {
    minVersion: versions?.meaning[0],
    maxVersion: versions?.meaning.at(-1),
    ciphers: ciphers && { list: ciphers.meaning, origins: [ciphers.directive] },
  };
}

/** Undefined where no certificate is asked for, or no authority is there to judge one. */
export function clientCertificatesOf(config: Config, server: Scope): ListenerTls['clientCertificates'] {
  const verify = server.get(TLS.ssl_verify_client) ?? 'off';
  if (verify === 'off') return undefined;
  const authorities = server.find(TLS.ssl_client_certificate) ?? server.find(TLS.ssl_trusted_certificate);
  const further = server.peek(TLS.ssl_trusted_certificate)[0];
  if (further && further.meaning !== authorities?.meaning)
    config.ledger.note([further.directive], NGINX.oneAuthorityFile());
  const revocations = server.find(TLS.ssl_crl);
  // Over HTTP nginx completes the handshake, and answers 400.
  const strict = verify === 'on' ? 'required' : 'optional';
  return (
    authorities && {
      mode: server.context === 'server' || verify === 'optional_no_ca' ? 'ask' : strict,
      authorities: filePath(config, authorities),
      revocations: revocations && filePath(config, revocations),
      maxDepth: server.get(TLS.ssl_verify_depth) ?? 1,
    }
  );
}

export interface NamedServer {
  readonly scope: Scope;
  readonly hosts: readonly string[];
  /** The `server_name` lines that hold its regexes. */
  readonly regexOrigins: readonly Setting['directive'][];
}

function contextOf(config: Config, server: Scope, fallback: Scope, alpn: readonly string[]): ListenerTls | undefined {
  if (server.get(TLS.ssl_reject_handshake)) return undefined;
  const holder = server.peek(TLS.ssl_certificate).length ? server : fallback;
  const certificates = certificatesOf(config, holder, TLS.ssl_certificate, TLS.ssl_certificate_key);
  if (!certificates.length && server !== fallback) return undefined;
  if (!certificates.length) {
    config.ledger.note(
      originsOf(...server.written(LISTEN.listen).filter(({ meaning }) => meaning.options.has('ssl'))),
      NGINX.noCertificate(STAND_IN),
    );
    certificates.push({ chain: STAND_IN, key: STAND_IN });
  }
  const [own, versions] = [server.find(TLS.ssl_protocols), fallback.find(TLS.ssl_protocols)];
  if (own && String(own.meaning) !== String(versions?.meaning))
    config.ledger.note([own.directive], NGINX.versionsOfDefault());
  const curves = server.find(TLS.ssl_ecdh_curve);
  server.accept(TLS.ssl_prefer_server_ciphers, TLS.ssl_session_cache, TLS.ssl_dhparam);
  return {
    names: [],
    isDefault: false,
    certificates,
    // OpenSSL has settled the version before it knows the name.
    ...parametersOf(versions, server.find(TLS.ssl_ciphers)),
    curves:
      curves && curves.meaning !== 'auto'
        ? { names: curves.meaning.split(':'), origins: [curves.directive] }
        : undefined,
    alpn: server.get(TLS.ssl_alpn) ?? alpn,
    sessionTickets: server.get(TLS.ssl_session_tickets) ?? true,
    sessionTimeoutMs: server.get(TLS.ssl_session_timeout),
    clientCertificates: clientCertificatesOf(config, server),
    origins: originsOf(
      ...holder.peek(TLS.ssl_certificate),
      ...server.peek(TLS.ssl_verify_client),
      ...fallback.peek(TLS.ssl_protocols),
    ),
  };
}

/** The name in the handshake picks a server as Host does. Servers with the same settings share a context. */
export function tlsContexts(
  config: Config,
  servers: readonly NamedServer[],
  fallback: Scope,
  alpn: readonly string[],
): ListenerTls[] {
  const groups = new Map<
    string,
    { context: ListenerTls; names: string[]; origins: Set<Setting['directive']>; isDefault: boolean }
  >();
  const byRegex: { server: NamedServer; context: ListenerTls }[] = [];
  for (const server of servers) {
    const context = contextOf(config, server.scope, fallback, alpn);
    if (!context) continue;
    if (server.regexOrigins.length) byRegex.push({ server, context });
    const group = entryOf(groups, keyOf(context), () => ({
      context,
      names: [],
      origins: new Set<Directive>(),
      isDefault: false,
    }));
    for (const host of server.hosts) group.names.push(host);
    for (const origin of context.origins) group.origins.add(origin);
    group.isDefault ||= server.scope === fallback;
  }
  // A regex cannot pick a context. If the default server has none, the rules turn away the names that it would.
  const standIn = fallback.context === 'server' && fallback.get(TLS.ssl_reject_handshake) ? byRegex[0] : undefined;
  const lender = standIn && groups.get(keyOf(standIn.context));
  if (lender) lender.isDefault = true;

  const used = [...groups.values()].filter(({ names, isDefault }) => names.length || isDefault);
  return used.map(({ context, names, origins, isDefault }) => {
    const guests = isDefault ? byRegex.filter((one) => keyOf(one.context) !== keyOf(context)) : [];
    for (const { server } of guests) config.ledger.note(server.regexOrigins, NGINX.regexSni());
    const certificates = [context, ...guests.map((one) => one.context)].flatMap((one) => one.certificates);
    return {
      ...context,
      certificates: [...new Map(certificates.map((one) => [one.chain, one])).values()],
      names: isDefault && used.length === 1 ? [] : names,
      isDefault,
      origins: [...origins],
    };
  });
}
