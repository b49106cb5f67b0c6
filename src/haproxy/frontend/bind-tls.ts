// The TLS contexts of one `bind` line.
import { entryOf } from '../../model/collections.js';
import { keyOf } from '../../model/key.js';
import type { Certificate, ListenerTls } from '../../model/tls.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { TLS } from '../../report/catalogue/haproxy-tls.js';
import { certificatesAt, namesIn } from '../certificates.js';
import type { Configuration } from '../configuration.js';
import { fileLines } from '../expression/patterns.js';
import { speaksHttp } from '../mode.js';
import { fail } from '../problem.js';
import { duration, oneOf, Options, required } from '../syntax/arguments.js';
import { readOptions, type OptionTable } from '../syntax/options.js';
import type { Line } from '../syntax/section.js';
import { tlsParameters, underBase, withTlsDefaults } from '../tls.js';

/** A certificate with what a `crt-list` says about it. */
interface Entry {
  readonly certificate: Certificate;
  readonly options: Options['list'];
  readonly filters: readonly string[];
}

function clientCertificates(config: Configuration, line: Line, options: Options): ListenerTls['clientCertificates'] {
  const verify = oneOf(options.value('verify') ?? 'none', 'none', 'optional', 'required');
  if (verify === 'none') return undefined;
  const ignored = ['crt-ignore-err', 'ca-ignore-err'].map((name) => options.value(name));
  const asks = verify === 'optional' && ignored[0] === 'all';
  if (ignored.some(Boolean) && !(asks && ignored[1] === 'all')) config.note(line, TLS.ignoredErrors(asks));
  if (options.has('ca-file') && options.has('ca-verify-file')) config.note(line, TLS.oneAuthorityFile());
  return {
    mode: asks ? 'ask' : verify,
    authorities: underBase(
      config,
      'ca-base',
      required(options.value('ca-file') ?? options.value('ca-verify-file'), '"ca-file"'),
    ),
    revocations: options.read('crl-file', (path) => underBase(config, 'ca-base', path)),
  };
}

