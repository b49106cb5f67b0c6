import { readdirSync, readFileSync, statSync } from 'node:fs';
import type { FileSystem } from './files.js';

function orMissing<Result>(attempt: () => Result): Result | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}

/** This machine's files. Only regular files are read, since a device or a pipe may never end. */
export const diskFiles: FileSystem = {
  read: (path) => orMissing(() => (statSync(path).isFile() ? readFileSync(path) : undefined)),
  list: (path) => orMissing(() => readdirSync(path)),
};
