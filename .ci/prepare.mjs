// What npm runs after an install in a checkout, before packing, and in the clone that it makes of a git URL.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { env } = process;
const npm = (...args) => execFileSync(process.execPath, [env.npm_execpath, ...args], { stdio: ['ignore', 2, 2] });

/**
 * npm runs `npm install` in its clone, and passes `--global` on. That installs no dependency, and leaves a link to the
 * clone where the package is about to be unpacked, so that the package would vanish with the clone.
 */
function mendGlobalInstall() {
  const place = join(
    env.npm_config_global_prefix,
    process.platform === 'win32' ? '' : 'lib',
    'node_modules',
    env.npm_package_name,
  );
  const isLinked = existsSync(place) && realpathSync(place) === realpathSync('.');
  if (!isLinked || !/_cacache[\\/]tmp[\\/]git-clone/.test(realpathSync('.'))) return;
  unlinkSync(place);
  mkdirSync(place);
}

// In its clone npm runs this twice, and marks the first time, which is still inside that `npm install`.
if (!env._PACOTE_NO_PREPARE_ || !/git-clone/.test(process.cwd())) {
  if (env.npm_config_global_prefix) mendGlobalInstall();
  if (!existsSync('node_modules/esbuild'))
    npm(
      'ci',
      '--ignore-scripts',
      '--global=false',
      '--location=project',
      '--prefix=.',
      '--include=dev',
      '--dry-run=false',
    );
  await import('./build.mjs');
}
