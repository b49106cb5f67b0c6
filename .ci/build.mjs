// Everything that the package ships: the bundles, the type declarations and the code cache.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';

const node = (...args) => execFileSync(process.execPath, args, { stdio: ['ignore', 2, 2] });

rmSync('dist', { recursive: true, force: true });
node('.ci/bundle.mjs');
node('node_modules/typescript/bin/tsc');

// The largest samples of each proxy, in both formats, reach most of the code that any translation does.
for (const name of ['haproxy.cfg', 'nginx.conf']) {
  const samples = readdirSync('fixtures')
    .map((folder) => `fixtures/${folder}/${name}`)
    .filter((path) => existsSync(path))
    .sort((one, other) => statSync(other).size - statSync(one).size);
  for (const [at, sample] of samples.slice(0, 4).entries())
    execFileSync(process.execPath, ['.ci/code-cache.mjs', sample, '--format', at % 2 ? 'json' : 'yaml'], {
      stdio: 'pipe',
    });
}
