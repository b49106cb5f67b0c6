// One request that both proxies are sent.
import type { HeaderLines, Request, Response } from '../../model/evaluate-request.js';
import type { Listener } from '../../model/proxy.js';
import type { Rules } from '../../model/rule.js';
import { localAddressOf, portOf, type Door } from '../doors.js';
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
      localAddress: localAddressOf(probe.door, probe.client),
      localPort: String(portOf(door)),
      protocol: probe.http2 ? 'HTTP/2' : 'HTTP/1.1',
      alpn: !tls ? '' : probe.http2 ? 'h2' : 'http/1.1',
      sni: tls ? sni.toLowerCase() : '',
    },
    connection: { tlsHello: tls, certificatePresented: presented, certificateValid: presented },
  };
}
