// Compares what a fleet translates to with its golden files, and runs its route tests.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../input/error.js';
import { writeFiles, type OutputFile } from '../output/write.js';
import { unwaivedLosses } from '../report/digest.js';
import { plural } from '../report/words.js';
import { configFile, generatedFiles, isOurs, isRoutesFile, ownerOf, routesFile } from './artifacts.js';
import { goldenDiff } from './golden-diff.js';
import { failureOf, translateJob, type Translated } from './job.js';
import { pathFrom } from './paths.js';
import { planFleet, type FleetOptions, type Job, type Plan } from './plan.js';
import { runRouteTests, type Outcome } from './route-tests.js';

export interface CheckOptions extends FleetOptions {
  /** The output of a batch. Left out: the golden files stand beside their sources. */
  readonly golden?: string;
  /** Rewrites the golden files, and removes those that no source has. */
  readonly update?: boolean;
}

export interface GoldenCase {
  readonly name: string;
  /** Gives a message or a unified diff for each problem, and so nothing if all is well. */
  run(): string[];
}

export interface Checked {
  readonly name: string;
  /** The golden files, then each route test. */
  readonly outcomes: readonly Outcome[];
  readonly updated: readonly string[];
  /** Left out if it could not be translated. */
  readonly usedWaivers?: readonly string[];
}

const ORPHANS = 'orphaned files';

/** A case for each configuration below a folder, and one for orphaned files, to hand to a test runner. */
export function goldenSuite(dir: string, options: CheckOptions = {}): GoldenCase[] {
  const plan = planCheck(dir, options);
  const problemsOf = ({ outcomes }: Checked): string[] => outcomes.flatMap(({ problems }) => problems);
  return [
    ...plan.jobs.map((job) => ({ name: job.name, run: () => problemsOf(checkJob(job, plan, options.update)) })),
    { name: ORPHANS, run: () => problemsOf(checkOrphans(plan, options.update)) },
  ];
}

/** The plan, with each configuration in the format of its golden file unless another is asked for. */
export function planCheck(dir: string, { golden, update, ...options }: CheckOptions): Plan {
  if (golden !== undefined && !update && !existsSync(golden))
    throw new InputError('no such folder; make it with "batch", or with --update', { file: golden });
  const found = planFleet(dir, options, golden);
  const plan = found.bounds.output === found.folder ? planFleet(dir, options) : found;
  if (!plan.jobs.length && !plan.artifacts.length && !(golden && generatedFiles(golden, plan.folder).length))
    throw new InputError('no HAProxy or nginx configuration was found here', { file: dir });
  const has = (name: string, format: 'yaml' | 'json'): boolean =>
    existsSync(join(goldenFolder(plan), configFile(name, format)));
  const jobs = plan.jobs.map((job): Job => {
    const isJson = job.settings.format === undefined && has(job.name, 'json') && !has(job.name, 'yaml');
    return isJson ? { ...job, settings: { ...job.settings, format: 'json' } } : job;
  });
  return { ...plan, jobs };
}

const goldenFolder = ({ bounds, folder }: Plan): string => bounds.output ?? folder;

export function checkJob(job: Job, plan: Plan, update = false): Checked {
  const { name } = job;
  try {
    const translated = translateJob(job, plan);
    const folder = goldenFolder(plan);
    const changed = translated
      .render(job.settings.format ?? 'yaml', ['json'])
      .filter(({ path, content }) => readGolden(join(folder, path)) !== content);
    if (update)
      writeFiles(
        changed.map(({ path, content }) => ({ path: join(folder, path), content })),
        translated,
      );
    const problems = update ? [] : changed.map((file) => difference(file, folder, translated));
    return {
      name,
      outcomes: [
        { name: 'golden files', problems },
        ...strictness(job, translated),
        ...routeOutcomes(job, plan, translated),
      ],
      updated: update ? changed.map(({ path }) => path) : [],
      usedWaivers: translated.usedWaivers,
    };
  } catch (error) {
    return {
      name,
      outcomes: [{ name: 'translation', problems: [`${name}: ${failureOf(error).message}`] }],
      updated: [],
    };
  }
}

/** Git may have given it other line ends. */
function readGolden(path: string): string | undefined {
  return existsSync(path) ? readFileSync(path, 'utf8').replaceAll('\r\n', '\n') : undefined;
}

function difference(file: OutputFile, folder: string, { compilation }: Translated): string {
  const golden = readGolden(join(folder, file.path));
  if (golden === undefined) return `${file.path}: this golden file is missing; --update writes it`;
  return goldenDiff(file, golden, compilation.ledger.secrets);
}

function strictness({ name, settings }: Job, { compilation }: Translated): Outcome[] {
  if (!settings.strict) return [];
  const lost = unwaivedLosses(compilation.report).length;
  return [{ name: 'strict', problems: lost ? [`${name}: ${plural(lost, 'directive')} unmapped and not waived`] : [] }];
}

function routeOutcomes({ name }: Job, { folder }: Plan, { compilation }: Translated): Outcome[] {
  const file = routesFile(name);
  try {
    return existsSync(join(folder, file)) ? runRouteTests(join(folder, file), file, compilation) : [];
  } catch (error) {
    return [{ name: 'route tests', problems: [failureOf(error).message] }];
  }
}

export function checkOrphans(plan: Plan, update = false): Checked {
  const folder = goldenFolder(plan);
  const formats = new Map(plan.jobs.map(({ name, settings }) => [name, settings.format ?? 'yaml']));
  const isOrphan = (path: string): boolean => {
    const owner = ownerOf(pathFrom(folder, path)) ?? '';
    const format = formats.get(owner);
    return !format || path === join(folder, configFile(owner, format === 'yaml' ? 'json' : 'yaml'));
  };
  const goldens = plan.bounds.output
    ? generatedFiles(folder, plan.folder)
    : plan.artifacts.filter((path) => !isRoutesFile(path));
  const orphans = goldens.filter(isOrphan);
  const ours = new Set(orphans.filter(isOurs));
  if (update) for (const path of ours) rmSync(path);

  const tested = new Set(plan.jobs.map(({ name }) => join(plan.folder, routesFile(name))));
  const problems = [
    ...orphans
      .filter((path) => !(update && ours.has(path)))
      .map(
        (path) =>
          `${pathFrom(folder, path)}: orphaned, since no source translates to it; ${ours.has(path) ? '--update removes it' : 'remove, rename or exclude it'}`,
      ),
    ...plan.artifacts
      .filter((path) => isRoutesFile(path) && !tested.has(path))
      .map((path) => `${pathFrom(plan.folder, path)}: orphaned, since there is no source of that name to test`),
  ];
  return {
    name: ORPHANS,
    outcomes: [{ name: 'golden files and route tests', problems }],
    updated: update ? [...ours].map((path) => pathFrom(folder, path)) : [],
  };
}
