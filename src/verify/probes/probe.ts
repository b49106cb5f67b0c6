// One request that both proxies are sent.
import { isWildcard } from '../../model/address.js';
import type { HeaderLines, Request, Response } from '../../model/evaluate-request.js';
import { isIpAddress } from '../../model/network.js';
import type { Listener } from '../../model/proxy.js';
import type { Rules } from '../../model/rule.js';
import type { Door } from '../copy/stage.js';
import { LOOPBACK } from '../wire/ports.js';

export interface Probe {
  /** A few words on why it is sent. */
  readonly purpose: string;
  readonly door: Door;
  /** Left out if the translation has no listener for the door. */
  readonly listener?: Listener<Rules>;
  readonly method: string;
  readonly target: string;
  readonly headers: HeaderLines;
  readonly body?: string;
  readonly client: string;
  readonly tls: boolean;
  readonly sni?: string;
  /** It shows a client certificate that the proxies trust. */
  readonly certificate?: boolean;
  readonly http2?: boolean;
  /** What upstreams answer, if not the usual. */
  readonly answer?: Response;
  /** Which stand-ins are down by the time that it is sent. */
  readonly down?: 'primaries' | 'all';
  /** It is sent often enough to reach this many servers, and the servers reached are compared. */
  readonly spread?: number;
}

export const CLIENT_PORT = 54321;

export const portOf = ({ address }: Door): number => (address.kind === 'inet' ? address.port : 0);

/** The address that the client is said to have connected to. It has to be of the client's family. */
export function localAddressOf({ door: { address }, client }: Pick<Probe, 'door' | 'client'>): string {
  const host = address.kind === 'inet' ? address.host : '';
  const isSpecific = isIpAddress(host) && !isWildcard(host);
  if (isSpecific && host.includes(':') === client.includes(':')) return host;
  return client.includes(':') ? '::1' : LOOPBACK;
}

export function withHeader(probe: Probe, name: string, value: string | undefined): Probe {
  const others = probe.headers.filter(([one]) => one !== name);
  if (value === undefined) return { ...probe, headers: others };
  return { ...probe, headers: name === 'host' ? [[name, value], ...others] : [...others, [name, value]] };
}

export function withUpgrade(probe: Probe, protocol: string): Probe {
  const lines = {
    upgrade: protocol,
    connection: 'Upgrade',
    'sec-websocket-version': '13',
    'sec-websocket-key': 'c2l4dGVlbiBieXRlcyEhIQ==',
  };
  return Object.entries(lines).reduce((earlier, [name, value]) => withHeader(earlier, name, value), probe);
}

export function withBody(probe: Probe, method: string, body: string): Probe {
  return withHeader({ ...probe, method, body }, 'content-length', String(Buffer.byteLength(body)));
}

/** The probe as the model's evaluator takes it. */
export function requestOf(probe: Probe): Request {
  const { door, method, target, headers, client, tls, sni = '', certificate = false } = probe;
  const asksForCertificate = probe.listener?.tls.some(({ clientCertificates }) => clientCertificates) ?? false;
  const presented = certificate && asksForCertificate;
  return {
    method,
    target,
    headers,
    parts: {
      clientAddress: client,
      peerAddress: door.proxyProtocol === 'own' ? LOOPBACK : client,
      localAddress: localAddressOf(probe),
      localPort: String(portOf(door)),
      protocol: probe.http2 ? 'HTTP/2' : 'HTTP/1.1',
      alpn: !tls ? '' : probe.http2 ? 'h2' : 'http/1.1',
      sni: tls ? sni.toLowerCase() : '',
    },
    connection: { tlsHello: tls, certificatePresented: presented, certificateValid: presented },
  };
}

const quoted = (word: string): string => (/^[\w%+,./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** Repeats the probe against whichever proxy listens on the door's port of this machine. */
export function curlFor(probe: Probe): string {
  const { door, method, tls } = probe;
  const port = portOf(door);
  if (door.udp) return `echo probe | nc -u -w 1 ${LOOPBACK} ${port}`;
  const host = probe.headers.find(([name]) => name === 'host')?.[1] ?? '';
  const authority = tls && probe.sni !== host.replace(/:\d+$/, '') ? (probe.sni ?? LOOPBACK) : host;
  const local = localAddressOf(probe).replace(/.*:.*/, '[$&]');
  const headers = probe.headers.filter(
    ([name]) => name !== 'content-length' && (name !== 'host' || authority !== host),
  );
  const words = [
    ...['curl', method === 'HEAD' ? '-I' : '-i', '-g', '--path-as-is', ...(tls ? ['-k'] : [])],
    ...(probe.http2 ? [tls ? '--http2' : '--http2-prior-knowledge'] : tls ? ['--http1.1'] : []),
    ...(door.address.kind === 'unix' ? ['--unix-socket', door.address.path] : ['--connect-to', `::${local}:${port}`]),
    ...(door.proxyProtocol === 'own' ? ['--haproxy-protocol'] : []),
    ...(probe.certificate ? ['--cert', 'client.pem'] : []),
    ...(method === 'GET' || method === 'HEAD' ? [] : ['-X', method]),
    ...headers.flatMap(([name, value]) => ['-H', value ? `${name}: ${value}` : `${name};`]),
    ...(probe.body ? ['--data-binary', probe.body.length > 100 ? `@${probe.body.length}-bytes` : probe.body] : []),
    `${tls ? 'https' : 'http'}://${authority}${probe.target}`,
  ];
  return words.map(quoted).join(' ');
}
