// Everything that the package ships: the bundles, the type declarations and the code cache.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';

const node = (...args) => execFileSync(process.execPath, args, { stdio: ['ignore', 2, 2] });

rmSync('dist', { recursive: true, force: true });
node('.ci/bundle.mjs');
node('node_modules/typescript/bin/tsc');

// Loading the cache takes time too, so it holds only the code that most translations run.
const USUAL = [
  ['haproxy-tutorial/haproxy.cfg'],
  ['haproxy-routing/haproxy.cfg', '--format', 'json'],
  ['nginx-tutorial/nginx.conf'],
  ['nginx-https/nginx.conf'],
];
for (const [sample, ...flags] of USUAL)
  execFileSync(process.execPath, ['.ci/code-cache.mjs', `fixtures/${sample}`, ...flags], { stdio: 'pipe' });
