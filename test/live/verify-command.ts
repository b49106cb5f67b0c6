// Runs the built command as a user would, with a temporary folder of its own.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import type { Verification } from '../../src/verify/result.js';

export interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
  readonly result?: Verification;
}

export interface Launch {
  readonly child: ChildProcess;
  /** The command's TMPDIR. */
  readonly temporary: string;
  readonly outcome: Promise<Outcome>;
}

/** A folder with these files, which goes when the test ends. */
export function folderWith(files: Readonly<Record<string, string>>): string {
  const folder = mkdtempSync(join(tmpdir(), 'verify-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

export function launchVerify(args: readonly string[], cwd = '.'): Launch {
  const home = folderWith({});
  const [temporary, report] = [join(home, 'tmp'), join(home, 'result.json')];
  mkdirSync(temporary);
  const child = spawn(process.execPath, [resolve('dist/cli.cjs'), 'verify', ...args, '--report', report], {
    cwd,
    env: { ...process.env, TMPDIR: temporary },
  });
  const outcome = Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]).then(
    ([stdout, stderr]) => {
      const result = existsSync(report) ? (JSON.parse(readFileSync(report, 'utf8')) as Verification) : undefined;
      return { status: child.exitCode, stdout, stderr, result };
    },
  );
  return { child, temporary, outcome };
}

export const runVerify = (args: readonly string[], cwd?: string): Promise<Outcome> => launchVerify(args, cwd).outcome;
