// Peels the PROXY protocol and TLS off a connection to a stand-in, and hands it to the server for its version of HTTP.
import { constants } from 'node:crypto';
import { once } from 'node:events';
import type { Server as HttpServer } from 'node:http';
import type { Http2Server } from 'node:http2';
import { connect, type AddressInfo, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer, type TLSSocket } from 'node:tls';
import ipaddr from 'ipaddr.js';
import { LOOPBACK } from './ports.js';

/** How a connection came to a stand-in. */
export interface Arrival {
  readonly upstream: string;
  readonly proxyProtocol?: string;
  readonly tls?: boolean;
  readonly serverName?: string;
  readonly clientCertificate?: boolean;
}

const V2_SIGNATURE = '\r\n\r\n\0\r\nQUIT\n';
const TLS_HANDSHAKE = 0x16;

/** The header's length, and the client that it names. */
function readProxyHeader(start: Buffer): { length: number; text: string } | undefined {
  const text = start.toString('latin1');
  if (text.startsWith('PROXY ')) return { length: text.indexOf('\n') + 1, text: `v1 for ${text.split(' ')[2]}` };
  if (!text.startsWith(V2_SIGNATURE) || start.length < 16) return undefined;
  const size = { 1: 4, 2: 16 }[start.readUInt8(13) >> 4];
  const client =
    size && start.length >= 16 + size ? ipaddr.fromByteArray([...start.subarray(16, 16 + size)]) : 'nobody';
  return { length: 16 + start.readUInt16BE(14), text: `v2 for ${client.toString()}` };
}

/**
 * Node's servers read a socket's handle directly, past what was read ahead to tell the protocol. So each has a loopback
 * port of its own, and connections are relayed there.
 */
export class Layers {
  private readonly tls: Server;
  /** By the two ports of the relaying connection. */
  private readonly arrivals = new Map<string, Arrival>();

  /** `bundle` is a certificate and its key. */
  constructor(
    bundle: string,
    private readonly http1: HttpServer,
    private readonly http2: Http2Server,
  ) {
    const options = {
      // A resumed session does not show the name that the proxy sent.
      secureOptions: constants.SSL_OP_NO_TICKET,
      requestCert: true,
      rejectUnauthorized: false,
      ALPNProtocols: ['h2', 'http/1.1'],
      noDelay: true,
      cert: bundle,
      key: bundle,
    };
    this.tls = createTlsServer(options, (socket) => this.decrypted(socket));
  }

  async open(): Promise<void> {
    for (const server of [this.tls, this.http1, this.http2]) await once(server.listen(0, LOOPBACK), 'listening');
  }

  close(): void {
    for (const server of [this.tls, this.http1, this.http2]) server.close();
  }

  /** Takes the socket that one of the servers was given. */
  arrivalOf({ remotePort, localPort }: Pick<Socket, 'remotePort' | 'localPort'>): Arrival {
    return this.arrivals.get(`${remotePort} ${localPort}`) ?? { upstream: '' };
  }

  /** Waits for the first bytes. A health check sends none. */
  accept(socket: Socket, arrival: Arrival): void {
    socket.on('error', () => socket.destroy());
    socket.once('data', (start: Buffer) => this.sniff(socket, start, arrival));
  }

  private sniff(socket: Socket, start: Buffer, arrival: Arrival): void {
    if (!start.length) return this.accept(socket, arrival);
    const header = arrival.proxyProtocol ? undefined : readProxyHeader(start);
    if (header) return this.sniff(socket, start.subarray(header.length), { ...arrival, proxyProtocol: header.text });
    const isHttp2 = start.toString('latin1').startsWith('PRI * HTTP/2');
    const server = start[0] === TLS_HANDSHAKE && !arrival.tls ? this.tls : isHttp2 ? this.http2 : this.http1;
    const { port } = server.address() as AddressInfo;
    socket.pause();
    const inner = connect({ host: LOOPBACK, port, noDelay: true }, () => {
      this.arrivals.set(`${inner.localPort} ${port}`, arrival);
      inner.write(start);
      socket.pipe(inner).pipe(socket);
    });
    inner.on('error', () => socket.destroy());
    socket.on('close', () => inner.destroy());
  }

  private decrypted(socket: TLSSocket): void {
    const { servername } = socket as { servername?: string | false };
    const clientCertificate = socket.getPeerX509Certificate() !== undefined;
    this.accept(socket, {
      ...this.arrivalOf(socket),
      tls: true,
      serverName: servername || undefined,
      clientCertificate,
    });
  }
}
