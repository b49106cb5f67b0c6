// Translates one configuration of a fleet. The result depends on nothing but its settings and the files in its view.
import { basename, resolve } from 'node:path';
import { diskFiles } from '../input/disk.js';
import { InputError } from '../input/error.js';
import type { Source } from '../options.js';
import { renderConfig } from '../output/config.js';
import { readPatch } from '../output/patch-file.js';
import { realPath, type OutputFile } from '../output/write.js';
import { compile, type Compilation } from '../pipeline.js';
import type { Failure, StaleWaiver } from '../report/fleet.js';
import { renderReport, reportFormat } from '../report/render.js';
import { maskShapes } from '../report/secret-shapes.js';
import { parseWaiver, ruleLabel, type Waiver } from '../report/waiver.js';
import { configFile, reportFile, type ReportKind } from './artifacts.js';
import { isInside, pathFrom } from './paths.js';
import type { Job, Plan } from './plan.js';
import { projectWaiver } from './settings.js';
import { viewFrom, type View } from './view.js';

export type Fleet = Pick<Plan, 'folder' | 'bounds'>;

export interface Translated {
  readonly compilation: Compilation;
  /** Absolute paths of all that was read. */
  readonly inputs: readonly string[];
  /** The places of the waivers that cover a loss. */
  readonly usedWaivers: readonly string[];
  /** The configuration and its reports, with paths from the fleet's folder. */
  render(format: 'yaml' | 'json', reports: readonly ReportKind[]): OutputFile[];
}

const flagPlace = (label: string): string => `--waive ${label}`;

export function translateJob({ name, files, settings }: Job, { folder, bounds }: Fleet): Translated {
  const { waive = [], waivers = [], patch = [], ...options } = settings;
  const view = viewFrom(files[0] ?? name, settings, bounds);
  const places = new Map<Waiver, string>([
    ...waive.map((label) => [flagWaiver(label, folder, view), flagPlace(label)] as const),
    ...waivers.map(
      (rule) => [projectWaiver(rule, view.locate, rule.file && pathFrom(view.base, rule.file)), rule.place] as const,
    ),
  ]);
  const patchName = (path: string): string => (isInside(folder, path) ? pathFrom(view.base, path) : basename(path));
  const compilation = compile(
    files.map((path) => sourceOf(pathFrom(view.base, path), view.files.read(pathFrom(view.base, path)))),
    {
      ...options,
      root: view.root,
      mapPaths: view.mapPaths,
      files: view.files,
      waive: [...places.keys()],
      patches: patch.map((path) => readPatch(sourceOf(patchName(path), diskFiles.read(path)))),
    },
  );
  const { report, ledger, bootstrap, workspace } = compilation;
  return {
    compilation,
    inputs: [...report.filesRead.map(view.locate), ...patch],
    usedWaivers: [...ledger.usedWaivers].flatMap((waiver) => places.get(waiver) ?? []),
    render(format, reports) {
      const config = renderConfig(bootstrap, report, format);
      const output = (): typeof config => (format === 'yaml' ? config : renderConfig(bootstrap, report));
      const subject = { report, ledger, sources: workspace.read, folder: pathFrom(folder, view.base), output };
      const paths = reports.map((kind) => reportFile(name, kind));
      return [
        { path: configFile(name, format), content: config.text },
        ...paths.map((path) => ({ path, content: renderReport(reportFormat(path), subject) })),
      ];
    },
  };
}

function sourceOf(file: string, content: Source['content'] | undefined): Source {
  if (content === undefined)
    throw new InputError('no such file inside the folder or a mapped path, or it cannot be read', { file });
  return { file, content };
}

/** Many configurations have a file of the same name, so here a place means one file: from the fleet's folder or from here. */
function flagWaiver(label: string, folder: string, view: View): Waiver {
  const [, file, position] = /^(.+?)(:\d+(?::\d+)?)$/.exec(label) ?? [];
  if (file === undefined) return { ...parseWaiver(label), isMeantFor: () => false };
  const meant = [resolve(folder, file), realPath(file)];
  const atPosition = parseWaiver(`file${position}`);
  return {
    label,
    covers: (directive, around) =>
      atPosition.covers({ ...directive, file: 'file' }, around) && meant.includes(view.locate(directive.file)),
    isMeantFor: () => false,
  };
}

/** Anything that stops one configuration, a fault of ours too, leaves the others to go on. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof InputError))
    return { status: 'failed', message: `internal error: ${maskShapes(String(error))}` };
  return { status: error.code === 'template' ? 'template' : 'failed', message: maskShapes(error.message) };
}

/** `used` has each job's used waivers, or nothing if it failed: its waivers may well be needed. */
export function staleWaivers({ jobs, isPart }: Plan, used: readonly (readonly string[] | undefined)[]): StaleWaiver[] {
  const declared = ({ settings: { waive = [], waivers = [] } }: Job): [string, string][] => [
    ...waive.map((label): [string, string] => [flagPlace(label), label]),
    ...waivers
      .filter(({ shared }) => !(shared && isPart))
      .map((rule): [string, string] => [rule.place, ruleLabel({ ...rule, file: undefined })]),
  ];
  const needed = new Set(jobs.flatMap((job, at) => used[at] ?? declared(job).map(([place]) => place)));
  return [...new Map(jobs.flatMap(declared))]
    .filter(([place]) => !needed.has(place))
    .map(([place, waiver]) => ({ place, waiver }));
}
