// The work of one thread of a batch. The threads share a counter, and each takes the next job when it is free.
import { join } from 'node:path';
import { writeFiles } from '../output/write.js';
import { fleetEntry, type FleetEntry } from '../report/fleet.js';
import type { ReportKind } from './artifacts.js';
import { failureOf, translateJob, type Fleet } from './job.js';
import type { Job } from './plan.js';

export interface Work extends Fleet {
  readonly jobs: readonly Job[];
  readonly output: string;
  readonly reports: readonly ReportKind[];
  readonly staging?: string;
  /** In shared memory: the index of the next job. */
  readonly counter: Int32Array;
}

export interface Converted {
  readonly index: number;
  readonly entry: FleetEntry;
  /** Left out if it failed. */
  readonly usedWaivers?: readonly string[];
}

/** Nothing once the jobs have run out. */
export function convertNext(work: Work): Converted | undefined {
  const index = Atomics.add(work.counter, 0, 1);
  const job = work.jobs[index];
  if (!job) return undefined;
  try {
    const { compilation, inputs, usedWaivers, render } = translateJob(job, work);
    const files = render(job.settings.format ?? 'yaml', work.reports);
    writeFiles(
      files.map(({ path, content }) => ({ path: join(work.output, path), content })),
      { inputs, staging: work.staging },
    );
    const entry = fleetEntry(
      job.name,
      compilation.report,
      compilation.model.listeners.length > 0,
      files.map(({ path }) => path),
    );
    // A name cut from the source would keep the whole text of its file alive.
    return structuredClone({ index, entry, usedWaivers });
  } catch (error) {
    return { index, entry: { name: job.name, ...failureOf(error) } };
  }
}
