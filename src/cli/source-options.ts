// The options and arguments of every command that reads one configuration.
import { existsSync, openSync, statSync } from 'node:fs';
import { basename, dirname, posix, resolve } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { SourceKind } from '../input/detect.js';
import { diskFiles } from '../input/disk.js';
import { InputError } from '../input/error.js';
import { readStream } from '../input/stream.js';
import { isSiteFolder } from '../input/workspace.js';
import { groupBy } from '../model/collections.js';
import type { Source, TranslateOptions } from '../options.js';
import { fragmentsIn } from '../project/fragments.js';

export interface SourceFlags {
  readonly from?: SourceKind;
  readonly env?: Record<string, string>;
  readonly root?: string;
  readonly mapPath?: Record<string, string>;
  readonly waive?: TranslateOptions['waive'];
  readonly lua: boolean;
}

/** For a flag that may be given several times. */
export const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text];

function folder(text: string): string {
  if (!diskFiles.list(text)) throw new InvalidArgumentError('There is no such folder.');
  return text;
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
    .option('--root <dir>', "the folder that stands for / of the source's machine", folder)
    .option('--map-path <FROM=TO>', 'where a path that the configuration names is on this machine', assignment)
    .option('--waive <FILE:LINE[:COLUMN]|NAME>', 'accept the loss of a directive', collect)
    .option('--no-lua', 'native Envoy only');
}

export function translateOptions({ from, env, root, mapPath, waive, lua }: SourceFlags): TranslateOptions {
  return { from, env, root, mapPaths: mapPath, waive, lua, files: diskFiles, ambientEnv: process.env };
}

/** A folder stands for its `.cfg` files, as with `haproxy -f`, or else for its nginx.conf. `-` is standard input. */
export function readSources(paths: readonly string[]): Source[] {
  const files = paths.flatMap((path) => (diskFiles.list(path) ? filesOf(path) : [path]));
  const twice = [...groupBy(files, (file) => resolve(file)).values()].find((same) => same.length > 1);
  if (twice) throw new InputError('this file is named twice', { file: twice[0] });
  return files.map((file) => readNamed(withSiteFolder(file)));
}

function filesOf(path: string): string[] {
  const names = fragmentsIn(path) ?? diskFiles.list(path)?.filter((name) => name === 'nginx.conf');
  if (names?.length) return names.map((name) => posix.join(path, name));
  throw new InputError('this folder holds no .cfg file and no nginx.conf; for a fleet, use "envoy-migrate batch"', {
    file: path,
  });
}

/** A site file's includes start above its folder, which the translation can only know if the path names that folder. */
function withSiteFolder(file: string): string {
  const own = basename(resolve(dirname(file)));
  return file !== '-' && isSiteFolder(own) && !isSiteFolder(dirname(file))
    ? posix.join(dirname(file), '..', own, basename(file))
    : file;
}

/** What the user names may be a pipe, as with `<(nginx -T)`. */
export function readNamed(path: string): Source {
  if (path === '-') return { file: 'stdin', content: readStream(0, 'stdin') };
  const isPipe = existsSync(path) && statSync(path).isFIFO();
  const content = isPipe ? readStream(openSync(path, 'r'), path) : diskFiles.read(path);
  if (content === undefined) throw new InputError('no such file, or it cannot be read', { file: path });
  return { file: posix.normalize(path), content };
}
