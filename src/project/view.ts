// The files as one configuration of a fleet sees them: only those in the fleet's folder or a mapped path, under names
// that say nothing of where those are on this machine.
import { basename, dirname, posix, resolve } from 'node:path';
import { diskFiles } from '../input/disk.js';
import type { FileSystem } from '../input/files.js';
import { isSiteFolder, type Whereabouts } from '../input/workspace.js';
import { realPath } from '../output/write.js';
import { isArtifact } from './artifacts.js';
import { isInside, pathFrom } from './paths.js';
import { PROJECT_FILE } from './settings.js';

export interface Bounds {
  /** Absolute, with links followed. */
  readonly folders: readonly string[];
  /** The folder of the outputs, if it is one of its own. */
  readonly output?: string;
}

export interface View extends Whereabouts {
  /** Where names start from. */
  readonly base: string;
  readonly files: FileSystem;
  /** The absolute path of a name. */
  locate(name: string): string;
}

export function viewFrom(mainFile: string, { root, mapPaths = {} }: Whereabouts, bounds: Bounds): View {
  const home = dirname(mainFile);
  // A site file's includes start from the folder above, which the translation knows by the name of this one.
  const base = isSiteFolder(basename(home)) ? dirname(home) : home;
  const mounts: (readonly [from: string, to: string])[] = [];
  /** A place outside the fleet keeps the name that it has on the source's machine. */
  const mount = (from: string, to: string): string => {
    if (bounds.folders.some((folder) => isInside(folder, to))) return pathFrom(base, to);
    mounts.push([posix.join(from, '/'), to]);
    return from;
  };
  const whereabouts = {
    root: root === undefined ? undefined : mount('/', root),
    mapPaths: Object.fromEntries(Object.entries(mapPaths).map(([from, to]) => [from, mount(from, to)])),
  };
  mounts.sort(([a], [b]) => b.length - a.length);
  const locate = (name: string): string => {
    const found = mounts.find(([from]) => posix.join(name, '/').startsWith(from));
    return found ? resolve(found[1], posix.relative(found[0], name)) : resolve(base, name);
  };

  const open = [...bounds.folders, ...[root ?? [], Object.values(mapPaths)].flat().map(realPath)];
  const { output } = bounds;
  const hidden =
    output !== undefined && !bounds.folders.some((folder) => isInside(output, folder)) ? output : undefined;
  const isOpen = (path: string): boolean => {
    const real = realPath(path);
    return open.some((folder) => isInside(folder, real)) && !(hidden && isInside(hidden, real));
  };
  const files: FileSystem = {
    read: (name) => (isOpen(locate(name)) ? diskFiles.read(locate(name)) : undefined),
    link: (name) => (isOpen(dirname(locate(name))) ? diskFiles.link?.(locate(name)) : undefined),
    // Golden files stand beside the sources, where `include *` would take them in.
    list: (name) =>
      (isOpen(locate(name)) ? diskFiles.list(locate(name)) : undefined)?.filter(
        (one) => !isArtifact(one) && one !== PROJECT_FILE,
      ),
  };
  return { ...whereabouts, base, files, locate };
}
