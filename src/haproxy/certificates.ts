// Where certificates and their keys are. They need not be on this machine, but say more if they are.
import { X509Certificate } from 'node:crypto';
import { posix } from 'node:path';
import type { Certificate } from '../model/tls.js';
import { CONNECTIONS } from '../report/catalogue/haproxy-connections.js';
import { SYNTAX } from '../report/catalogue/haproxy-syntax.js';
import { TLS } from '../report/catalogue/haproxy-tls.js';
import type { Configuration } from './configuration.js';
import { MAPPED, type Keywords } from './keyword.js';
import { fail } from './problem.js';
import { Options, required, splitOptions } from './syntax/arguments.js';
import type { Line, Section } from './syntax/section.js';
import { underBase } from './tls.js';

export const STORE_KEYWORDS: Keywords = { load: MAPPED, 'crt-base': MAPPED, 'key-base': MAPPED };

/** The text of a file that may hold a key, and so must not count among the sources that a report shows. */
function peek(config: Configuration, path: string): string | undefined {
  return config.once(config, `peek ${path}`, () => {
    const source = config.workspace.open(path);
    if (source) config.workspace.read.delete(source.file);
    return source?.text;
  });
}

/** The key is in the same file, or else beside it. */
function withKey(config: Configuration, chain: string): Certificate {
  const stem = config.option(config.global, 'ssl-load-extra-del-ext') ? chain.replace(/\.crt$/, '') : chain;
  const text = peek(config, chain);
  const folder = posix.dirname(chain);
  const beside = config.once(config, `list ${folder}`, () => config.workspace.list(folder));
  if (beside?.includes(`${posix.basename(stem)}.ocsp`)) config.ledger.notice(TLS.noStaple(`${stem}.ocsp`));
  const isBundle =
    text === undefined ? stem === chain : !text.includes('CERTIFICATE-----') || text.includes('PRIVATE KEY-----');
  return { chain, key: isBundle ? chain : `${stem}.key` };
}

function readLoad(config: Configuration, store: Section, line: Line): Certificate {
  const options = new Options(splitOptions(line.args, () => 1));
  for (const { name } of options.list)
    if (!['crt', 'key', 'alias'].includes(name)) config.note(line, CONNECTIONS.optionLost(name));
  const place = (base: 'crt-base' | 'key-base', path: string): string => {
    const folder = posix.isAbsolute(path) ? undefined : config.setting(store, base, (word) => word);
    return folder ? posix.join(folder, path) : underBase(config, base, path);
  };
  const chain = place('crt-base', required(options.value('crt'), '"crt"'));
  return options.read('key', (key) => ({ chain, key: place('key-base', key) })) ?? withKey(config, chain);
}

/** A `crt-store` lends its certificates as `@store/name`, or by their plain names if it has no name itself. */
function fromStore(config: Configuration, written: string): Certificate | undefined {
  const [, storeName = '', name = written] = /^@([^/]*)\/(.*)$/.exec(written) ?? [];
  const store = config.find('crt-store', storeName);
  const line = store
    ?.own('load')
    .find(({ args }) => args.some((word, at) => word === name && /^(crt|alias)$/.test(args[at - 1] ?? '')));
  const found = store && config.take(line, (one) => readLoad(config, config.use(store), one));
  return found ?? (written.startsWith('@') ? fail(SYNTAX.noSuch('stored certificate', written)) : undefined);
}

/** What one `crt` option names: a file, or each file of a folder in the order of their names. */
export function certificatesAt(config: Configuration, line: Line, written: string): Certificate[] {
  const stored = fromStore(config, written);
  if (stored) return [stored];
  const path = underBase(config, 'crt-base', written);
  const names = config.workspace.list(path)?.filter((name) => !/^\.|\.(key|issuer|ocsp|sctl)$/.test(name));
  const held = names?.filter((name) => peek(config, posix.join(path, name))?.includes('CERTIFICATE-----'));
  if (held?.length) return held.map((name) => withKey(config, posix.join(path, name)));
  if (!names && !/\/$|(^|\/)(certs?|ssl|tls|private|[\w-]+\.d)$/.test(path)) return [withKey(config, path)];
  const standIn = posix.join(path, 'default.pem');
  config.note(line, TLS.unlistedFolder(path, standIn));
  return [{ chain: standIn, key: standIn }];
}

/** The names that the certificate is for. Undefined if it cannot be read here. */
export function namesIn(config: Configuration, { chain }: Certificate): string[] | undefined {
  const pem = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/.exec(peek(config, chain) ?? '')?.[0];
  try {
    const { subject = '', subjectAltName = '' } = new X509Certificate(pem ?? '');
    const names = [...subjectAltName.matchAll(/DNS:([^,\s]+)/g), ...subject.matchAll(/^CN=([\w*.-]+)$/gm)];
    return [...new Set(names.map(([, name = '']) => name.toLowerCase()))];
  } catch {
    return undefined;
  }
}
