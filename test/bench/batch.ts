// What a batch costs: in time against one translation, and in memory against a smaller batch.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hundredLines, manySites } from './configs.js';
import { COMMAND, interleaved, ratio, type Figure } from './figures.js';
import { milliseconds, peakMegabytes } from './translation.js';

/** Both kinds in turn, of 1 to 20 sites, which is 100 lines on average. */
function writeFleet(folder: string, count: number): string[] {
  for (let at = 0; at < count; at++) {
    const [kind, name] = at % 2 ? (['nginx', 'nginx.conf'] as const) : (['haproxy', 'haproxy.cfg'] as const);
    mkdirSync(join(folder, `fleet-${count}/${at}`), { recursive: true });
    writeFileSync(
      join(folder, `fleet-${count}/${at}`, name),
      manySites(kind, 1 + ((at >> 1) % 20), { proxy: 8000 + at }),
    );
  }
  return [COMMAND, 'batch', `fleet-${count}`, '-o', `fleet-${count}-out`];
}

export function* batchFigures(folder: string): Generator<Figure> {
  writeFileSync(join(folder, 'single'), hundredLines('haproxy'));
  const fleet = writeFleet(folder, 160);
  const time = interleaved(5, {
    batch: () => milliseconds(folder, process.execPath, ...fleet),
    single: () => milliseconds(folder, process.execPath, COMMAND, 'single'),
  });
  yield ratio('batch: 160 configurations, against one of 100 lines', { atMost: 30 }, time.batch, time.single);

  // Each thread has a heap of its own, so their number is held the same.
  const peak = (count: number): number => peakMegabytes(folder, ...writeFleet(folder, count), '--jobs', '2');
  yield ratio('batch: 2,000 configurations against 500, in memory', { atMost: 1.25 }, [peak(2000)], [peak(500)], 'MB');
}
