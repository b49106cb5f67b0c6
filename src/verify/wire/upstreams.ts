// The stand-in upstreams. Each takes HTTP/1, HTTP/2, TLS, the PROXY protocol and UDP, and notes what it is sent.
import { createHash } from 'node:crypto';
import { createSocket, type Socket as DatagramSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer as createHttpServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createHttp2Server, type Http2ServerRequest, type Http2ServerResponse } from 'node:http2';
import { createServer, type Server, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { headerValues, type HeaderLines, type Response } from '../../model/evaluate-request.js';
import { Layers, type Arrival } from './layers.js';
import { LOOPBACK } from './ports.js';

/** Ties a request to its probe, and a response to the request that it answers. */
export const PROBE_HEADER = 'x-verify-probe';
export const HIT_HEADER = 'x-verify-hit';

export const USUAL_ANSWER: Response = {
  status: 200,
  headers: [
    ['server', 'stand-in'],
    ['content-type', 'text/html'],
  ],
};
/** Long enough to be compressed. */
export const ANSWER_BODY = 'An answer from a stand-in upstream.\n'.repeat(60);

/** One request, as an upstream got it. */
export interface Hit extends Arrival {
  readonly id: string;
  readonly http2?: boolean;
  readonly method: string;
  readonly target: string;
  readonly headers: HeaderLines;
  readonly bodyBytes: number;
}

export function headerLinesOf(raw: readonly string[]): HeaderLines {
  return raw.flatMap((name, at): HeaderLines => (at % 2 ? [] : [[name.toLowerCase(), raw[at + 1] ?? '']]));
}

const BODY_PATIENCE_MS = 1000;
const WEBSOCKET_GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';

export class Upstreams {
  private readonly listening = new Map<string, { server: Server; datagrams?: DatagramSocket; sockets: Set<Socket> }>();
  private readonly expected = new Map<string, { answer?: Response; hits: Hit[] }>();
  private readonly unclaimed = new Map<string, Hit>();
  private readonly http1 = createHttpServer({
    insecureHTTPParser: true,
    requireHostHeader: false,
    keepAliveTimeout: 0,
    maxHeaderSize: 1 << 20,
  });
  private readonly layers: Layers;
  private count = 0;

  /** `bundle` is a certificate and its key. */
  constructor(bundle: string) {
    const http2 = createHttp2Server((request, response) => this.answer(request, response));
    this.layers = new Layers(bundle, this.http1, http2);
    this.http1.on('request', (request, response) => this.answer(request, response));
    this.http1.on('upgrade', (request, socket) => this.switchProtocols(request, socket));
    this.http1.on('clientError', (error, socket) => this.refuse(error, socket));
  }

  open(): Promise<void> {
    return this.layers.open();
  }

  close(): void {
    this.stop([...this.listening.keys()]);
    this.layers.close();
  }

  async listen(upstream: string, port: number, udp: boolean): Promise<void> {
    const sockets = new Set<Socket>();
    const server = createServer({ noDelay: true }, (socket) => {
      sockets.add(socket);
      socket.on('close', () => sockets.delete(socket));
      this.layers.accept(socket, { upstream });
    });
    await once(server.listen(port, LOOPBACK), 'listening');
    this.listening.set(upstream, {
      server,
      sockets,
      datagrams: udp ? this.listenForDatagrams(upstream, port) : undefined,
    });
  }

  /** From now on they refuse connections. */
  stop(upstreams: Iterable<string>): void {
    for (const upstream of upstreams) {
      const { server, datagrams, sockets = [] } = this.listening.get(upstream) ?? {};
      server?.close();
      datagrams?.close();
      for (const socket of sockets) socket.destroy();
      this.listening.delete(upstream);
    }
  }

  /** Returns the mark for a probe to carry. */
  expect(answer?: Response): string {
    const mark = `probe-${++this.count}`;
    this.expected.set(mark, { answer, hits: [] });
    return mark;
  }

  /** What reached an upstream for the probe. A request that lost its mark is known by the answer that it got. */
  collect(mark: string, answeredBy?: string): Hit[] {
    const hits = this.expected.get(mark)?.hits ?? [];
    const unmarked = this.unclaimed.get(answeredBy ?? '');
    this.expected.delete(mark);
    return unmarked ? [...hits, unmarked] : hits;
  }

  private note(mark: string | undefined, seen: Omit<Hit, 'id'>): { id: string; answer?: Response } {
    const hit = { ...seen, id: String(++this.count) };
    const expected = this.expected.get(mark ?? '');
    if (expected) expected.hits.push(hit);
    else this.unclaimed.set(hit.id, hit);
    return { id: hit.id, answer: expected?.answer };
  }

  private noteRequest(request: IncomingMessage | Http2ServerRequest, bodyBytes: number) {
    const { method = '', url: target = '', httpVersionMajor } = request;
    const headers = headerLinesOf(request.rawHeaders);
    const seen = {
      ...this.layers.arrivalOf(request.socket),
      http2: httpVersionMajor === 2,
      method,
      target,
      headers,
      bodyBytes,
    };
    return this.note(headerValues(headers, PROBE_HEADER)[0], seen);
  }

  private switchProtocols(request: IncomingMessage, socket: Duplex): void {
    const { id } = this.noteRequest(request, 0);
    const lines = ['HTTP/1.1 101 Switching Protocols', 'connection: upgrade', `upgrade: ${request.headers.upgrade}`];
    socket
      .on('error', () => undefined)
      .on('end', () => socket.end())
      .resume();
    const accept = createHash('sha1')
      .update(`${request.headers['sec-websocket-key']}${WEBSOCKET_GUID}`)
      .digest('base64');
    socket.write([...lines, `sec-websocket-accept: ${accept}`, `${HIT_HEADER}: ${id}`, '', ''].join('\r\n'));
  }

  private listenForDatagrams(upstream: string, port: number): DatagramSocket {
    const socket = createSocket('udp4', (message, sender) => {
      this.note(String(message), { upstream, method: 'UDP', target: '', headers: [], bodyBytes: 0 });
      socket.send(message, sender.port, sender.address);
    });
    return socket.on('error', () => undefined).bind(port, LOOPBACK);
  }

  private answer(request: IncomingMessage | Http2ServerRequest, response: ServerResponse | Http2ServerResponse): void {
    let bodyBytes = 0;
    request.on('error', () => undefined);
    request.on('data', (chunk: Buffer) => (bodyBytes += chunk.length));
    // nginx's auth_request announces the client's body and does not send it.
    const timer = setTimeout(() => reply(), BODY_PATIENCE_MS).unref();
    request.on('end', () => reply());
    const reply = (): void => {
      clearTimeout(timer);
      if (response.headersSent) return;
      const { id, answer = USUAL_ANSWER } = this.noteRequest(request, bodyBytes);
      response.statusCode = answer.status;
      for (const name of new Set(answer.headers.map(([one]) => one)))
        response.setHeader(
          name,
          answer.headers.flatMap(([one, value]) => (one === name ? value : [])),
        );
      response.setHeader(HIT_HEADER, id);
      response.setHeader('content-length', ANSWER_BODY.length);
      response.end(request.method === 'HEAD' ? '' : ANSWER_BODY);
    };
  }

  /** What a proxy sends need not be HTTP: nginx can put a decoded space in a target, and FastCGI is no HTTP at all. */
  private refuse(error: Error, socket: Duplex): void {
    const text = (error as { rawPacket?: Buffer }).rawPacket?.toString('latin1');
    const arrival = this.layers.arrivalOf(socket as Socket);
    if (!text) return void socket.destroy();
    const [, method = '', target = ''] = /^(\S+) (.*) HTTP\/1/.exec(text) ?? [];
    const { id } = this.note(/probe-\d+/.exec(text)?.[0], { ...arrival, method, target, headers: [], bodyBytes: 0 });
    socket.end(`HTTP/1.1 400 Bad Request\r\n${HIT_HEADER}: ${id}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n`);
  }
}
