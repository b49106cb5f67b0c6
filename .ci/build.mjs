// Everything that the package ships: the bundles, the type declarations and the code cache.
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';

const node = (...args) => execFileSync(process.execPath, args, { stdio: ['ignore', 2, 2] });

// For a global install from git, npm prepares a clone without having installed anything in it.
if (!existsSync('node_modules/esbuild')) {
  const local = ['--global=false', '--location=project', '--prefix=.', '--include=dev'];
  node(process.env.npm_execpath, 'ci', '--ignore-scripts', ...local);
}

rmSync('dist', { recursive: true, force: true });
node('.ci/bundle.mjs');
node('node_modules/typescript/bin/tsc');
