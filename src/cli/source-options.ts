// The options and arguments of every command that reads one configuration.
import { existsSync, openSync, statSync } from 'node:fs';
import { posix } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { SourceKind } from '../input/detect.js';
import { diskFiles } from '../input/disk.js';
import { InputError } from '../input/error.js';
import { readStream } from '../input/stream.js';
import type { Source, TranslateOptions } from '../options.js';

export interface SourceFlags {
  readonly from?: SourceKind;
  readonly env?: Record<string, string>;
  readonly root?: string;
  readonly mapPath?: Record<string, string>;
  readonly waive?: TranslateOptions['waive'];
  readonly lua: boolean;
}

function assignment(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('It needs a name, then "=", then a value.');
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

export function withSourceOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--from <proxy>', 'the source proxy, if its content does not tell').choices(['haproxy', 'nginx']),
    )
    .option('--env <NAME=VALUE>', 'an HAProxy variable, or a ${NAME} placeholder of an nginx file', assignment)
    .option('--root <dir>', "the folder that stands for / of the source's machine")
    .option('--map-path <FROM=TO>', 'where a path that the configuration names is on this machine', assignment)
    .option('--waive <FILE:LINE|NAME>', 'accept the loss of a directive', (text, earlier: string[] = []) => [
      ...earlier,
      text,
    ])
    .option('--no-lua', 'native Envoy only');
}

export function translateOptions({ from, env, root, mapPath, waive, lua }: SourceFlags): TranslateOptions {
  return { from, env, root, mapPaths: mapPath, waive, lua, files: diskFiles, ambientEnv: process.env };
}

/** A folder stands for its `.cfg` files, as with `haproxy -f`, and `-` for standard input. */
export function readSources(paths: readonly string[]): Source[] {
  return paths.flatMap((path): Source[] => {
    if (path === '-') return [{ file: 'stdin', content: readStream(0, 'stdin') }];
    const names = diskFiles.list(path);
    if (names) {
      const files = names.filter((name) => /^[^.].*\.cfg$/.test(name)).sort();
      if (!files.length)
        throw new InputError('this folder holds no .cfg file; for a fleet, use "envoy-migrate batch"', { file: path });
      return readSources(files.map((name) => posix.join(path, name)));
    }
    const content = readNamed(path);
    if (content === undefined) throw new InputError('no such file, or it cannot be read', { file: path });
    return [{ file: posix.normalize(path), content }];
  });
}

/** What the user names may be a pipe, as with `<(nginx -T)`. */
function readNamed(path: string): Uint8Array | string | undefined {
  return existsSync(path) && statSync(path).isFIFO() ? readStream(openSync(path, 'r'), path) : diskFiles.read(path);
}
