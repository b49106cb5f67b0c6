// Folders of files for a test, and the built command to run on them.
import { spawnSync, type SpawnSyncReturns } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

export const COMMAND = resolve('dist/cli.cjs');

export const haproxy = (rules = '', port = 9001): string => `defaults
  mode http
frontend web
  bind :8080
${rules}
  default_backend app
backend app
  server one 127.0.0.1:${port}
`;

export const site = (name: string, rules = ''): string =>
  `server {\n  listen 8080;\n  server_name ${name};\n  location / {\n    proxy_pass http://127.0.0.1:9001;\n${rules}\n  }\n}\n`;

export type Ran = Pick<SpawnSyncReturns<string>, 'status' | 'stdout' | 'stderr'>;

export interface Folder {
  readonly path: string;
  write(files: Record<string, string>): void;
  read(file: string): string;
  /** Every file below, by its path from there. */
  contents(below: string): Record<string, string>;
  /** The words of the command line, split at spaces. */
  run(line: string, env?: Record<string, string>): Ran;
  /** A line for the shell, in which `em` is the command. */
  shell(line: string): Ran;
}

export function folderWith(initial: Record<string, string>): Folder {
  const path = mkdtempSync(join(tmpdir(), 'envoy-migrate-test-'));
  onTestFinished(() => rmSync(path, { recursive: true }));
  const read = (file: string): string => readFileSync(join(path, file), 'utf8');
  const write: Folder['write'] = (files) => {
    for (const [file, content] of Object.entries(files)) {
      mkdirSync(dirname(join(path, file)), { recursive: true });
      writeFileSync(join(path, file), content);
    }
  };
  write(initial);
  return {
    path,
    write,
    read,
    contents(below) {
      const names = readdirSync(join(path, below), { recursive: true, encoding: 'utf8' }).sort();
      const files = names.filter((name) => statSync(join(path, below, name)).isFile());
      return Object.fromEntries(files.map((name) => [name, read(join(below, name))]));
    },
    shell: (line) =>
      spawnSync('sh', ['-c', `em() { "$NODE" "$COMMAND" "$@"; }; ${line}`], {
        cwd: path,
        encoding: 'utf8',
        env: { ...process.env, NODE: process.execPath, COMMAND },
      }),
    run: (line, env) =>
      spawnSync(process.execPath, [COMMAND, ...line.split(' ')], {
        cwd: path,
        encoding: 'utf8',
        env: { ...process.env, ...env },
      }),
  };
}
