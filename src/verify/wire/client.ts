// Sends one probe to one proxy, on a connection of its own.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { request as requestHttp1, type IncomingMessage } from 'node:http';
import { connect as connectHttp2, type IncomingHttpHeaders } from 'node:http2';
import { connect, type Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { connect as connectTls, type SecureContext } from 'node:tls';
import type { HeaderLines } from '../../model/evaluate-request.js';
import { localAddressOf, portOf } from '../doors.js';
import { CLIENT_PORT, type Probe } from '../probes/probe.js';
import { LOOPBACK } from './ports.js';
import { headerLinesOf, PROBE_HEADER } from './upstreams.js';

export interface Reply {
  /** Left out if the connection was refused, closed or left silent. */
  readonly status?: number;
  readonly headers: HeaderLines;
  readonly body: Buffer;
  /** Of the certificate that the proxy showed. */
  readonly serial?: string;
  readonly http2?: boolean;
}

export interface Errand {
  readonly probe: Probe;
  readonly mark: string;
  /** A loopback port or a socket's path. */
  readonly to: number | string;
  readonly header: boolean;
  readonly patienceMs: number;
  readonly identities: Readonly<Record<'anonymous' | 'certified', SecureContext>>;
}

export const NO_REPLY: Reply = { headers: [], body: Buffer.alloc(0) };
const MOST_BODY_BYTES = 4 << 20;

export async function send(errand: Errand): Promise<Reply> {
  const cleanUps: (() => void)[] = [];
  const silence = new Promise<Reply>((resolve) => {
    const timer = setTimeout(resolve, errand.patienceMs, NO_REPLY);
    cleanUps.push(() => clearTimeout(timer));
  });
  try {
    const exchange = errand.probe.door.udp ? exchangeDatagram : exchangeStream;
    return await Promise.race([silence, exchange(errand, (cleanUp) => cleanUps.push(cleanUp)).catch(() => NO_REPLY)]);
  } finally {
    for (const cleanUp of cleanUps.reverse()) cleanUp();
  }
}

type Finally = (cleanUp: () => void) => void;

/** Only a loopback address can be the socket's own. */
const sourceOf = ({ probe }: Errand): string => (probe.door.proxyProtocol === 'none' ? probe.client : LOOPBACK);

async function exchangeDatagram(errand: Errand, atLast: Finally): Promise<Reply> {
  const socket = createSocket('udp4').bind(0, sourceOf(errand));
  atLast(() => socket.close());
  socket.send(errand.mark, Number(errand.to), LOOPBACK);
  await once(socket, 'message');
  return { ...NO_REPLY, status: 200 };
}

async function exchangeStream(errand: Errand, atLast: Finally): Promise<Reply> {
  const { probe, to } = errand;
  const plain =
    typeof to === 'string'
      ? connect(to)
      : connect({ host: LOOPBACK, port: to, localAddress: sourceOf(errand), noDelay: true });
  atLast(() => plain.destroy());
  await once(
    plain.on('error', () => undefined),
    'connect',
  );
  if (errand.header) {
    const family = probe.client.includes(':') ? 6 : 4;
    const line = `PROXY TCP${family} ${probe.client} ${localAddressOf(probe.door, probe.client)} ${CLIENT_PORT} ${portOf(probe.door)}\r\n`;
    await new Promise((resolve) => plain.write(line, resolve));
  }
  if (!probe.tls) return (probe.http2 ? overHttp2 : overHttp1)(plain, errand, atLast);
  const socket = connectTls({
    socket: plain,
    servername: probe.sni,
    rejectUnauthorized: false,
    ALPNProtocols: probe.http2 ? ['h2', 'http/1.1'] : ['http/1.1'],
    secureContext: errand.identities[probe.certificate ? 'certified' : 'anonymous'],
  });
  atLast(() => socket.destroy());
  await once(
    socket.on('error', () => undefined),
    'secureConnect',
  );
  const [serial, http2] = [socket.getPeerX509Certificate()?.serialNumber, socket.alpnProtocol === 'h2'];
  return { ...(await (http2 ? overHttp2 : overHttp1)(socket, errand, atLast)), serial, http2 };
}

async function bodyOf(stream: Readable): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((size += chunk.length) > MOST_BODY_BYTES) break;
    }
  } catch {
    // What came before the break is compared.
  }
  return Buffer.concat(chunks).subarray(0, MOST_BODY_BYTES);
}

async function overHttp1(socket: Socket, { probe, mark }: Errand): Promise<Reply> {
  const headers = [...probe.headers, [PROBE_HEADER, mark]].flat();
  const request = requestHttp1({
    createConnection: () => socket,
    method: probe.method,
    path: probe.target,
    headers,
    insecureHTTPParser: true,
    maxHeaderSize: 1 << 20,
  });
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request.on('response', resolve).on('upgrade', resolve).on('error', reject).end(probe.body);
  });
  const body = response.statusCode === 101 ? NO_REPLY.body : await bodyOf(response);
  return { status: response.statusCode, headers: headerLinesOf(response.rawHeaders), body };
}

async function overHttp2(socket: Socket, { probe, mark }: Errand, atLast: Finally): Promise<Reply> {
  const session = connectHttp2(`${probe.tls ? 'https' : 'http'}://${LOOPBACK}`, { createConnection: () => socket });
  atLast(() => session.destroy());
  const lines = probe.headers.filter(([name]) => name !== 'connection' && name !== 'upgrade');
  const stream = session
    .on('error', () => undefined)
    .request(
      {
        ...Object.fromEntries(lines.map(([name, value]) => [name === 'host' ? ':authority' : name, value])),
        ':method': probe.method,
        ':path': probe.target,
        [PROBE_HEADER]: mark,
      },
      { endStream: !probe.body },
    );
  if (probe.body) stream.end(probe.body);
  const head = await new Promise<IncomingHttpHeaders>((resolve, reject) => {
    stream.on('response', resolve).on('error', reject).on('close', reject);
  });
  const headers = Object.entries(head).flatMap(([name, values = []]) =>
    [values].flat().map((value) => [name, String(value)] as const),
  );
  return { status: Number(head[':status']), headers, body: await bodyOf(stream) };
}
