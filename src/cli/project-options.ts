// Lets a command that reads one configuration take its settings from a project file.
import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../input/error.js';
import { isInside, pathFrom } from '../project/paths.js';
import { PROJECT_FILE, type Settings } from '../project/settings.js';
import type { SourceFlags } from './source-options.js';

export interface ProjectFlags {
  readonly project?: string | false;
}

export function withProjectOptions(command: Command): Command {
  return command
    .option('--project <file>', `the project file (default: the nearest ${PROJECT_FILE})`)
    .option('--no-project', 'read no project file');
}

/** The files and flags once the project file, if there is one, has had its say. The command line wins over it. */
export async function applyProject<Flags extends SourceFlags & ProjectFlags>(
  paths: readonly string[],
  flags: Flags,
): Promise<[readonly string[], Flags]> {
  const [first] = paths;
  const isProject = paths.length === 1 && first !== undefined && basename(first) === PROJECT_FILE;
  const project = isProject ? first : (flags.project ?? nearestProject(first));
  if (!project) {
    if (first === undefined)
      throw new InputError('name the file to translate, or "-" for standard input; --help shows how');
    return [paths, flags];
  }
  const { chooseSource } = await import('../project/single.js');
  const { files, options } = chooseSource(project, isProject ? [] : paths, settingsOf(flags));
  const { mapPaths, lua = true, ...rest } = options;
  return [files, { ...flags, ...rest, mapPath: mapPaths, lua, project }];
}

/** Flags have the names of the settings, but for one. Of Lua, only `--no-lua` can be said: true is the default. */
export function settingsOf({ mapPath, lua, waive, ...rest }: SourceFlags): Settings {
  return {
    ...rest,
    mapPaths: mapPath,
    lua: lua ? undefined : false,
    waive: waive?.filter((one) => typeof one === 'string'),
  };
}

/** From the source's folder upwards. One of another owner, as in /tmp, has no say: it could waive a guard. */
function nearestProject(path = '.'): string | undefined {
  if (path === '-') return undefined;
  // The name of a source of the project need not be a file.
  const source = existsSync(path) ? statSync(path) : undefined;
  let folder = resolve(source?.isDirectory() ? path : dirname(path));
  while (!existsSync(join(folder, PROJECT_FILE))) {
    if (folder === dirname(folder)) return undefined;
    folder = dirname(folder);
  }
  const file = join(folder, PROJECT_FILE);
  const isTrusted = isInside('.', folder) || [source?.uid, process.getuid?.()].includes(statSync(file).uid);
  return isTrusted ? pathFrom('.', file) : undefined;
}
