// Finds the configurations of a fleet, each with its settings.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { diskFiles } from '../input/disk.js';
import { InputError } from '../input/error.js';
import { realPath } from '../output/write.js';
import type { Skipped } from '../report/fleet.js';
import { joinFragments } from './fragments.js';
import { includedBy } from './includes.js';
import { isInside, pathFrom } from './paths.js';
import { expandFolders, readProject, unshared, type Project, type ProjectSource } from './project-file.js';
import { checkSettings, mergeSettings, movePaths, PROJECT_FILE, type Settings } from './settings.js';
import { REASONS, surveyFolder, type Candidate, type Survey } from './survey.js';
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
  const survey = surveyFolder(first, { top, output: bounds.output, readsProjects: project !== false });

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
  const snippets = [...skipped].flatMap(([path, reason]) => (reason === REASONS.snippet ? [path] : []));
  const byPath = new Map(candidates.map((candidate) => [candidate.path, candidate]));
  const loose = [...byPath.keys(), ...snippets].filter((path) => !taken.has(realPath(path)));
  for (const files of joinFragments(loose.sort())) {
    const members = files.flatMap((path) => byPath.get(path) ?? []);
    const first = members.find(({ path }) => basename(path) === 'haproxy.cfg') ?? members[0];
    if (!first) continue;
    for (const path of files) taken.add(realPath(path));
    found.push([first, take({ name: first.path, files, settings: first.project.settings })]);
  }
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
