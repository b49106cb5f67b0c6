// The command, real proxies and stand-in servers, all on loopback and gone when the test ends.
import { createHash, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { expect, vi } from 'vitest';
import type { Report } from '../../../src/report/report.js';
import { findProgram } from '../../../src/verify/programs.js';
import { Sandbox, type Running } from '../../../src/verify/sandbox.js';

const WEBSOCKET_KEY = Buffer.alloc(16).toString('base64');

export const eventually = <Result>(check: () => Result | Promise<Result>): Promise<Result> =>
  vi.waitFor(check, { timeout: 30_000, interval: 100 });

export class Rig {
  private readonly servers: Server[] = [];
  private readonly sockets: Socket[] = [];

  private constructor(readonly sandbox: Sandbox) {}

  static with(work: (rig: Rig) => Promise<void>): Promise<void> {
    return Sandbox.with(async (sandbox) => {
      // nginx's workers are not root.
      chmodSync(sandbox.folder, 0o755);
      const rig = new Rig(sandbox);
      try {
        await work(rig);
      } finally {
        for (const socket of rig.sockets) socket.destroy();
        for (const server of rig.servers) server.close();
      }
    });
  }

  path(name: string): string {
    return join(this.sandbox.folder, name);
  }

  read(name: string): string {
    return readFileSync(this.path(name), 'utf8');
  }

  command(...args: string[]): Promise<{ status: number; output: string }> {
    return this.sandbox.run(process.execPath, [resolve('dist/cli.cjs'), ...args]);
  }

  async translate(file: string, text: string, ...flags: string[]): Promise<Report> {
    this.sandbox.write(file, text);
    const { status, output } = await this.command(file, '--report', 'report.json', ...flags);
    expect(status, output).toBe(0);
    return JSON.parse(this.read('report.json')) as Report;
  }

  async envoy(file: string, port: number, ...flags: string[]): Promise<Running> {
    const quick = ['--concurrency', '1', '--disable-hot-restart', '--file-flush-interval-msec', '50'];
    return listening(this.sandbox.start(findProgram('envoy'), ['-c', file, ...quick, ...flags]), port);
  }

  async oldProxy(source: 'nginx' | 'haproxy', text: string, port: number): Promise<Running> {
    const file = this.sandbox.write(`old-${source}.conf`, text);
    const nginx = ['-p', this.sandbox.folder, '-e', 'stderr', '-c', file, '-g', 'daemon off; pid nginx.pid;'];
    return listening(this.sandbox.start(findProgram(source), source === 'nginx' ? nginx : ['-db', '-f', file]), port);
  }

  async serve(server: Server): Promise<number> {
    this.servers.push(server.on('connection', (socket: Socket) => this.keep(socket)));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  }

  keep(socket: Socket): Socket {
    this.sockets.push(socket.on('error', () => undefined));
    return socket;
  }

  /** Answers with its name and what it was sent, and echoes a WebSocket's bytes. */
  upstream(name: string): Promise<number> {
    const server = http.createServer(({ url, headers }, response) =>
      response.end(JSON.stringify({ name, url, headers })),
    );
    server.on('upgrade', (_, socket) => {
      const accept = createHash('sha1').update(`${WEBSOCKET_KEY}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64');
      socket.write('HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: websocket\r\n');
      socket.write(`sec-websocket-accept: ${accept}\r\n\r\n`);
      socket.pipe(socket);
    });
    return this.serve(server);
  }

  /** Resolves to a function that sends a text through the open tunnel and gives what comes back. */
  async webSocket(port: number, path = '/'): Promise<(text: string) => Promise<string>> {
    const headers = { connection: 'upgrade', upgrade: 'websocket', 'sec-websocket-key': WEBSOCKET_KEY };
    const request = http.get({ host: '127.0.0.1', port, path, headers, agent: false });
    request.on('response', ({ statusCode }) => request.destroy(new Error(`answered ${statusCode}, not 101`)));
    const [, socket] = (await once(request, 'upgrade', { signal: AbortSignal.timeout(10_000) })) as [unknown, Socket];
    this.keep(socket);
    return async (text) => {
      socket.write(text);
      return String(await once(socket, 'data', { signal: AbortSignal.timeout(10_000) }));
    };
  }
}

export async function listening(running: Running, port: number): Promise<Running> {
  await eventually(async () => {
    if (!running.isAlive()) return;
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
  expect(running.isAlive(), running.output()).toBe(true);
  return running;
}

/** The first of `count` free ports in a row, below those that the kernel hands out. */
export async function freePorts(count = 1): Promise<number> {
  const first = randomInt(20_000, 30_000);
  for (let port = first; port < first + count; port++) {
    const server = createServer().listen(port, '127.0.0.1');
    const isFree = await once(server, 'listening').then(Boolean, () => false);
    if (!isFree) return freePorts(count);
    await once(server.close(), 'close');
  }
  return first;
}

export interface Answer {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: string;
}

/** With a `servername`, over TLS. `localAddress` picks the client's address. */
export async function get(port: number, path: string, options: https.RequestOptions = {}): Promise<Answer> {
  const settings = { host: '127.0.0.1', port, path, agent: false, rejectUnauthorized: false, ...options };
  const request = (options.servername ? https : http).get({ ...settings, signal: AbortSignal.timeout(10_000) });
  const [response] = (await once(request, 'response')) as [http.IncomingMessage];
  return { status: response.statusCode ?? 0, headers: response.headers, body: (await response.toArray()).join('') };
}

export const seenBy = ({ body }: Answer): { name: string; url: string; headers: Record<string, string> } =>
  JSON.parse(body) as ReturnType<typeof seenBy>;

/** Requests without pause, on a kept connection and on new ones, until the returned function is called. */
export function steadyRequests(port: number, path = '/'): () => Promise<{ served: number; failures: string[] }> {
  const result = { served: 0, failures: [] as string[] };
  const kept = new http.Agent({ keepAlive: true, maxSockets: 1 });
  let deadline = Date.now() + 100_000;
  const loops = [kept, false as const].map(async (agent) => {
    while (Date.now() < deadline) {
      const outcome = await get(port, path, { agent }).then(({ status }) => status, String);
      if (outcome === 200) result.served++;
      else result.failures.push(String(outcome));
      await new Promise((done) => setTimeout(done, 2));
    }
  });
  return async () => {
    deadline = 0;
    await Promise.all(loops);
    kept.destroy();
    return result;
  };
}

/** The source with the report's edits made, as a person would make them. Each directive has a line of its own. */
export function edited(text: string, { notices }: Report): string {
  const edits = new Map(notices.filter(({ kind }) => kind === 'edit').map((one) => [one.line, one.replacement]));
  return text
    .split('\n')
    .flatMap((line, at) => edits.get(at + 1) ?? [line])
    .join('\n');
}
