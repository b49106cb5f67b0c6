import { lstatSync, readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import type { FileSystem } from './files.js';
import { checkLimit } from './limits.js';

function orMissing<Result>(attempt: () => Result): Result | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}

/** This machine's files. Only regular files are read, since a device or a pipe may never end. */
export const diskFiles: FileSystem = {
  read(path) {
    const found = orMissing(() => statSync(path, { throwIfNoEntry: false }));
    if (!found?.isFile()) return undefined;
    checkLimit('fileBytes', found.size, { file: path });
    return orMissing(() => readFileSync(path));
  },
  list: (path) =>
    orMissing(() => (statSync(path, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(path) : undefined)),
  link: (path) =>
    orMissing(() => (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? readlinkSync(path) : undefined)),
};
