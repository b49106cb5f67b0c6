import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { writeFiles } from '../output/write.js';
import { REPORT_KINDS, reportFile, SUMMARY_FILE } from '../project/artifacts.js';
import type { Checked } from '../project/check.js';
import type { Plan } from '../project/plan.js';
import { staleLine } from '../report/fleet.js';
import { plural, printable } from '../report/words.js';
import { workerStarter } from './batch.js';
import { withFleetOptions, type FleetFlags } from './fleet-options.js';
import { settingsOf } from './project-options.js';

interface Flags extends FleetFlags {
  readonly golden?: string;
  readonly update?: boolean;
  readonly junit?: string;
}

export function defineCheck(program: Command): void {
  const check = program
    .command('check')
    .description('compare the configurations in a folder with their golden files, and run their route tests')
    .argument('<dir>', 'as for batch')
    .option('--golden <dir>', 'the output of a batch (default: the golden files stand beside their sources)')
    .option('-u, --update', 'rewrite the golden files, and remove orphaned ones')
    .option('--junit <file>', 'also write the results as JUnit XML');
  withFleetOptions(check).action(run);
}

const problemsOf = ({ outcomes }: Checked): string[] => outcomes.flatMap(({ problems }) => problems);

function print(stream: NodeJS.WriteStream, text: string): void {
  stream.write(`${text.replace(/[^\n\t]+/g, printable)}\n`);
}

async function run(dir: string, flags: Flags): Promise<void> {
  const [{ checkJob, checkOrphans, planCheck }, { staleWaivers }, { renderJunit }] = await Promise.all([
    import('../project/check.js'),
    import('../project/job.js'),
    import('../project/junit.js'),
  ]);
  const { golden, update } = flags;
  const plan = planCheck(dir, { ...settingsOf(flags), golden, update });
  const checked = plan.jobs.map((job) => tell(checkJob(job, plan, update), flags));
  const results = [...checked, tell(checkOrphans(plan, update), { ...flags, verbose: false })];
  if (update) await refreshBatch(plan);
  if (flags.junit) {
    const inputs = plan.jobs.flatMap(({ files }) => files);
    writeFiles([{ path: flags.junit, content: renderJunit(results) }], { inputs });
  }

  for (const stale of staleWaivers(
    plan,
    checked.map(({ usedWaivers }) => usedWaivers),
  ))
    print(process.stderr, `warning  ${staleLine(stale)}`);
  const problems = results.flatMap(problemsOf).length;
  const updated = update ? `, ${plural(results.flatMap((one) => one.updated).length, 'file')} updated` : '';
  if (!flags.quiet)
    print(
      process.stderr,
      `${plural(checked.length, 'configuration')} checked${updated}: ${plural(problems, 'problem')}`,
    );
  if (problems) process.exitCode = 1;
}

function tell(result: Checked, { quiet, verbose }: Flags): Checked {
  const problems = problemsOf(result);
  for (const problem of problems) print(process.stdout, problem);
  if (!quiet) for (const path of result.updated) print(process.stderr, `updated  ${path}`);
  if (verbose && !problems.length) print(process.stderr, `ok  ${result.name}`);
  return result;
}

/** A batch's pages and summary would otherwise still show the old state. */
async function refreshBatch(plan: Plan): Promise<void> {
  const { output } = plan.bounds;
  if (output === undefined || !existsSync(join(output, SUMMARY_FILE))) return;
  const { runBatch } = await import('../project/batch.js');
  const reports = REPORT_KINDS.filter((kind) =>
    plan.jobs.some(({ name }) => existsSync(join(output, reportFile(name, kind)))),
  );
  await runBatch(plan, output, { reports, startWorker: await workerStarter() });
}
