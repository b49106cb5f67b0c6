// The worst time and memory over the inputs that are built to be expensive.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOSTILE, type Hostile } from '../hostile-inputs.js';
import { COMMAND, type Figure } from './figures.js';
import { lastPeak, recordingPeak } from './translation.js';

function cost(folder: string, { name, files, refusal }: Hostile): { name: string; seconds: number; megabytes: number } {
  for (const [file, text] of Object.entries(files())) writeFileSync(join(folder, file), text);
  const start = performance.now();
  const args = [...recordingPeak(folder), COMMAND, 'main'];
  const { status } = spawnSync(process.execPath, args, { cwd: folder, stdio: 'ignore', timeout: 120_000 });
  if (status !== (refusal ? 2 : 0)) throw new Error(`${name}: exit status ${status}`);
  return { name, seconds: (performance.now() - start) / 1000, megabytes: lastPeak(folder) };
}

export function* limitFigures(folder: string): Generator<Figure> {
  const costs = HOSTILE.map((hostile) => cost(folder, hostile));
  const slowest = costs.reduce((worst, one) => (one.seconds > worst.seconds ? one : worst));
  const largest = costs.reduce((worst, one) => (one.megabytes > worst.megabytes ? one : worst));
  const what = `limits: the worst of ${costs.length} hostile inputs`;
  yield { what: `${what}, in time`, value: slowest.seconds, unit: ' s', detail: slowest.name };
  yield { what: `${what}, in memory`, value: largest.megabytes, unit: ' MB', atMost: 1000, detail: largest.name };
}
