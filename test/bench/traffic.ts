// How fast Envoy serves what the command wrote, under wrk on loopback.
import { execFile, execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { SourceKind } from '../../src/input/detect.js';
import { handWritten, KINDS, manySites, simpleSite, upstreamNginx, type Ports, type Variant } from './configs.js';
import { COMMAND, ratio, type Figure } from './figures.js';

const ROUNDS = 9;
const SECONDS = 1;
const STARTUP_SECONDS = 180;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Envoy has the last core to itself, and wrk shares the first with the upstream. */
const onCore = (which: 'first' | 'last', ...command: string[]): [string, string[]] => [
  'taskset',
  ['-c', String(which === 'first' ? 0 : availableParallelism() - 1), ...command],
];

interface Envoy {
  readonly port: number;
  readonly pid?: number;
}

function coreSeconds(pid: number | undefined): number {
  const ofThread = (id: string): number => parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8')) / 1e9;
  return readdirSync(`/proc/${pid}/task`).reduce((sum, id) => sum + ofThread(id), 0);
}

/** For each second that Envoy ran. By the clock, a slow wrk or upstream would make all configurations look alike. */
async function rate({ port, pid }: Envoy, site = 0): Promise<number> {
  const before = coreSeconds(pid);
  const args = ['-t1', '-c16', `-d${SECONDS}s`, '-H', `Host: site${site}.test`, `http://127.0.0.1:${port}/app/page`];
  const { stdout } = await promisify(execFile)(...onCore('first', 'wrk', ...args));
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`some requests failed:\n${stdout}`);
  return Number(/(\d+) requests in/.exec(stdout)?.[1]) / (coreSeconds(pid) - before);
}

class Servers {
  private readonly running: ChildProcess[] = [];

  constructor(
    private readonly folder: string,
    private readonly upstream: number,
  ) {}

  async startUpstream(): Promise<void> {
    writeFileSync(join(this.folder, 'upstream.conf'), upstreamNginx(this.upstream));
    await this.start(
      this.upstream,
      ...onCore('first', 'nginx', '-p', this.folder, '-c', 'upstream.conf', '-e', 'stderr'),
    );
  }

  /** With one worker. */
  async startEnvoy(config: (ports: Ports) => string): Promise<Envoy> {
    const proxy = await freePort();
    writeFileSync(join(this.folder, 'envoy.json'), config({ proxy, upstream: this.upstream }));
    const args = ['-c', 'envoy.json', '--concurrency', '1', '--disable-hot-restart', '-l', 'error'];
    await this.start(proxy, ...onCore('last', process.env.ENVOY ?? 'envoy', ...args));
    return { port: proxy, pid: this.running.at(-1)?.pid };
  }

  async stop(): Promise<void> {
    const alive = this.running.splice(0).filter((child) => child.kill('SIGKILL'));
    await Promise.all(alive.map((child) => once(child, 'exit')));
  }

  private async start(port: number, program: string, args: string[]): Promise<void> {
    const child = spawn(program, args, { cwd: this.folder, stdio: ['ignore', 'ignore', 'inherit'] });
    this.running.push(child);
    const deadline = Date.now() + STARTUP_SECONDS * 1000;
    while (child.exitCode === null && Date.now() < deadline) {
      const signal = AbortSignal.timeout(5000);
      if (await fetch(`http://127.0.0.1:${port}/`, { signal, redirect: 'manual' }).catch(() => undefined)) return;
      await sleep(200);
    }
    throw new Error(`${args.join(' ')} did not start`);
  }
}

function translated(source: string, ...flags: string[]): string {
  const args = [COMMAND, '-', '--format', 'json', '--quiet', ...flags];
  return execFileSync(process.execPath, args, { input: source, encoding: 'utf8', maxBuffer: 1 << 28 });
}

function rates(what: string, rounds: readonly (readonly [value: number, base: number])[], atLeast?: number): Figure {
  const [values, bases] = [rounds.map(([value]) => value), rounds.map(([, base]) => base)];
  return ratio(what, { atLeast }, values, bases, 'requests/s');
}

/** Both are under load at once, so a busy moment weighs on them alike. */
async function sideBySide(envoy: Envoy, base: Envoy): Promise<[number, number][]> {
  const rounds: [number, number][] = [];
  while (rounds.length < ROUNDS) rounds.push(await Promise.all([rate(envoy), rate(base)]));
  return rounds;
}

async function simpleSites(servers: Servers): Promise<Figure[]> {
  const start = (kind: SourceKind, variant?: Variant, ...flags: string[]): Promise<Envoy> =>
    servers.startEnvoy((ports) => translated(simpleSite(kind, ports, variant), ...flags));
  const minimal = await servers.startEnvoy(handWritten);
  const figures: Figure[] = [];
  for (const kind of KINDS) {
    const rounds = await sideBySide(await start(kind), minimal);
    figures.push(rates(`${kind}: a simple site, against a minimal Envoy`, rounds, 0.8));
  }
  const plain = await sideBySide(await start('nginx', 'keepsRedirects'), minimal);
  const lua = await sideBySide(await start('nginx', 'swapsPrefix'), await start('nginx', 'swapsPrefix', '--no-lua'));
  return [
    ...figures,
    rates('nginx: the same with `proxy_redirect off`', plain),
    rates('nginx: a site with the Lua step for paths, against `--no-lua`', lua),
  ];
}

export async function* trafficFigures(folder: string): AsyncGenerator<Figure> {
  const lastSite = KINDS.map((kind) => async (servers: Servers): Promise<Figure[]> => {
    const envoy = await servers.startEnvoy((ports) => translated(manySites(kind, 5000, ports)));
    // One process serves both, so these take turns.
    const rounds: [number, number][] = [];
    while (rounds.length < 2 * ROUNDS) rounds.push([await rate(envoy, 4999), await rate(envoy)]);
    return [rates(`${kind}: the last of 5,000 sites, against the first`, rounds, 0.9)];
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
