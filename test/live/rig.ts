// Real Envoy between a test and upstreams of its own, all on loopback.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { findProgram } from '../../src/verify/programs.js';
import { Sandbox } from '../../src/verify/sandbox.js';
import { lowered } from '../envoy/models.js';

class Rig {
  readonly upstreams = [];

  constructor(readonly sandbox) {}

  get socket() {
    return `${this.sandbox.folder}/front.sock`;
  }

  /** Answers with its own port, unless `handle` answers first. It keeps the requests that it has read in `seen`. */
  async upstream(handle = undefined, tls = undefined) {
    const seen = [];
    const server = (tls ? createSecureServer : createServer)(tls ?? {}, (incoming, response) => {
      let size = 0;
      incoming.on('data', (chunk) => (size += chunk.length));
      incoming.on('end', () => {
        seen.push({
          method: incoming.method,
          url: incoming.url,
          headers: incoming.headers,
          size,
          sni: incoming.socket.servername,
        });
        handle?.(incoming, response);
        if (!response.writableEnded) response.end(String(port));
      });
    });
    server.on('upgrade', (_, socket) => {
      socket.write('HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n');
      socket.on('error', () => undefined).pipe(socket);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const { port } = server.address();
    const upstream = { port, seen, stop: () => server.close().closeAllConnections() };
    this.upstreams.push(upstream);
    return upstream;
  }

  /** The listener is moved to a unix socket, on which a PROXY protocol header gives each client its address. */
  async start(listener, options = {}) {
    const { bootstrap } = lowered(
      { ...listener, addresses: [{ kind: 'unix', path: this.socket }], proxyProtocol: true },
      options,
    );
    await this.run(bootstrap);
  }

  async run(bootstrap) {
    const config = this.sandbox.write('envoy.json', JSON.stringify(bootstrap));
    const args = ['-c', config, '--concurrency', '1', '--disable-hot-restart', '--file-flush-interval-msec', '20'];
    const envoy = this.sandbox.start(findProgram('envoy'), args);
    while (envoy.isAlive() && !envoy.output().includes('starting workers')) await sleep(30);
    expect(
      envoy.isAlive(),
      envoy
        .output()
        .replace(/^[^]*?\[critical\]/, '')
        .slice(0, 1200),
    ).toBe(true);
    expect(envoy.output()).not.toContain('Using deprecated');
  }

  connect(client = '127.0.0.1') {
    const socket = connect(this.socket);
    socket.write(`PROXY TCP4 ${client} 127.0.0.1 40000 80\r\n`);
    return socket;
  }

  async send(path, { client, body, ...options } = {}) {
    const outgoing = request({
      path,
      method: body ? 'POST' : 'GET',
      createConnection: () => this.connect(client),
      ...options,
    });
    const [response] = await once(outgoing.end(body), 'response');
    outgoing.on('error', () => undefined);
    const text = Buffer.concat(await response.toArray()).toString();
    return { status: response.statusCode, headers: response.headers, text, from: Number(text) };
  }
}

export function withRig(work) {
  return Sandbox.with(async (sandbox) => {
    const rig = new Rig(sandbox);
    try {
      await work(rig);
    } finally {
      for (const upstream of rig.upstreams) upstream.stop();
    }
  });
}
