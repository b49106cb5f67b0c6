// The TLS options that `bind` and `server` lines share, over the global section's defaults.
import { posix } from 'node:path';
import type { Origins } from '../model/directive.js';
import type { TlsParameters, TlsVersion } from '../model/tls.js';
import { CONNECTIONS } from '../report/catalogue/haproxy-connections.js';
import { TLS } from '../report/catalogue/haproxy-tls.js';
import { SYNTAX } from '../report/catalogue/haproxy-syntax.js';
import type { Configuration } from './configuration.js';
import { each, fixed, MAPPED, rowOf, type Keywords } from './keyword.js';
import { fail } from './problem.js';
import { Options, required, splitOptions } from './syntax/arguments.js';
import { joinList, type OptionTable } from './syntax/options.js';
import type { Line } from './syntax/section.js';

export const TLS_KEYWORDS: Keywords = {
  ...each('crt-base, key-base, ca-base, ssl-server-verify, ssl-load-extra-del-ext, tune.ssl.lifetime', MAPPED),
  ...each(
    'ssl-default-bind-options, ssl-default-bind-ciphers, ssl-default-bind-ciphersuites, ssl-default-bind-curves',
    MAPPED,
  ),
  ...each(
    'ssl-default-server-options, ssl-default-server-ciphers, ssl-default-server-ciphersuites, ssl-default-server-curves',
    MAPPED,
  ),
  ...each('tune.ssl.default-dh-param, ssl-dh-param-file', fixed(TLS.noDhe())),
  ...each(
    'ssl-default-bind-sigalgs, ssl-default-bind-client-sigalgs, ssl-default-server-sigalgs, ssl-default-server-client-sigalgs, ssl-security-level',
    fixed(TLS.tlsDetail()),
  ),
  ...each('issuers-chain-path, ssl-load-extra-files, ssl-skip-self-issued-ca', fixed(TLS.chainAsGiven())),
};

export const TLS_OPTIONS: OptionTable = {
  ...each('ssl, no-sslv3, no-tlsv10, no-tlsv11, no-tlsv12, no-tlsv13, no-tls-tickets, tls-tickets', { arity: 0 }),
  ...each('force-sslv3, force-tlsv10, force-tlsv11, force-tlsv12, force-tlsv13, prefer-client-ciphers', { arity: 0 }),
  ...each('ssl-min-ver, ssl-max-ver, ciphers, ciphersuites, curves, ecdhe, alpn, verify, ca-file, crl-file, crt', {
    arity: 1,
  }),
  ...each('npn, sigalgs, client-sigalgs', { arity: 1, lost: CONNECTIONS.optionLost }),
  'allow-0rtt': { arity: 0, lost: TLS.noEarlyData },
};

type Side = 'bind' | 'server';

const VERSIONS: readonly TlsVersion[] = ['1.0', '1.1', '1.2', '1.3'];
const VERSION_NAMES: Readonly<Record<string, TlsVersion>> = {
  SSLv3: '1.0',
  'TLSv1.0': '1.0',
  'TLSv1.1': '1.1',
  'TLSv1.2': '1.2',
  'TLSv1.3': '1.3',
};
const STANDARD_SUITES = ['TLS_AES_128_GCM_SHA256', 'TLS_AES_256_GCM_SHA384', 'TLS_CHACHA20_POLY1305_SHA256'];

const version = (word: string): TlsVersion =>
  rowOf(VERSION_NAMES, word) ?? fail(SYNTAX.invalid(word, 'a version of TLS'));
const tag = (one: TlsVersion): string => `tlsv${one.replace('.', '')}`;

function versionsOf(options: Options): Pick<TlsParameters, 'minVersion' | 'maxVersion'> {
  let [minVersion, maxVersion]: (TlsVersion | undefined)[] = [];
  for (const {
    name,
    values: [word = ''],
  } of options.list) {
    const forced = VERSIONS.find((one) => name === `force-${tag(one)}`);
    if (forced || name === 'ssl-min-ver') minVersion = forced ?? version(word);
    if (forced || name === 'ssl-max-ver') maxVersion = forced ?? version(word);
  }
  // The `no-` options count only where no bound is given, and never lower the default minimum of 1.2.
  if (minVersion || maxVersion)
    return { minVersion: minVersion ?? (maxVersion && maxVersion < '1.2' ? maxVersion : undefined), maxVersion };
  return {
    minVersion: options.has('no-tlsv12') ? '1.3' : undefined,
    maxVersion: options.has('no-tlsv13') ? '1.2' : undefined,
  };
}

function defaultOptions(config: Configuration, side: Side): Options {
  const lines = config.global.own(`ssl-default-${side}-options`);
  const read = (line: Line): Options['list'] => {
    const list = splitOptions(line.args, (name) => rowOf(TLS_OPTIONS, name)?.arity);
    for (const { name } of list)
      if (!rowOf(TLS_OPTIONS, name) && name !== 'strict-sni') config.note(line, CONNECTIONS.optionLost(name));
    versionsOf(new Options(list));
    return list;
  };
  return new Options(lines.flatMap((line) => config.take(line, read) ?? []));
}

/** The global section's default options, then the line's own. */
export function withTlsDefaults(config: Configuration, side: Side, own: Options): Options {
  const options = config.once(config, `tls ${side}`, () => defaultOptions(config, side));
  return new Options([...options.list, ...own.list]);
}

/** A list pasted from a web page is often broken by a space. */
function joinedList(config: Configuration, line: Line): string {
  if (line.args.length > 1) config.note(line, TLS.brokenList());
  required(line.args[0], 'a list');
  return joinList(line.args);
}

function listOf(
  config: Configuration,
  side: Side,
  name: string,
  options: Options,
  origins: Origins,
): { list: string; origins: Origins } | undefined {
  const own = options.value(name);
  if (own !== undefined) return { list: own, origins };
  return config.take(config.global.last(`ssl-default-${side}-${name}`), (line) => ({
    list: joinedList(config, line),
    origins: [line.directive],
  }));
}

/** Takes options that `withTlsDefaults` has completed. */
export function tlsParameters(config: Configuration, side: Side, options: Options, own: Origins): TlsParameters {
  const suites = listOf(config, side, 'ciphersuites', options, own);
  if (suites && !STANDARD_SUITES.every((suite) => suites.list.includes(suite)))
    config.ledger.note(suites.origins, TLS.fixedSuites());
  const ecdhe = options.has('curves') ? undefined : options.value('ecdhe');
  const curves = ecdhe ? { list: ecdhe, origins: own } : listOf(config, side, 'curves', options, own);
  return {
    ...versionsOf(options),
    ciphers: listOf(config, side, 'ciphers', options, own),
    curves: curves && { names: curves.list.split(':'), origins: curves.origins },
    alpn: options.last('alpn', 'no-alpn')?.values[0]?.split(',') ?? [],
    origins: [...own, ...config.global.own(`ssl-default-${side}-options`).map(({ directive }) => directive)],
  };
}

/** A relative path starts from `crt-base` or its kin. */
export function underBase(config: Configuration, base: 'crt-base' | 'key-base' | 'ca-base', path: string): string {
  if (path === '@system-ca') return '/etc/ssl/certs/ca-certificates.crt';
  const folder = posix.isAbsolute(path)
    ? undefined
    : config.setting(config.global, base, (word) => required(word, 'a folder'));
  return folder ? posix.join(folder, path) : path;
}
