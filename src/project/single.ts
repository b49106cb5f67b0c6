// A project file's say in the translation of one configuration.
import { resolve } from 'node:path';
import { InputError } from '../input/error.js';
import type { TranslateOptions } from '../options.js';
import { realPath } from '../output/write.js';
import { pathFrom } from './paths.js';
import { expandFolders, readProject, unshared, type Project } from './project-file.js';
import { mergeSettings, movePaths, projectWaiver, type Settings } from './settings.js';

export interface Choice {
  /** From the working folder, as are the paths in the options. */
  readonly files: readonly string[];
  readonly options: TranslateOptions & Pick<Settings, 'strict' | 'patch'>;
}

/** `paths` may name a source of the project by its name or by one of its files, or be empty if it has just one. */
export function chooseSource(projectFile: string, paths: readonly string[], given: Settings): Choice {
  const project = readProject(projectFile, '.');
  const source = findSource(project, paths, projectFile);
  const own = source?.settings ?? project.settings;
  const local = (path: string): string => pathFrom('.', path);
  const isOnly = project.sources.length + (source ? 0 : 1) === 1;
  const { waive = [], waivers = [], ...options } = mergeSettings(movePaths(isOnly ? unshared(own) : own, local), given);
  const rules = waivers.map((rule) => projectWaiver(rule, resolve, rule.file && local(rule.file)));
  return { files: source?.files.map(local) ?? paths, options: { ...options, waive: [...rules, ...waive] } };
}

function findSource(
  { sources }: Project,
  paths: readonly string[],
  file: string,
): Project['sources'][number] | undefined {
  const wanted = paths.map(realPath);
  const named = sources.filter(({ name }) => wanted.length === 1 && realPath(name) === wanted[0]);
  const holds = (files: readonly string[]): boolean =>
    wanted.every((path) => [...files, ...expandFolders(files)].some((one) => realPath(one) === path));
  const found = named.length ? named : sources.filter(({ files }) => holds(files));
  if (found.length === 1 || (paths.length && !found.length)) return found[0];
  const names = found.map(({ name }) => pathFrom('.', name)).join(', ');
  throw new InputError(
    found.length
      ? `name one of its sources (${names}), or use "batch" for all`
      : 'it lists no sources, so name the file to translate',
    { file },
  );
}
