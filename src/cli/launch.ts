// The installed command. It runs the bundle of main.ts from V8's code cache, which saves most of the start-up time.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const [bundle, cache] = [join(__dirname, 'main.cjs'), join(__dirname, 'main.cache')];

/** Exported for the build, which makes the cache from it. A cache of another version of Node is ignored. */
export const script = new Script(readFileSync(bundle, 'latin1'), {
  filename: bundle,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});

/** Many modules import these and few runs call them, so they are loaded on first use. */
const SLOW_TO_LOAD = ['node:child_process', 'node:crypto', 'node:v8'];

function load(name: string): unknown {
  const loaded = (): Record<PropertyKey, unknown> => module.require(name);
  return SLOW_TO_LOAD.includes(name) ? new Proxy({}, { get: (_, member) => loaded()[member] }) : loaded();
}

(script.runInThisContext() as (require: typeof load) => void)(load);
