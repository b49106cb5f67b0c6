import { posix } from 'node:path';

/** The only way in which a translation reads files. Paths use `/`. */
export interface FileSystem {
  /** Undefined if there is no such file. */
  read(path: string): Uint8Array | string | undefined;
  /** The names in a folder, in any order. Undefined if there is no such folder. */
  list(path: string): readonly string[] | undefined;
  /** What a symbolic link says, whether or not that exists. Undefined for anything else. */
  link?(path: string): string | undefined;
}

/** A file system that holds these files, by path, and nothing else. */
export function memoryFiles(files: Readonly<Record<string, Uint8Array | string>>): FileSystem {
  const byPath = new Map(Object.entries(files).map(([path, content]) => [posix.normalize(path), content]));
  return {
    read: (path) => byPath.get(posix.normalize(path)),
    list(path) {
      const start = posix.join(path, '/').replace(/^\.\/$/, '');
      const below = [...byPath.keys()].filter((file) => file.startsWith(start)).map((file) => file.slice(start.length));
      const names = new Set(below.map((rest) => rest.split('/')[0] ?? '').filter(Boolean));
      return names.size ? [...names] : undefined;
    },
  };
}
