import { isAbsolute, relative, resolve, sep } from 'node:path';

/** The way from a folder to a path, with `/` on every system. */
export const pathFrom = (folder: string, path: string): string => relative(folder, path).replaceAll(sep, '/') || '.';

export function isInside(folder: string, path: string): boolean {
  const way = pathFrom(resolve(folder), path);
  return way !== '..' && !way.startsWith('../') && !isAbsolute(way);
}
