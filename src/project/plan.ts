// Finds the configurations of a fleet, each with its settings. A project file rules its folder, down to the next one.
import { existsSync, statSync, type Dirent } from 'node:fs';
import { join } from 'node:path';
import picomatch from 'picomatch';
import { diskFiles } from '../input/disk.js';
import { InputError } from '../input/error.js';
import { realPath } from '../output/write.js';
import type { Skipped } from '../report/fleet.js';
import { entriesOf, isArtifact } from './artifacts.js';
import { includedBy } from './includes.js';
import { expandFolders, readProject, unshared, type Project, type ProjectSource } from './project-file.js';
import { recognise } from './recognise.js';
import {
  checkSettings,
  isInside,
  mergeSettings,
  movePaths,
  pathFrom,
  PROJECT_FILE,
  type Settings,
} from './settings.js';
import { viewFrom, type Bounds } from './view.js';

export interface FleetOptions extends Omit<Settings, 'waivers'> {
  /** A project file other than the folder's own. False: read none. */
  readonly project?: string | false;
}

/** One configuration to translate. */
export interface Job {
  /** From the fleet's folder. Its outputs are named after this. */
  readonly name: string;
  /** Absolute, in order. */
  readonly files: readonly string[];
  readonly settings: Settings;
}

export interface Plan {
  /** Absolute, with links followed. */
  readonly folder: string;
  readonly bounds: Bounds;
  readonly jobs: readonly Job[];
  readonly skipped: readonly Skipped[];
  /** The folder is only a part of its project. */
  readonly isPart: boolean;
  /** The golden files and route tests that stand among the sources. */
  readonly artifacts: readonly string[];
}

interface Candidate {
  readonly path: string;
  readonly real: string;
  readonly isMain: boolean;
  readonly project: Project;
}

interface Survey {
  readonly top: string;
  readonly output?: string;
  readonly readsProjects: boolean;
  readonly projects: Project[];
  readonly candidates: Candidate[];
  readonly skipped: Map<string, string>;
  readonly artifacts: string[];
}

const REASONS = {
  embedded: 'It holds a configuration among other text.',
  snippet: 'It is no configuration on its own, and none includes it.',
  outside: 'It is a link that leads out of the folder, or nowhere.',
  unreadable: 'It cannot be read.',
};

/** `output` is a folder that is not searched. */
export function planFleet(dir: string, { project, ...options }: FleetOptions, output?: string): Plan {
  if (!diskFiles.list(dir)) throw new InputError('no such folder, or it cannot be read', { file: dir });
  const top = realPath(dir);
  const own = project
    ? realPath(project)
    : project === undefined && existsSync(join(top, PROJECT_FILE)) && join(top, PROJECT_FILE);
  const first: Project = own
    ? readProject(own, top)
    : { folder: top, sources: [], discover: true, exclude: [], settings: {} };
  // A project file that is kept elsewhere speaks of the folder all the same.
  const bounds = { folders: [...new Set([top, first.folder])], output: output && realPath(output) };
  const survey: Survey = {
    top,
    output: bounds.output,
    readsProjects: project !== false,
    projects: [first],
    candidates: [],
    skipped: new Map(),
    artifacts: [],
  };
  visit(top, first, excluder(first), survey);

  const given = movePaths(options, realPath);
  const sources = chooseSources(survey, given, bounds);
  const jobs = sources
    .filter(({ name }) => isInside(top, name))
    .map(({ name, files, settings }) => ({ name: pathFrom(top, name), files, settings }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  for (const { settings } of jobs) checkSettings(settings);
  const twin = jobs.find(({ name }, at) => name === jobs[at + 1]?.name);
  if (twin)
    throw new InputError('two configurations have this name, and would write to one output', {
      file: join(dir, twin.name),
    });
  const skipped = [...survey.skipped].map(([path, reason]) => ({ file: pathFrom(top, path), reason }));
  return { folder: top, bounds, jobs, skipped, isPart: isAbove(first, top), artifacts: survey.artifacts };
}

const isAbove = ({ folder }: Project, top: string): boolean => folder !== top && isInside(folder, top);

function excluder({ folder, exclude }: Project): (path: string) => boolean {
  if (!exclude.length) return () => false;
  const matches = picomatch(exclude.map((pattern) => pattern.replace(/\/$/, '')));
  return (path) => matches(pathFrom(folder, path));
}

function visit(folder: string, project: Project, isExcluded: (path: string) => boolean, survey: Survey): void {
  for (const entry of entriesOf(folder)) {
    const path = join(folder, entry.name);
    if (path === survey.output || isExcluded(path)) continue;
    try {
      if (!entry.isDirectory()) consider(path, entry, project, survey);
      else if (!survey.readsProjects || !existsSync(join(path, PROJECT_FILE))) visit(path, project, isExcluded, survey);
      else {
        const inner = readProject(join(path, PROJECT_FILE), survey.top);
        survey.projects.push(inner);
        const isExcludedInside = excluder(inner);
        visit(path, inner, (one) => isExcluded(one) || isExcludedInside(one), survey);
      }
    } catch (error) {
      if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
      survey.skipped.set(path, REASONS.unreadable);
    }
  }
}

function consider(path: string, entry: Dirent, project: Project, survey: Survey): void {
  if (isArtifact(path)) return void survey.artifacts.push(path);
  if (!project.discover) return;
  const real = entry.isSymbolicLink() ? realPath(path) : path;
  if (!isInside(survey.top, real) || !existsSync(real)) return void survey.skipped.set(path, REASONS.outside);
  if (!statSync(real).isFile()) return;
  const likeness = recognise(path);
  if (likeness === 'main' || likeness === 'site')
    survey.candidates.push({ path, real, project, isMain: likeness === 'main' });
  else if (likeness !== 'other') survey.skipped.set(path, REASONS[likeness]);
}

/** The listed sources, and those of the found files that are no part of another. */
function chooseSources(
  { top, projects, candidates, skipped }: Survey,
  given: Settings,
  bounds: Bounds,
): ProjectSource[] {
  const parts = new Set<string>();
  const take = ({ name, files, settings }: ProjectSource): ProjectSource => {
    const merged = mergeSettings(settings, given);
    const [main = name] = files;
    const included = includedBy(main, viewFrom(main, merged, bounds), merged.env);
    for (const part of included) if (part !== realPath(main)) parts.add(part);
    return { name, files, settings: merged };
  };
  const chosen = new Map(
    projects.map((project) => [
      project,
      project.sources.map((one) => take({ ...one, files: expandFolders(one.files) })),
    ]),
  );
  const taken = new Set([...chosen.values()].flat().flatMap(({ files }) => files.map(realPath)));
  const found: [Candidate, ProjectSource][] = [];
  const rank = ({ isMain, path, real }: Candidate): number => (isMain ? 0 : 2) + (path === real ? 0 : 1);
  for (const candidate of candidates.toSorted((a, b) => rank(a) - rank(b))) {
    const { path, real, project } = candidate;
    if (parts.has(real) || taken.has(real)) continue;
    taken.add(real);
    found.push([candidate, take({ name: path, files: [path], settings: project.settings })]);
  }
  for (const [{ real, project }, source] of found) if (!parts.has(real)) chosen.get(project)?.push(source);
  for (const path of skipped.keys()) if (parts.has(realPath(path)) || taken.has(realPath(path))) skipped.delete(path);
  return [...chosen].flatMap(([project, sources]) =>
    sources.length === 1 && !(project.discover && isAbove(project, top))
      ? sources.map((one) => ({ ...one, settings: unshared(one.settings) }))
      : sources,
  );
}
