// The changes with which nginx, behind Envoy, still sees each client's address, scheme and port.
import { InputError } from '../../input/error.js';
import { addressText, isLoopback, isV6 } from '../../model/address.js';
import type { Handover } from '../../model/cutover/handover.js';
import type { Directive } from '../../model/directive.js';
import { inetAddresses, usesUdp } from '../../model/listeners.js';
import { isIpAddress, parseNetwork } from '../../model/network.js';
import type { Address } from '../../model/pool.js';
import { DEPLOY } from '../../report/catalogue/deploy.js';
import type { Ledger } from '../../report/ledger.js';

/** A `server` block, or what lies around the servers of `http` or of `stream`. */
interface Block {
  readonly header?: Directive;
  readonly stream: boolean;
  readonly directives: Directive[];
}

type Edits = Map<Directive, readonly string[]>;

const wordsOf = ({ text }: Directive): string[] =>
  text
    .replace(/\s*[;{]$/, '')
    .split(/\s+/)
    .slice(1);
const named = (block: Block, name: string): Directive[] => block.directives.filter((one) => one.name === name);
const line = ({ text }: Directive): string => (/[;{]$/.test(text) ? text : `${text};`);
const opening = ({ text }: Directive): string => `${text.replace(/\s*\{$/, '')} {`;

export function nginxEdits(handovers: readonly Handover[], ledger: Ledger): Edits {
  const { servers, around } = blocksOf(ledger);
  refuseRealIpHeader(around(false), servers);
  const edits: Edits = new Map();
  const served = new Set(servers.flatMap((one) => editServer(one, around(one.stream), handovers, edits, ledger)));
  // A file of locations has its `server` elsewhere.
  for (const handover of handovers.filter((one) => !served.has(one) && !usesUdp(one.original))) {
    const block: Block = { stream: false, directives: [] };
    const lines = [listenLine(handover, []), ...settingLines(block, block, [handover], edits, ledger)];
    ledger.notice(DEPLOY.editElsewhere(lines));
  }
  for (const stream of [false, true]) {
    const own = servers.filter((server) => server.stream === stream);
    keepServerPort([around(stream), ...own], handovers, edits);
  }
  return edits;
}

function blocksOf(ledger: Ledger): { servers: Block[]; around: (stream: boolean) => Block } {
  const outer: Record<'http' | 'stream', Block> = {
    http: { stream: false, directives: [] },
    stream: { stream: true, directives: [] },
  };
  const servers = new Map<Directive, Block>();
  for (const { directive } of ledger.entries.all) {
    const enclosing = ledger.enclosing(directive);
    if (enclosing.some(({ name }) => name === 'upstream' || name === 'mail')) continue;
    const stream = enclosing.some(({ name }) => name === 'stream');
    const header = enclosing.find(({ name }) => name === 'server');
    if (directive.name === 'server') servers.set(directive, { header: directive, stream, directives: [] });
    else ((header && servers.get(header)) ?? outer[stream ? 'stream' : 'http']).directives.push(directive);
  }
  return { servers: [...servers.values()], around: (stream) => outer[stream ? 'stream' : 'http'] };
}

function refuseRealIpHeader(around: Block, servers: readonly Block[]): void {
  for (const server of servers.filter(({ stream }) => !stream)) {
    const inForce = (name: string): Directive[] =>
      named(server, name).length ? named(server, name) : named(around, name);
    const [trust] = inForce('set_real_ip_from');
    const headers = inForce('real_ip_header');
    const other = headers.length ? headers.find((one) => wordsOf(one)[0] !== 'proxy_protocol') : trust;
    if (!trust || !other) continue;
    throw new InputError(
      "--fallback cannot be used: nginx takes the client's address from one place only, and here that is a header. " +
        'Behind Envoy it must be the PROXY protocol, or every client would look like Envoy to the allow lists',
      other,
    );
  }
}

function listenAddress(word: string): Address {
  if (word.startsWith('unix:')) return { kind: 'unix', path: word.slice('unix:'.length) };
  const [, bracketed, plain, port] =
    /^(?:\[(.*)\]|([^:]*))(?::(\d+).*)?$/.exec(word.replace(/^\d+(-\d+)?$/, '*:$&')) ?? [];
  const name = bracketed ?? plain ?? '*';
  const host = name === '*' ? '0.0.0.0' : name === 'localhost' ? '127.0.0.1' : name;
  return { kind: 'inet', host: parseNetwork(host)?.address ?? host, port: Number(port ?? 80) };
}

/** Returns the handovers that the server now listens for. */
function editServer(
  server: Block,
  around: Block,
  handovers: readonly Handover[],
  edits: Edits,
  ledger: Ledger,
): Handover[] {
  const listens = named(server, 'listen');
  const served: Handover[] = [];
  let anchor: Directive | undefined;
  for (const directive of listens.length ? listens : server.header ? [server.header] : []) {
    const [word = '80', ...options] = listens.length ? wordsOf(directive) : [];
    const place = addressText(listenAddress(word.replace(/^["']|["']$/g, '')));
    const udp = options.includes('udp') || options.includes('quic');
    const handover = handovers.find(
      ({ original }) => usesUdp(original) === udp && original.addresses.some((one) => addressText(one) === place),
    );
    if (!handover) continue;
    const [first] = handover.original.addresses;
    // Envoy hands all addresses of a listener to one port, and nginx refuses the same port twice in a server.
    const moves = first && addressText(first) === place && !(udp && handover.beside);
    const kept = listens.length ? [] : [opening(directive)];
    if (handover.beside) kept.push(listens.length ? line(directive) : 'listen 80;');
    if (moves || !handover.beside) edits.set(directive, [...kept, ...(moves ? [listenLine(handover, options)] : [])]);
    if (!moves || udp) continue;
    served.push(handover);
    anchor = directive;
  }
  if (anchor) edits.set(anchor, [...(edits.get(anchor) ?? []), ...settingLines(server, around, served, edits, ledger)]);
  return served;
}

function settingLines(
  server: Block,
  around: Block,
  served: readonly Handover[],
  edits: Edits,
  ledger: Ledger,
): string[] {
  return [...realIpLines(server, around, served, ledger), ...redirectLines(server, around, served, edits)];
}

function listenLine({ address, proxyProtocol }: Handover, options: readonly string[]): string {
  const inet = address.kind === 'inet' && (isIpAddress(address.host) ? addressText(address) : String(address.port));
  const kept = options.filter((option) => option !== 'proxy_protocol' && !option.startsWith('ipv6only='));
  return `${['listen', inet || `unix:${addressText(address)}`, ...kept, ...(proxyProtocol ? ['proxy_protocol'] : [])].join(' ')};`;
}

/** Elsewhere Envoy's address is not known. Trusting the wrong one would show every client to the allow lists as Envoy. */
function envoyNetworks({ address }: Handover): string[] {
  if (address.kind === 'unix') return ['unix:'];
  if (!isLoopback(address.host)) return ['0.0.0.0/0', '::/0'];
  return [isV6(address.host) ? '::1' : '127.0.0.0/8'];
}

function realIpLines(server: Block, around: Block, served: readonly Handover[], ledger: Ledger): string[] {
  const trusted = served.filter(({ proxyProtocol }) => proxyProtocol).flatMap(envoyNetworks);
  if (!trusted.length) return [];
  const chained = served.find(({ original }) => original.proxyProtocol);
  if (chained) ledger.notice(DEPLOY.senderUnseen(), chained.original.origins[0]);
  // One in a server hides all of those around it.
  const inherited = named(server, 'set_real_ip_from').length ? [] : named(around, 'set_real_ip_from').map(line);
  const hasHeader = server.stream || named(server, 'real_ip_header').length > 0;
  return [
    ...new Set([...inherited, ...trusted.map((network) => `set_real_ip_from ${network};`)]),
    ...(hasHeader ? [] : ['real_ip_header proxy_protocol;']),
  ];
}

/** nginx puts the port on which it listens into its redirects, and that is now the fallback port. */
function redirectLines(server: Block, around: Block, served: readonly Handover[], edits: Edits): string[] {
  const isOff = (name: string): boolean => {
    const [setting] = [...named(server, name), ...named(around, name)];
    return setting !== undefined && wordsOf(setting)[0] === 'off';
  };
  if (server.stream || isOff('port_in_redirect') || isOff('absolute_redirect')) return [];
  const usual = served.every(({ original }) =>
    inetAddresses(original).every(({ port }) => port === (original.tls.length ? 443 : 80)),
  );
  const name = usual ? 'port_in_redirect' : 'absolute_redirect';
  for (const setting of named(server, name)) edits.set(setting, []);
  return [`${name} off;`];
}

const SERVER_PORT = /\$server_port\b|\$\{server_port\}/g;

function keepServerPort(blocks: readonly Block[], handovers: readonly Handover[], edits: Edits): void {
  const readers = blocks.flatMap(({ directives }) => directives).filter(({ text }) => text.search(SERVER_PORT) >= 0);
  const first = blocks.find(({ header }) => header)?.header;
  if (!readers.length || !first) return;
  for (const reader of readers) {
    const text = /^(if|map|geo|split_clients)$/.test(reader.name) ? opening(reader) : line(reader);
    edits.set(reader, [text.replace(SERVER_PORT, (variable) => variable.replace('server_port', 'front_port'))]);
  }
  const rows = handovers.flatMap(({ original, listener, address }) => {
    const ports = [...new Set(inetAddresses(original).map(({ port }) => port))];
    if (address.kind !== 'inet') return [];
    if (ports.length > 1 && !inetAddresses(listener).some(({ port }) => port === ports[0]))
      throw new InputError(
        'with --fallback and --port-offset, nginx cannot tell the ports of this server apart',
        original.origins[0],
      );
    return [`${address.port} ${ports.length > 1 ? '$proxy_protocol_server_port' : ports.join()};`];
  });
  const map = `map $server_port $front_port { ${rows.join(' ')} default $server_port; }`;
  edits.set(first, [map, ...(edits.get(first) ?? [opening(first)])]);
}
