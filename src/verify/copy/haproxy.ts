// An HAProxy configuration, written anew from the lines that are known to be harmless, with loopback addresses.
import { MAPPED } from '../../haproxy/keyword.js';
import { Problem } from '../../haproxy/problem.js';
import { parseEndpoint, type Endpoint } from '../../haproxy/syntax/address.js';
import { load } from '../../haproxy/syntax/load.js';
import type { Line, Section } from '../../haproxy/syntax/section.js';
import { InputError } from '../../input/error.js';
import type { Reading } from '../../input/reading.js';
import { sample } from '../../model/collections.js';
import type { Address } from '../../model/pool.js';
import { LOOPBACK } from '../wire/ports.js';
import { certificateList, certificatesAt, changedFile, withStandInFiles } from './haproxy-files.js';
import {
  BIND_OPTIONS,
  isKept,
  KEPT_GLOBAL,
  KEPT_SECTIONS,
  NAMING_OPTIONS,
  OBJECTIONS,
  SERVER_OPTIONS,
} from './haproxy-keywords.js';
import { Copy, reasonAgainst, type SourceCopy } from './source.js';
import { upstreamLabel, type Reason, type Stage } from './stage.js';

const USES_LUA = /(^|[,[])lua\.\w/;

/** Strong quotes, in which HAProxy reads no variable and no escape. */
function quoted(word: string): string {
  if (/^[\w!%()*+,./:=@[\]{}‹›-]+$/.test(word)) return word;
  const escape = (character: string): string => `'\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}'`;
  return `'${word.replace(/['\r\n]/g, escape)}'`;
}

export function copyHaproxy(reading: Reading, stage: Stage): SourceCopy {
  const { sections } = load(reading, () => MAPPED);
  const globals = sections.filter(({ kind }) => kind === 'global');
  const writer = new Writer(stage, globals.flatMap((one) => one.own('crt-base')).at(-1)?.args[0] ?? '');
  for (const line of ['global', 'nbthread 1', 'maxconn 200', 'noreuseport', 'ssl-server-verify none'])
    writer.copy.add(line);
  for (const section of sections) writer.section(section);
  return writer;
}

class Writer implements SourceCopy {
  readonly copy = new Copy();
  readonly strangers: SourceCopy['strangers'][number][] = [];

  constructor(
    private readonly stage: Stage,
    private readonly certificateBase: string,
  ) {}

  section(section: Section): void {
    const { kind, name, args, directive } = section;
    if (!KEPT_SECTIONS.test(kind)) return this.stage.remove(directive, reasonAgainst(kind, OBJECTIONS));
    // An address in the header, as 1.x had it, comes back as the first line.
    const from = args.includes('from') ? args.slice(args.indexOf('from')).slice(0, 2) : [];
    this.copy.add([kind, ...(name ? [name] : []), ...from].map(quoted).join(' '), directive);
    for (const line of section.lines) {
      const words = this.wordsOf(line);
      if (typeof words === 'string') this.takeOut(line, words);
      else for (const one of words) this.copy.add(`  ${one.map(quoted).join(' ')}`, line.directive);
    }
    if (section.isFrontend || section.isBackend) this.copy.add('  timeout tarpit 100ms');
    // HAProxy waits this long before each retry. On loopback only a TLS or HTTP/2 handshake can take longer.
    const shakesHands = section
      .all('server', 'server-template', 'default-server')
      .some((line) => line.args.includes('ssl') || line.args.includes('proto'));
    if (section.isBackend && !shakesHands) this.copy.add('  timeout connect 200ms');
  }

  private takeOut({ key, section, directive }: Line, reason: Reason): void {
    this.stage.remove(directive, reason);
    if (reason !== 'unknown' || !/^[\w. -]+$/.test(key)) return;
    const header =
      section.kind === 'global'
        ? 'global'
        : `${/^(userlist|http-errors)$/.test(section.kind) ? section.kind : 'listen'} alone`;
    this.strangers.push({ directive, keywordAlone: `${header}\n  ${key}\n` });
  }

  /** The lines that stand for this one, or why there are none. */
  private wordsOf(line: Line): string[][] | Reason {
    const { key, args, section, directive, unset } = line;
    const isGlobal = section.kind === 'global';
    if (!(isGlobal ? KEPT_GLOBAL.test(key) : isKept(key, args))) return reasonAgainst(key, OBJECTIONS);
    const isServer = /^server(-template)?$/.test(key);
    const lacks = unset.length && !isServer ? 'unset' : args.some((word) => USES_LUA.test(word)) ? 'code' : undefined;
    if (lacks && key !== 'acl') return lacks;
    if (lacks) {
      // Other lines name the ACL, so it has to stay.
      this.stage.remove(directive, lacks);
      return [['acl', args[0] ?? '', 'always_false']];
    }
    if (key === 'bind') return section.last('disabled', 'enabled')?.key === 'disabled' ? [] : this.bind(line);
    if (/^(default-server|server|server-template)$/.test(key)) return [this.server(line)];
    if (key === 'errorfile') {
      const page = this.stage.read(args[1] ?? '');
      return page === undefined ? 'missing' : [[key, args[0] ?? '', this.stage.text(page)]];
    }
    if (key === 'stick-table')
      return [[key, ...args.filter((word, at) => word !== 'peers' && args[at - 1] !== 'peers')]];
    if (key.endsWith(' inspect-delay')) return [[...key.split(' '), '500ms']];
    return [[...this.keywordOf(line), ...withStandInFiles(key, args, this.stage)]];
  }

  private keywordOf({ key, parameters, negated, section, directive }: Line): string[] {
    // Rules on the connection see the socket's peer. Those on the session see the client that the header names.
    const phased = takesHeader(section) ? key.replace('tcp-request connection', 'tcp-request session') : key;
    // A client cannot tell a silent drop from a reject, except by waiting.
    const words = phased.replace(/(?<=-request.* )silent-drop$/, 'reject').split(' ');
    const given = /-(map|acl)$/.test(key) ? parameters.map((file) => changedFile(file, this.stage)) : parameters;
    const last = `${words.pop()}${given.length ? `(${given.join(',')})` : ''}`;
    return [...(negated ? directive.name.split(' ').slice(0, 1) : []), ...words, last];
  }

  /** Undefined if the address is wrong for want of a variable. */
  private endpoint(text: string, { directive, unset }: Line): Endpoint | undefined {
    try {
      return parseEndpoint(text);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (unset.length || text.includes('$')) return undefined;
      throw new InputError(`verify has no stand-in for the address "${text}"`, directive);
    }
  }

  private bind(line: Line): string[][] {
    const [list = '', ...rest] = line.args;
    const options = this.options(rest, BIND_OPTIONS, line);
    return list.split(',').flatMap((text) => {
      const endpoint = this.endpoint(text, line);
      if (!endpoint || (endpoint.kind === 'inet' && endpoint.quic))
        this.stage.remove(line.directive, endpoint ? 'quic' : 'unset');
      return (endpoint ? addressesOf(endpoint) : []).flatMap((address) => {
        const known = this.stage.doors.size;
        const door = this.stage.door(address, false, line.directive);
        if (this.stage.doors.size === known) {
          this.stage.remove(line.directive, 'shared');
          return [];
        }
        const adds = address.kind === 'inet' && !options.includes('accept-proxy') && takesHeader(line.section);
        door.tls = options.includes('ssl');
        door.proxyProtocol = options.includes('accept-proxy') ? 'own' : adds ? 'added' : 'none';
        const place = typeof door.at === 'string' ? `unix@${door.at}` : `${LOOPBACK}:${door.at.mark}`;
        return [['bind', place, ...options, ...(adds ? ['accept-proxy'] : [])]];
      });
    });
  }

  private server(line: Line): string[] {
    const at = { server: 1, 'server-template': 2 }[line.key];
    const options = this.options(line.args.slice(at === undefined ? 0 : at + 1), SERVER_OPTIONS, line);
    if (at === undefined) return [line.key, ...options];
    const endpoint = this.endpoint(line.args[at] ?? '', line);
    const port = this.stage.upstream(endpoint ? labelOf(endpoint) : `server ${line.args[0]}`);
    const check = [
      'inter',
      `${this.stage.checkIntervalMs}ms`,
      'rise',
      '1',
      'fall',
      '1',
      'no-check-ssl',
      'no-check-send-proxy',
    ];
    return [line.key, ...line.args.slice(0, at), `${LOOPBACK}:${port.mark}`, ...options, ...check];
  }

  private options(words: readonly string[], kept: ReadonlyMap<string, number>, { directive }: Line): string[] {
    const options: string[] = [];
    for (let at = 0; at < words.length; at++) {
      const name = words[at] ?? '';
      const count = kept.get(name);
      if (count === 0) options.push(name);
      else if (count) options.push(...this.option(name, words[++at] ?? ''));
      else if (NAMING_OPTIONS.test(name)) at++;
      if (/^(resolvers|source|socks4|agent-check)$/.test(name))
        this.stage.remove(directive, 'network', `${directive.name} ${name}`);
    }
    return options;
  }

  private option(name: string, value: string): string[] {
    if (name.endsWith('crt'))
      return certificatesAt(value, this.certificateBase, this.stage).flatMap((file) => [name, file]);
    if (name === 'crt-list') return [name, certificateList(value, this.certificateBase, this.stage)];
    if (name.endsWith('-file')) return [name, this.stage.authorities()];
    return value === 'fcgi' ? [] : [name, value];
  }
}

/** Whether the copy can ask for a PROXY protocol header here without changing what the section's rules mean. */
function takesHeader(section: Section): boolean {
  const hasRules = (phase: string): boolean =>
    section.lineage.some((one) => one.family(`tcp-request ${phase}`).length > 0);
  return (
    section.isFrontend &&
    !(hasRules('connection') && section.own('bind').some(({ args }) => args.includes('accept-proxy'))) &&
    !section.all('tcp-request connection expect-proxy').length &&
    !(hasRules('connection') && hasRules('session')) &&
    !section.defaults?.lineage.some((one) => one.family('tcp-request connection').length)
  );
}

function addressesOf(endpoint: Endpoint): Address[] {
  if (endpoint.kind === 'unix') return [endpoint];
  const { host, quic, ports: { first, last } = { first: 0, last: 0 } } = endpoint;
  const ports = sample(Array.from({ length: quic ? 0 : last - first + 1 }, (_, at) => first + at));
  return ports.map((port) => ({ kind: 'inet', host, port }));
}

/** A server with no port of its own takes the client's, so any port of that host fits it. */
function labelOf(endpoint: Endpoint): string {
  if (endpoint.kind === 'unix') return upstreamLabel(endpoint);
  const port = endpoint.relative ? 0 : (endpoint.ports?.first ?? 0);
  return upstreamLabel({ kind: 'inet', host: endpoint.host, port }).replace(/:0$/, ':*');
}
