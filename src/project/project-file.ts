import { dirname, resolve } from 'node:path';
import schema from '../../docs/schemas/project.schema.json' with { type: 'json' };
import { InputError } from '../input/error.js';
import type { WaiverRule } from '../report/waiver.js';
import { readDocument } from './document.js';
import { fragmentsIn } from './fragments.js';
import { isInside, pathFrom } from './paths.js';
import { mergeSettings, movePaths, type Settings } from './settings.js';

interface WrittenSettings {
  readonly options?: Settings;
  readonly env?: Record<string, string>;
  readonly root?: string;
  readonly mapPaths?: Record<string, string>;
  readonly patch?: string | readonly string[];
  readonly waivers?: readonly WaiverRule[];
}

interface WrittenProject extends WrittenSettings {
  readonly sources?: readonly (
    string | (WrittenSettings & { readonly files: readonly string[]; readonly name?: string })
  )[];
  readonly discover?: boolean;
  readonly exclude?: readonly string[];
}

/** One configuration. Paths are absolute. */
export interface ProjectSource {
  /** Its outputs are named after this. */
  readonly name: string;
  readonly files: readonly string[];
  readonly settings: Settings;
}

export interface Project {
  readonly folder: string;
  readonly sources: readonly ProjectSource[];
  readonly discover: boolean;
  readonly exclude: readonly string[];
  /** For the configurations that it does not list. */
  readonly settings: Settings;
}

/** The places of its waivers are given from `top`. */
export function readProject(path: string, top: string): Project {
  const folder = dirname(resolve(path));
  const file = pathFrom('.', path);
  const { content, lineOf } = readDocument<WrittenProject>(path, file, schema);
  const settingsOf = (written: WrittenSettings, at: readonly (string | number)[]): Settings => {
    const { options, env, root, mapPaths, patch = [] } = written;
    const waivers = written.waivers?.map((rule, index) => ({
      ...rule,
      file: rule.file && resolve(folder, rule.file),
      place: `${pathFrom(top, path)}:${lineOf([...at, 'waivers', index])}`,
      shared: !at.length,
    }));
    return movePaths({ ...options, env, root, mapPaths, patch: [patch].flat(), waivers }, (one) =>
      resolve(folder, one),
    );
  };
  const settings = settingsOf(content, []);

  const names = new Set<string>();
  const sources = (content.sources ?? []).map((written, index): ProjectSource => {
    const source = typeof written === 'string' ? { files: [written] } : written;
    const name = resolve(folder, source.name ?? source.files.at(-1) ?? '');
    const at = { file, line: lineOf(['sources', index]) };
    if (name === folder || !isInside(folder, name))
      throw new InputError('this source\'s outputs would stand outside the project; give it a "name" inside', at);
    if (names.has(name))
      throw new InputError(`two sources are named ${pathFrom(folder, name)}; give one another "name"`, at);
    names.add(name);
    const files = source.files.map((one) => resolve(folder, one));
    return { name, files, settings: mergeSettings(settings, settingsOf(source, ['sources', index])) };
  });
  return { folder, sources, settings, discover: content.discover ?? !content.sources, exclude: content.exclude ?? [] };
}

/** For the only configuration of a project, no waiver is there for another. */
export function unshared(settings: Settings): Settings {
  return { ...settings, waivers: settings.waivers?.map((waiver) => ({ ...waiver, shared: false })) };
}

/** A folder stands for its `.cfg` files, as with `haproxy -f`. */
export function expandFolders(paths: readonly string[]): string[] {
  return paths.flatMap((path) => fragmentsIn(path)?.map((name) => resolve(path, name)) ?? [path]);
}
