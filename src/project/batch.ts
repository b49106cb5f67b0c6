import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Worker } from 'node:worker_threads';
import { InputError } from '../input/error.js';
import { realPath, writeFiles } from '../output/write.js';
import { summarise, type FleetEntry, type FleetSummary } from '../report/fleet.js';
import { renderFleetPage } from '../report/html/fleet-page.js';
import { generatedFiles, INDEX_FILE, isOurs, ownerOf, SUMMARY_FILE, type ReportKind } from './artifacts.js';
import { convertNext, type Converted, type Work } from './convert.js';
import { staleWaivers } from './job.js';
import { pathFrom } from './paths.js';
import type { Plan } from './plan.js';

export interface BatchOptions {
  readonly reports: readonly ReportKind[];
  /** By default one for each core, if there is enough to do. */
  readonly threads?: number;
  /** Starts a thread that posts the results of `convertNext(work)` until there are none. */
  startWorker(work: Work): Worker;
  onProgress?(entry: FleetEntry, done: number): void;
}

/** Fewer are done before another thread has started. */
const JOBS_FOR_A_THREAD = 16;

export async function runBatch(plan: Plan, out: string, options: BatchOptions): Promise<FleetSummary> {
  const output = prepare(out, plan.folder);
  const staging = stagingFor(output);
  const { folder, bounds, jobs } = plan;
  const counter = new Int32Array(new SharedArrayBuffer(4));
  const results = await convertAll(
    { folder, bounds, jobs, output, reports: options.reports, staging, counter },
    options,
  );
  const entries = jobs.map(
    ({ name }, at): FleetEntry =>
      results[at]?.entry ?? { name, status: 'failed', message: 'its thread ended early, perhaps out of memory' },
  );
  const summary = summarise(
    entries,
    staleWaivers(
      plan,
      results.map((result) => result.usedWaivers),
    ),
    plan.skipped,
  );
  removeLeftovers(output, folder, entries);
  writeFiles(
    [
      { path: join(output, INDEX_FILE), content: renderFleetPage(summary) },
      { path: join(output, SUMMARY_FILE), content: `${JSON.stringify(summary, undefined, 2)}\n` },
    ],
    { staging, inputs: jobs.flatMap(({ files }) => files) },
  );
  if (staging) rmSync(staging, { recursive: true });
  return summary;
}

function prepare(out: string, folder: string): string {
  if (realPath(out) === folder)
    throw new InputError('the output needs a folder of its own; to write beside the sources, use "check --update"', {
      file: out,
    });
  try {
    mkdirSync(out, { recursive: true });
  } catch {
    throw new InputError('cannot make this folder', { file: out });
  }
  return realPath(out);
}

/** Files are written elsewhere where a rename can bring them in, so that not even a kill leaves a part of one here. */
function stagingFor(output: string): string | undefined {
  const probe = join(output, '.envoy-migrate.tmp');
  let staging: string | undefined;
  try {
    staging = mkdtempSync(join(tmpdir(), 'envoy-migrate-'));
    writeFiles([{ path: probe, content: '' }], { staging });
    rmSync(probe);
    return staging;
  } catch {
    if (staging) rmSync(staging, { recursive: true });
    return undefined;
  }
}

async function convertAll(work: Work, { threads, startWorker, onProgress }: BatchOptions): Promise<Converted[]> {
  const results: Converted[] = [];
  let done = 0;
  const collect = (result: Converted): void => {
    results[result.index] = result;
    onProgress?.(result.entry, ++done);
  };
  const wanted = threads ?? Math.min(availableParallelism(), Math.ceil(work.jobs.length / JOBS_FOR_A_THREAD));
  const workers = Array.from({ length: Math.min(wanted, work.jobs.length) - 1 }, () => startWorker(work));
  // The job of a thread that dies has no result, and is recorded as failed.
  const ended = workers.map(
    (worker) =>
      new Promise((end) =>
        worker
          .on('message', collect)
          .on('error', () => undefined)
          .on('exit', end),
      ),
  );
  for (let result = convertNext(work); result; result = convertNext(work)) {
    collect(result);
    await setImmediate();
  }
  await Promise.all(ended);
  return results;
}

/** Removes what an earlier batch wrote and this one did not. A configuration that failed keeps its old files. */
function removeLeftovers(output: string, folder: string, entries: readonly FleetEntry[]): void {
  const written = new Set(entries.flatMap(({ outputs = [] }) => outputs));
  const failed = new Set(entries.filter(({ outputs }) => !outputs).map(({ name }) => name));
  const isLeft = (name: string): boolean => !written.has(name) && !failed.has(ownerOf(name) ?? '');
  const leftovers = generatedFiles(output, folder).filter((path) => isLeft(pathFrom(output, path)) && isOurs(path));
  for (const path of leftovers) rmSync(path);
}
