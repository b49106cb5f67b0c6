// A temporary folder and the programs that run in it. Neither outlives this process, however it ends.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const MOST_OUTPUT = 200_000;

/**
 * No handler runs on SIGKILL, so a shell waits for our end of a pipe to close. Each line that it reads is the list of
 * process groups that are then alive.
 */
const JANITOR = 'while read -r line; do groups=$line; done; for g in $groups; do kill -9 "-$g"; done; rm -rf "$0"';

export interface Running {
  /** The exit status; -1 if it was killed or could not start. */
  readonly ended: Promise<number>;
  readonly isAlive: () => boolean;
  /** Standard output and standard error so far. */
  readonly output: () => string;
}

export interface RunOptions {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
}

export class Sandbox {
  readonly folder = mkdtempSync(join(tmpdir(), 'envoy-migrate-'));
  private readonly children = new Map<ChildProcess, Promise<number>>();
  private readonly janitor = spawn('/bin/sh', ['-c', JANITOR, this.folder], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    env: { PATH: '/usr/bin:/bin' },
  });
  private readonly janitorEnded = once(this.janitor, 'close').catch(() => undefined);
  private closing?: Promise<void>;
  private interruption?: NodeJS.Signals;

  private constructor() {
    this.janitor.stdin.on('error', () => undefined);
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
  }

  static async with<Result>(work: (sandbox: Sandbox) => Promise<Result>): Promise<Result> {
    const sandbox = new Sandbox();
    try {
      return await work(sandbox);
    } finally {
      await sandbox.close();
    }
  }

  /** Returns the file's path. */
  write(name: string, content: string | Uint8Array): string {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  }

  start(program: string, args: readonly string[], { cwd = this.folder, env }: RunOptions = {}): Running {
    if (this.closing) throw new Error('the run was interrupted');
    const child = spawn(program, args, {
      cwd,
      // A group of its own, because the program may be a wrapper that starts the real one.
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
      // With no attempts, the C library's resolver sends nothing.
      env: { ...process.env, ...env, RES_OPTIONS: 'attempts:0' },
    });
    let output = '';
    const collect = (chunk: Buffer | Error): void => void (output = (output + String(chunk)).slice(-MOST_OUTPUT));
    child.on('error', collect);
    for (const stream of [child.stdout, child.stderr]) stream.on('data', collect);
    const ended = new Promise<number>((resolve) => {
      child.on('close', (status) => {
        this.children.delete(child);
        this.tellJanitor();
        resolve(status ?? -1);
      });
    });
    this.children.set(child, ended);
    this.tellJanitor();
    return { ended, isAlive: () => this.children.has(child), output: () => output };
  }

  async run(
    program: string,
    args: readonly string[],
    options?: RunOptions,
  ): Promise<{ status: number; output: string }> {
    const running = this.start(program, args, options);
    return { status: await running.ended, output: running.output() };
  }

  private tellJanitor(): void {
    this.janitor.stdin.write(`${[...this.children.keys()].map(({ pid }) => pid ?? '').join(' ')}\n`);
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.interruption ??= signal;
    void this.close();
  };

  private close(): Promise<void> {
    return (this.closing ??= (async () => {
      for (const { pid } of this.children.keys()) killGroup(pid);
      await Promise.all(this.children.values());
      this.janitor.stdin.end();
      await this.janitorEnded;
      rmSync(this.folder, { recursive: true, force: true });
      for (const signal of SIGNALS) process.off(signal, this.onSignal);
      // Ending by the same signal tells a calling shell that the run was interrupted.
      if (this.interruption) process.kill(process.pid, this.interruption);
    })());
  }
}

function killGroup(pid: number | undefined): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has ended by itself.
  }
}
