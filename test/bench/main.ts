// Usage: npm run bench [-- translation | batch | limits | traffic]. Exits with 1 if a target is missed.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { batchFigures } from './batch.js';
import { KINDS } from './configs.js';
import { meetsTarget, TABLE_HEAD, tableRow, type Figure } from './figures.js';
import { limitFigures } from './limits.js';
import { trafficFigures } from './traffic.js';
import { translationFigures } from './translation.js';

async function* figures(folder: string, part: string | undefined): AsyncGenerator<Figure> {
  if (!part || part === 'translation') for (const kind of KINDS) yield* translationFigures(kind, folder);
  if (!part || part === 'batch') yield* batchFigures(folder);
  if (!part || part === 'limits') yield* limitFigures(folder);
  if (!part || part === 'traffic') yield* trafficFigures(folder);
}

const folder = mkdtempSync(join(tmpdir(), 'envoy-migrate-bench-'));
try {
  console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}\n\n${TABLE_HEAD}`);
  for await (const figure of figures(folder, process.argv[2])) {
    console.log(tableRow(figure));
    if (!meetsTarget(figure)) process.exitCode = 1;
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
