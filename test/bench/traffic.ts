// How fast Envoy serves what the command wrote, under wrk on loopback.
import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { handWritten, KINDS, manySites, simpleSite, upstreamNginx, type Ports } from './configs.js';
import { COMMAND, interleaved, type Figure } from './figures.js';

const ROUNDS = 7;
const SECONDS = 2;
const STARTUP_SECONDS = 180;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

function rate(port: number, site = 0): number {
  const args = ['-t1', '-c16', `-d${SECONDS}s`, '-H', `Host: site${site}.test`, `http://127.0.0.1:${port}/app/page`];
  const printed = execFileSync('wrk', args, { encoding: 'utf8' });
  if (/Non-2xx|Socket errors/.test(printed)) throw new Error(`some requests failed:\n${printed}`);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(printed)?.[1]);
}

class Servers {
  private readonly running: ChildProcess[] = [];

  constructor(
    private readonly folder: string,
    private readonly upstream: number,
  ) {}

  async startUpstream(): Promise<void> {
    writeFileSync(join(this.folder, 'upstream.conf'), upstreamNginx(this.upstream));
    await this.start(this.upstream, 'nginx', '-p', this.folder, '-c', 'upstream.conf', '-e', 'stderr');
  }

  /** Gives the port of a new Envoy with one worker. */
  async startEnvoy(config: (ports: Ports) => string): Promise<number> {
    const proxy = await freePort();
    writeFileSync(join(this.folder, 'envoy.json'), config({ proxy, upstream: this.upstream }));
    const args = ['-c', 'envoy.json', '--concurrency', '1', '--disable-hot-restart', '-l', 'error'];
    await this.start(proxy, process.env.ENVOY ?? 'envoy', ...args);
    return proxy;
  }

  async stop(): Promise<void> {
    const alive = this.running.splice(0).filter((child) => child.kill('SIGKILL'));
    await Promise.all(alive.map((child) => once(child, 'exit')));
  }

  private async start(port: number, program: string, ...args: string[]): Promise<void> {
    const child = spawn(program, args, { cwd: this.folder, stdio: ['ignore', 'ignore', 'inherit'] });
    this.running.push(child);
    const deadline = Date.now() + STARTUP_SECONDS * 1000;
    while (child.exitCode === null && Date.now() < deadline) {
      const signal = AbortSignal.timeout(5000);
      if (await fetch(`http://127.0.0.1:${port}/`, { signal, redirect: 'manual' }).catch(() => undefined)) return;
      await sleep(200);
    }
    throw new Error(`${program} did not start`);
  }
}

function translated(source: string, ...flags: string[]): string {
  const args = [COMMAND, '-', '--format', 'json', '--quiet', ...flags];
  return execFileSync(process.execPath, args, { input: source, encoding: 'utf8', maxBuffer: 1 << 28 });
}

function ratio(what: string, value: number, base: number, atLeast?: number): Figure {
  return {
    what,
    value: value / base,
    unit: '×',
    atLeast,
    detail: `${value.toFixed(0)} / ${base.toFixed(0)} requests/s`,
  };
}

async function simpleSites(servers: Servers): Promise<Figure[]> {
  const measuring = async (config: (ports: Ports) => string): Promise<() => number> => {
    const port = await servers.startEnvoy(config);
    return () => rate(port);
  };
  const rates = interleaved(ROUNDS, {
    minimal: await measuring(handWritten),
    haproxy: await measuring((ports) => translated(simpleSite('haproxy', ports))),
    nginx: await measuring((ports) => translated(simpleSite('nginx', ports))),
    lua: await measuring((ports) => translated(simpleSite('nginx', ports, true))),
    native: await measuring((ports) => translated(simpleSite('nginx', ports, true), '--no-lua')),
  });
  return [
    ...KINDS.map((kind) => ratio(`${kind}: a simple site, against a minimal Envoy`, rates[kind], rates.minimal, 0.8)),
    ratio('nginx: a site with the Lua step for paths, against `--no-lua`', rates.lua, rates.native),
  ];
}

export async function* trafficFigures(folder: string): AsyncGenerator<Figure> {
  const lastSite = KINDS.map((kind) => async (servers: Servers): Promise<Figure[]> => {
    const port = await servers.startEnvoy((ports) => translated(manySites(kind, 5000, ports)));
    const { first, last } = interleaved(ROUNDS, { first: () => rate(port), last: () => rate(port, 4999) });
    return [ratio(`${kind}: the last of 5,000 sites, against the first`, last, first, 0.9)];
  });
  for (const measure of [simpleSites, ...lastSite]) {
    const servers = new Servers(folder, await freePort());
    try {
      await servers.startUpstream();
      yield* await measure(servers);
    } finally {
      await servers.stop();
    }
  }
}
