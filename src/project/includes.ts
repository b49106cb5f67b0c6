import { posix } from 'node:path';
import { InputError } from '../input/error.js';
import { isGlob } from '../input/glob.js';
import { Workspace, type SourceFile } from '../input/workspace.js';
import { realPath } from '../output/write.js';
import { pathFrom } from './paths.js';
import type { View } from './view.js';

const INCLUDE = /(?<![^\s;{}])include\s+["']?((?:\$\{\w+\}|[^\s;"'])+)["']?\s*;/g;

/**
 * The real paths of all that an nginx file includes. It goes by the text, without parsing, since a file that cannot be
 * translated still owns what it includes.
 */
export function includedBy(path: string, view: View, env: Readonly<Record<string, string>> = {}): string[] {
  const main = pathFrom(view.base, path);
  const workspace = new Workspace(view.files, posix.dirname(main), view);
  const seen = new Set([main]);
  const queue: SourceFile[] = [];
  try {
    queue.push(workspace.admit(main, view.files.read(main) ?? ''));
    for (const { text } of queue) {
      for (const [, written = ''] of text.replace(/(^|\s)#.*/g, '$1').matchAll(INCLUDE)) {
        const pattern = written.replace(/\$\{(\w+)\}/g, (all, name: string) => env[name] ?? all);
        for (const name of isGlob(pattern) ? workspace.glob(pattern).names : [pattern]) {
          const source = workspace.open(name);
          if (source && !seen.has(source.file)) queue.push(source);
          if (source) seen.add(source.file);
        }
      }
    }
  } catch (error) {
    // Past a limit. The translation meets it too, and says so.
    if (!(error instanceof InputError)) throw error;
  }
  return queue.slice(1).map(({ file }) => realPath(view.locate(file)));
}
