// `server`, `server-template` and `default-server` lines.
import { checkLimit } from '../../input/limits.js';
import { isWildcard } from '../../model/address.js';
import type { Origins } from '../../model/directive.js';
import { isIpAddress } from '../../model/network.js';
import type { Address } from '../../model/pool.js';
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import { PROCESS } from '../../report/catalogue/haproxy-process.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import type { Configuration } from '../configuration.js';
import { each, MAPPED, type Keywords } from '../keyword.js';
import { fail } from '../problem.js';
import { parseEndpoint } from '../syntax/address.js';
import { duration, integer, Options, required } from '../syntax/arguments.js';
import { readOptions, type OptionTable } from '../syntax/options.js';
import type { Line, Section } from '../syntax/section.js';
import { TLS_OPTIONS } from '../tls.js';

export const SERVER_KEYWORDS: Keywords = each('server, server-template, default-server, dispatch', MAPPED);

const lost = (arity: number): OptionTable[string] => ({ arity, lost: CONNECTIONS.optionLost });

const SERVER_OPTIONS: OptionTable = {
  ...TLS_OPTIONS,
  ...each('backup, no-backup, check, no-check, disabled, enabled, no-ssl, check-ssl, no-check-ssl, no-verifyhost', {
    arity: 0,
  }),
  ...each('send-proxy, no-send-proxy, send-proxy-v2, no-send-proxy-v2, check-send-proxy, no-check-send-proxy', {
    arity: 0,
  }),
  ...each(
    'stick, non-stick, ssl-reuse, no-ssl-reuse, no-tfo, no-agent-check, no-send-proxy-v2-ssl, no-send-proxy-v2-ssl-cn',
    { arity: 0 },
  ),
  ...each('send-proxy-v2-ssl, send-proxy-v2-ssl-cn', { arity: 0, lost: POOLS.plainProxyHeader }),
  ...each(
    'weight, cookie, maxconn, slowstart, source, proto, sni, verifyhost, id, guid, pool-purge-delay, pool-low-conn',
    { arity: 1 },
  ),
  ...each('addr, port, inter, fastinter, downinter, rise, fall, track, observe, error-limit, on-error', { arity: 1 }),
  ...each('resolvers, resolve-prefer, resolve-opts, init-addr, pool-max-conn, pool-conn-name, shard, hash-key', {
    arity: 1,
  }),
  ...each(
    'minconn, maxqueue, max-reuse, on-marked-down, on-marked-up, resolve-net, proxy-v2-options, tcp-ut, ws, redir',
    lost(1),
  ),
  ...each('check-sni, check-alpn, check-proto, init-state, usesrc, interface, namespace, socks4, log-proto', lost(1)),
  ...each('agent-check, tfo, check-via-socks4, strict-maxconn', lost(0)),
  ...each('agent-addr, agent-port, agent-inter, agent-send', { arity: 1 }),
};

/** One server as it is written, with the options of the `default-server` lines above it. */
export interface Declared {
  readonly name: string;
  readonly address: Address;
  readonly relativePort: boolean;
  /** It stands for every address of its name. */
  readonly isTemplate: boolean;
  readonly options: Options;
  readonly line: Line;
  readonly origins: Origins;
}

function checkedOptions(config: Configuration, line: Line, words: readonly string[]): Options {
  const options = readOptions(config, line, words, SERVER_OPTIONS);
  for (const name of ['inter', 'fastinter', 'downinter', 'slowstart', 'pool-purge-delay']) options.read(name, duration);
  for (const name of ['rise', 'fall', 'maxconn', 'error-limit']) options.read(name, integer);
  options.read('weight', (word) => integer(word, 0, 256));
  options.read('port', (word) => integer(word, 1, 65535));
  return options;
}

function readAddress(word: string | undefined): Pick<Declared, 'address' | 'relativePort'> {
  const endpoint = parseEndpoint(required(word, 'an address'));
  if (endpoint.kind === 'unix') return { address: endpoint, relativePort: false };
  const { host, ports, relative, quic } = endpoint;
  if (/^_[^.]+\._/.test(host)) fail(POOLS.serviceRecords());
  if (isWildcard(host)) fail(POOLS.originalDestination());
  if (quic || ports?.first !== ports?.last) fail(SYNTAX.invalid(word ?? '', 'the address of a server'));
  return { address: { kind: 'inet', host, port: ports?.first ?? 0 }, relativePort: relative || !ports?.first };
}

/** The names that a template gives: `3` is 1 to 3. */
function templateNames({ args: [prefix = '', range = ''], directive }: Line): string[] {
  const [, from = '1', to] = /^(?:(\d+)-)?(\d+)$/.exec(range) ?? fail(SYNTAX.invalid(range, 'a number or a range'));
  const count = Number(to) - Number(from) + 1;
  checkLimit('servers', count, directive);
  return Array.from({ length: count }, (_, offset) => `${prefix}${Number(from) + offset}`);
}

function readServer(config: Configuration, line: Line, inherited: Options, lenders: Origins): Declared[] {
  const words = line.key === 'dispatch' ? ['dispatch', ...line.args] : line.args;
  const isTemplate = line.key === 'server-template';
  const [written, ...rest] = words.slice(isTemplate ? 2 : 1);
  const options = new Options([...inherited.list, ...checkedOptions(config, line, rest).list]);
  if (options.value('proto') === 'fcgi') fail(PROCESS.fastCgi());
  const server = { ...readAddress(written), options, line, origins: [line.directive, ...lenders], isTemplate: false };
  if (!isTemplate) return [{ ...server, name: required(words[0], 'a name') }];
  const names = templateNames(line);
  if (server.address.kind === 'unix' || isIpAddress(server.address.host))
    return names.map((name) => ({ ...server, name }));
  config.note(line, POOLS.everyAddress(names.length));
  return [{ ...server, name: words[0] ?? '', isTemplate }];
}

export interface Declarations {
  readonly servers: readonly Declared[];
  /** The lines that could not be read. */
  readonly lost: Origins;
}

function readDeclarations(config: Configuration, backend: Section): Declarations {
  const servers: Declared[] = [];
  let [inherited, lenders, lost]: [Options, Origins, Origins] = [new Options([]), [], []];
  const lines = [...(backend.defaults?.all('default-server') ?? []), ...backend.own(...Object.keys(SERVER_KEYWORDS))];
  for (const line of lines.slice(0, lines.findLastIndex(({ key }) => key !== 'default-server') + 1)) {
    if (line.key === 'default-server') {
      const options = config.take(line, () => checkedOptions(config, line, line.args));
      // It may have asked for TLS, and a server must not be reached without.
      if (!options) return { servers, lost: [...lost, line.directive] };
      [inherited, lenders] = [new Options([...inherited.list, ...options.list]), [...lenders, line.directive]];
      continue;
    }
    const read = config.take(line, () => readServer(config, line, inherited, lenders));
    if (!read) lost = [...lost, line.directive];
    else if (read[0]?.options.isOn('disabled', 'enabled')) config.note(line, POOLS.disabledServer());
    else servers.push(...read);
  }
  return { servers, lost };
}

export const declaredServers = (config: Configuration, backend: Section): Declarations =>
  config.once(backend, 'servers', () => readDeclarations(config, backend));