function listEntries(config: Configuration, line: Line, path: string, table: OptionTable): Entry[] {
  return fileLines(config, path).flatMap((text) => {
    const [, file = '', options = '', filters = ''] = /^([^\s[]+)\s*(?:\[(.*)\])?([^#]*)/.exec(text) ?? [];
    const own = readOptions(config, line, options.split(/\s+/), table).list;
    const names = filters.toLowerCase().split(/\s+/).filter(Boolean);
    return certificatesAt(config, line, file).map((certificate) => ({ certificate, options: own, filters: names }));
  });
}

const plainEntries = (config: Configuration, line: Line, path: string): Entry[] =>
  certificatesAt(config, line, path).map((certificate) => ({ certificate, options: [], filters: [] }));

function entriesOf(config: Configuration, line: Line, options: Options, table: OptionTable): Entry[] {
  const defaults = options.all('default-crt').flatMap(([path = '']) => plainEntries(config, line, path));
  const others = options.list.flatMap(({ name, values: [path = ''] }) => {
    if (name === 'crt-list') return listEntries(config, line, path, table);
    return name === 'crt' ? plainEntries(config, line, path) : [];
  });
  const uses = config.isLost(line) && others.length ? [] : line.section.own('ssl-f-use');
  const lent = uses.flatMap((use) => {
    const own =
      config.take(use, ({ args }) => readOptions(config, use, args, table)) ??
      fail(SYNTAX.missing('its ssl-f-use lines'));
    const entries = plainEntries(config, use, required(own.value('crt'), '"crt"'));
    return entries.map((entry) => ({ ...entry, options: own.list.filter(({ name }) => name !== 'crt') }));
  });
  return [...defaults, ...others, ...lent];
}

/** Entries that share a context: one, or several with the same names and options, as for an RSA and an ECDSA key. */
interface Group {
  readonly members: Entry[];
  readonly names: readonly string[];
}

/** Entries that differ from the first need a context of their own, and so their names. The first to claim a name has it. */
function groupsOf(config: Configuration, line: Line, entries: readonly Entry[]): Group[] {
  const claimed = new Set<string>();
  const groups = new Map<string, Group>();
  for (const [at, entry] of entries.entries()) {
    if (entry.filters.some((filter) => filter.startsWith('!'))) config.note(line, TLS.negativeFilter());
    const filters = entry.filters.filter((filter) => !filter.startsWith('!') && filter !== '*');
    const known = filters.length ? filters : namesIn(config, entry.certificate);
    if (!known && at > 0) config.note(line, TLS.unreadCertificate(entry.certificate.chain));
    const names = (known ?? []).filter((name) => !claimed.has(name));
    for (const name of names) claimed.add(name);
    entryOf(groups, keyOf([known?.toSorted() ?? at, entry.options]), () => ({ members: [], names })).members.push(
      entry,
    );
  }
  return [...groups.values()];
}

/** From 2.8 on, an HTTP frontend offers HTTP/2 without being told to. */
function defaultAlpn(config: Configuration, line: Line, own: Options): Options['list'] {
  if (own.has('alpn', 'no-alpn', 'proto') || !speaksHttp(config, line.section)) return [];
  if (line.args[0]?.startsWith('quic')) return [{ name: 'alpn', values: ['h3'] }];
  const branch = config.environment.get('HAPROXY_BRANCH');
  const isOld = config.anyLine('is 1.x', ({ key }) =>
    /^(req|rsp)i?(add|rep|del|deny)$|^(block|(con|cli|srv)timeout)$/.test(key),
  );
  if (branch === undefined && !isOld) config.ledger.notice(TLS.noDefaultAlpn());
  return branch && branch.localeCompare('2.8', 'en', { numeric: true }) >= 0
    ? [{ name: 'alpn', values: ['h2,http/1.1'] }]
    : [];
}

export function bindTls(config: Configuration, line: Line, own: Options, table: OptionTable): ListenerTls[] {
  const options = withTlsDefaults(config, 'bind', new Options([...defaultAlpn(config, line, own), ...own.list]));
  const entries = entriesOf(config, line, options, table);
  const first =
    entries.find(({ filters }) => filters.includes('*')) ?? entries[0] ?? fail(SYNTAX.missing('a certificate'));
  const context = (members: readonly Entry[], names: readonly string[], isDefault: boolean): ListenerTls => {
    const all = new Options([...options.list, ...(members[0]?.options ?? [])]);
    return {
      ...tlsParameters(config, 'bind', all, [line.directive]),
      names,
      isDefault,
      certificates: members.map(({ certificate }) => certificate),
      sessionTickets: !all.isOn('no-tls-tickets', 'tls-tickets'),
      sessionTimeoutMs: config.setting(config.global, 'tune.ssl.lifetime', (word) => duration(word, 's')),
      clientCertificates: clientCertificates(config, line, all),
    };
  };

  const isReadable = entries.every(({ certificate, filters }) => filters.length || namesIn(config, certificate));
  const isStrict = options.isOn('strict-sni') && isReadable;
  if (options.isOn('strict-sni') && !isStrict) config.note(line, TLS.notStrict());
  const areAlike = entries.every(({ options: its, filters }) => !its.length && !filters.length);
  if (areAlike && !isStrict) return [context(entries, [], true)];
  const groups = groupsOf(config, line, entries);
  const lead = isStrict ? undefined : groups.find(({ members }) => members.includes(first));
  const others = groups.filter((group) => group.names.length && group !== lead);
  if (others.some(({ names }) => names.some((name) => name.startsWith('*.'))))
    config.ledger.notice(TLS.deepWildcards());
  return [
    ...(lead ? [context(lead.members, lead.names, true)] : []),
    ...others.map(({ members, names }) => context(members, names, false)),
  ];
}
