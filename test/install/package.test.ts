// Installs the package as its users do, in a folder outside the checkout.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';

const SITE = 'server { listen 80; location / { proxy_pass http://127.0.0.1:3000; } }';
const CONSUMER = `
import { InputError, translate, type Verdict } from 'envoy-migrate';

const { config, report } = translate(${JSON.stringify(SITE)}, { format: 'json' });
const verdicts: Verdict[] = report.directives.map(({ verdict }) => verdict);
let refused = false;
try {
  // @ts-expect-error The types know the formats.
  translate('', { format: 'toml' });
} catch (error) {
  refused = error instanceof InputError;
}
console.log(JSON.stringify({ listeners: JSON.parse(config).static_resources.listeners.length, verdicts, refused }));
`;

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const tsc = resolve('node_modules/typescript/bin/tsc');
const scratch = mkdtempSync(join(tmpdir(), 'envoy-migrate-install-'));
const clone = join(scratch, 'clone');
// What `npm run` adds would lend the checkout's own tools to the install.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_.*prefix)/.test(name)),
  ),
  PATH: process.env.PATH?.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
  npm_config_prefer_offline: 'true',
};

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

function folder(): string {
  const made = mkdtempSync(join(scratch, 'user-'));
  writeFileSync(join(made, 'site.conf'), SITE);
  return made;
}

function expectCommand(cwd: string, command: string): void {
  expect(run(cwd, command, '--version').trim()).toBe(version);
  expect(run(cwd, command, 'site.conf')).toContain('port_value: 3000');
}

beforeAll(() => {
  mkdirSync(clone);
  const files = run('.', 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter((name) => name && existsSync(name))) cpSync(file, join(clone, file));
  run(clone, 'git', 'init', '--quiet');
  run(clone, 'git', 'add', '.');
  run(clone, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '--quiet', '-m', 'Test');
  run(clone, 'npm', 'pack', '--pack-destination', scratch);
});

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe.each([
  ['the tarball', join(scratch, `envoy-migrate-${version}.tgz`)],
  ['a git URL', `git+${pathToFileURL(clone).href}`],
])('from %s', (_, origin) => {
  it('installs the command globally', () => {
    const home = folder();
    run(home, 'npm', 'install', '--global', '--prefix', home, origin);
    expectCommand(home, join(home, 'bin/envoy-migrate'));
  });

  it('installs the command and the typed library as a dependency', () => {
    const home = folder();
    writeFileSync(join(home, 'package.json'), '{ "private": true, "type": "module" }');
    writeFileSync(join(home, 'consumer.ts'), CONSUMER);
    run(home, 'npm', 'install', origin);
    expectCommand(home, join(home, 'node_modules/.bin/envoy-migrate'));

    run(home, process.execPath, tsc, '--strict', '--module', 'nodenext', '--target', 'es2022', 'consumer.ts');
    const printed = JSON.parse(run(home, process.execPath, 'consumer.js'));
    expect(printed).toEqual({ listeners: 1, verdicts: expect.arrayContaining(['mapped']), refused: true });
  });
});
