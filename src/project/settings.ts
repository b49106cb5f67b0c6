// What a project file, a source in it and the command line each say about a translation, as plain data with absolute
// paths, so that they can be merged and sent to another thread.
import { checkDeployment, parseBind, parseFallback } from '../deployment-options.js';
import { parseAddress, type TranslateOptions } from '../options.js';
import { followingWaiver, type Waiver, type WaiverRule } from '../report/waiver.js';

export const PROJECT_FILE = 'envoy-migrate.yaml';

export interface ProjectWaiver extends WaiverRule {
  /** Where it is written, as `FILE:LINE`. */
  readonly place: string;
  /** It may be there for another configuration of the project. */
  readonly shared: boolean;
}

export interface Settings extends Omit<TranslateOptions, 'files' | 'ambientEnv' | 'waive' | 'patches'> {
  readonly strict?: boolean;
  /** Each as `FILE:LINE[:COLUMN]` or a directive's name. */
  readonly waive?: readonly string[];
  readonly waivers?: readonly ProjectWaiver[];
  /** Files of Envoy settings to merge into the output. */
  readonly patch?: readonly string[];
}

/** `over` wins where both say something, but variables, mappings, waivers and patches add up. */
export function mergeSettings(under: Settings, over: Settings): Settings {
  return {
    ...under,
    ...Object.fromEntries(Object.entries(over).filter(([, value]) => value !== undefined)),
    env: { ...under.env, ...over.env },
    mapPaths: { ...under.mapPaths, ...over.mapPaths },
    waive: [...(under.waive ?? []), ...(over.waive ?? [])],
    waivers: [...(under.waivers ?? []), ...(over.waivers ?? [])],
    patch: [...(under.patch ?? []), ...(over.patch ?? [])],
  };
}

/** A mistake here is one of usage, and not one for each configuration. */
export function checkSettings(settings: Settings): void {
  const { admin, metrics, bind, fallback } = settings;
  checkDeployment(settings);
  for (const address of [admin, metrics]) if (address !== undefined) parseAddress(address);
  if (bind !== undefined) parseBind(bind);
  if (fallback !== undefined) parseFallback(fallback);
}

/** The same settings with each path of this machine passed through `move`. */
export function movePaths(settings: Settings, move: (path: string) => string): Settings {
  const { root, mapPaths = {}, patch } = settings;
  return {
    ...settings,
    root: root === undefined ? undefined : move(root),
    mapPaths: Object.fromEntries(Object.entries(mapPaths).map(([from, to]) => [from, move(to)])),
    patch: patch?.map(move),
  };
}

/** `locate` gives the absolute path of a file that the report names. */
export function projectWaiver(rule: ProjectWaiver, locate: (file: string) => string, shownFile?: string): Waiver {
  const isFile = (file: string): boolean => locate(file) === rule.file;
  return {
    ...followingWaiver({ ...rule, file: shownFile }, isFile),
    isMeantFor: (filesRead) => !rule.shared || filesRead.some(isFile),
  };
}
