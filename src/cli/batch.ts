import { realpathSync } from 'node:fs';
import { InvalidArgumentError, type Command } from 'commander';
import { InputError } from '../input/error.js';
import { REPORT_KINDS, type ReportKind } from '../project/artifacts.js';
import type { BatchOptions } from '../project/batch.js';
import type { Work } from '../project/convert.js';
import { renderFleetText, type FleetEntry } from '../report/fleet.js';
import { printable } from '../report/words.js';
import { tuneEngine } from './engine.js';
import { withFleetOptions, type FleetFlags } from './fleet-options.js';
import { settingsOf } from './project-options.js';

interface Flags extends FleetFlags {
  readonly output: string;
  readonly reports?: ReportKind[];
  readonly jobs?: number;
}

const THREAD_COMMAND = 'batch-thread';

export function defineBatch(program: Command): void {
  const batch = program
    .command('batch')
    .description('translate every configuration found in a folder')
    .argument('<dir>', 'searched for HAProxy and nginx configurations by their content')
    .requiredOption('-o, --output <dir>', 'gets the same folders, with a configuration and reports for each source')
    .option(
      '--reports <list>',
      `the reports besides json, of ${REPORT_KINDS.slice(1).join(', ')} (default: html)`,
      reportKinds,
    )
    .option('-j, --jobs <count>', 'how many to translate at once (default: one for each core)', count);
  withFleetOptions(batch).action(run);
  program.command(THREAD_COMMAND, { hidden: true }).action(serve);
}

function reportKinds(text: string): ReportKind[] {
  const wanted = ['json', ...text.split(',')];
  const kinds = REPORT_KINDS.filter((kind) => wanted.includes(kind));
  if (kinds.length < new Set(wanted).size) throw new InvalidArgumentError(`Allowed are ${REPORT_KINDS.join(', ')}.`);
  return kinds;
}

function count(text: string): number {
  if (!/^[1-9]\d{0,2}$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1 to 999.');
  return Number(text);
}

async function run(dir: string, flags: Flags): Promise<void> {
  const [{ planFleet }, { runBatch }] = await Promise.all([
    import('../project/plan.js'),
    import('../project/batch.js'),
  ]);
  const plan = planFleet(dir, settingsOf(flags), flags.output);
  if (!plan.jobs.length) throw new InputError('no HAProxy or nginx configuration was found here', { file: dir });
  tuneEngine('batch');
  const summary = await runBatch(plan, flags.output, {
    reports: flags.reports ?? ['json', 'html'],
    threads: flags.jobs,
    startWorker: await workerStarter(),
    onProgress: progress(plan.jobs.length, flags),
  });
  if (!flags.quiet) process.stderr.write(renderFleetText(summary));
  const lossy = summary.configurations.filter(({ unmapped }, at) => plan.jobs[at]?.settings.strict && unmapped?.length);
  for (const { name } of lossy)
    process.stderr.write(`strict  ${printable(name)}: something is unmapped and not waived\n`);
  if (lossy.length || summary.totals.failed || summary.totals.template) process.exitCode = 1;
}

/** A thread runs this same program, so it needs no bundle of its own. */
export async function workerStarter(): Promise<BatchOptions['startWorker']> {
  const { Worker } = await import('node:worker_threads');
  return (workerData) => new Worker(realpathSync(process.argv[1] ?? ''), { argv: [THREAD_COMMAND], workerData });
}

async function serve(): Promise<void> {
  const [{ parentPort, workerData }, { convertNext }] = await Promise.all([
    import('node:worker_threads'),
    import('../project/convert.js'),
  ]);
  if (!parentPort) throw new InputError(`"${THREAD_COMMAND}" is for the threads of "batch"`);
  const work = workerData as Work;
  for (let result = convertNext(work); result; result = convertNext(work)) parentPort.postMessage(result);
}

/** A terminal gets one line that counts up, and a log a line for each tenth. Failures are shown as they come. */
function progress(total: number, { quiet, verbose }: Flags): (entry: FleetEntry, done: number) => void {
  const { stderr } = process;
  const live = stderr.isTTY && !quiet && process.env.TERM !== 'dumb';
  return ({ name, status, message, outputs }, done) => {
    const counter = `[${done}/${total}]`;
    const isNews = !outputs || verbose || (!quiet && !live && (done % Math.ceil(total / 10) === 0 || done === total));
    const line = isNews ? `${printable(`${counter} ${status}  ${name}${outputs ? '' : `: ${message}`}`)}\n` : '';
    if (live) stderr.write(`\r\x1b[K${line}${done < total ? counter : ''}`);
    else if (line) stderr.write(line);
  };
}
