// Merges a user's own Envoy settings into the output, by resource name.
import { SHARED, type Annotated } from '../envoy/annotation.js';
import type { Bootstrap, Settings } from '../envoy/resources.js';
import { InputError, type Position } from '../input/error.js';
import { isSettings, mapSettings } from './settings.js';

/** Made by `readPatch`. */
export interface Patch {
  readonly sections: Settings;
  /** Where a map of the patch is written. */
  readonly positionOf: (node: object) => Position;
}

type Visit = (resource: Settings, name: unknown) => Settings;

const mapList = (owner: Settings, key: string, map: (item: Settings) => Settings): Settings =>
  Array.isArray(owner[key]) ? { ...owner, [key]: (owner[key] as Settings[]).map(map) } : owner;

const MANAGER = /\.HttpConnectionManager$/;

/** The resources that lie inside listeners, and how to reach each of them. */
const INNER: Readonly<Record<string, (listener: Settings, visit: Visit) => Settings>> = {
  connection_managers: (listener, visit) =>
    mapSettings(listener, (node) => (MANAGER.test(String(node['@type'])) ? visit(node, listener.name) : undefined)),
  virtual_hosts: (listener, visit) =>
    mapSettings(listener, (node) =>
      node.virtual_hosts ? mapList(node, 'virtual_hosts', (host) => visit(host, host.name)) : undefined,
    ),
  routes: (listener, visit) =>
    mapSettings(listener, (node) =>
      node.domains ? mapList(node, 'routes', (route) => visit(route, route.name)) : undefined,
    ),
};

export const SECTIONS: readonly string[] = ['bootstrap', 'listeners', 'clusters', ...Object.keys(INNER)];

/** A patch may also be written as a piece of a bootstrap, which starts with one of these. */
export const BOOTSTRAP_KEYS: readonly string[] = [
  'static_resources',
  'admin',
  'node',
  'cluster_manager',
  'stats_sinks',
  'stats_config',
  'stats_flush_interval',
  'layered_runtime',
  'overload_manager',
  'bootstrap_extensions',
];

export function applyPatches(bootstrap: Bootstrap, patches: readonly Patch[] = []): Bootstrap {
  let result: Settings = bootstrap;
  for (const patch of patches)
    for (const [section, body] of Object.entries(patch.sections)) result = applySection(result, section, body, patch);
  return result as Bootstrap;
}

function applySection(bootstrap: Settings, section: string, body: unknown, patch: Patch): Settings {
  if (section === 'bootstrap') return mergeSettings(bootstrap, body as Settings, patch);
  if (BOOTSTRAP_KEYS.includes(section)) return mergeSettings(bootstrap, { [section]: body }, patch);
  let resources = (bootstrap.static_resources ?? {}) as Settings;
  for (const entry of body as Settings[]) {
    const inner = INNER[section];
    resources = inner
      ? patchInner(resources, section, entry, patch, inner)
      : { ...resources, [section]: patchItem((resources[section] ?? []) as Settings[], section, entry, patch) };
  }
  return { ...bootstrap, static_resources: resources };
}

function patchInner(
  resources: Settings,
  section: string,
  entry: Settings,
  patch: Patch,
  reach: (listener: Settings, visit: Visit) => Settings,
): Settings {
  const { name, $listener = '*', ...settings } = entry;
  refuseDirectives(entry, ['$listener'], patch);
  const [fits, fitsListener] = [matcher(name), matcher($listener)];
  const names: unknown[] = [];
  const visit: Visit = (resource, own) => {
    names.push(own);
    return fits(own) ? mergeSettings(resource, settings, patch) : resource;
  };
  const result = mapList(resources, 'listeners', (one) => (fitsListener(one.name) ? reach(one, visit) : one));
  if (!names.some(fits)) throw matchesNothing(section, entry, names, patch, '');
  return result;
}

/** `*` stands for any text. */
function matcher(pattern: unknown): (name: unknown) => boolean {
  const pieces = String(pattern).split('*');
  const regex = new RegExp(`^${pieces.map((piece) => piece.replace(/\W/g, '\\$&')).join('.*')}$`);
  return (name) => typeof name === 'string' && regex.test(name);
}

const MOST_NAMES = 12;

function matchesNothing(list: string, entry: Settings, names: unknown[], patch: Patch, hint: string): InputError {
  const known = [...new Set(names.filter((name) => typeof name === 'string'))];
  const shown = `${known.slice(0, MOST_NAMES).join(', ')}${known.length > MOST_NAMES ? ', …' : ''}`;
  const wanted = String(entry.$before ?? entry.name ?? '$each');
  return new InputError(
    `"${wanted}" matches nothing in ${list}, which has ${known.length ? shown : 'no entry'}${hint}`,
    patch.positionOf(entry),
  );
}

function refuseDirectives(node: Settings, allowed: readonly string[], patch: Patch): void {
  const stray = Object.keys(node).find((key) => key.startsWith('$') && !allowed.includes(key));
  if (stray) throw new InputError(`"${stray}" means nothing here`, patch.positionOf(node));
}

function mergeSettings(target: Settings, changes: Settings, patch: Patch): Settings {
  refuseDirectives(changes, [], patch);
  const { [SHARED]: _anchor, ...own } = target as Settings & Annotated;
  const merged = Object.entries(changes).map(([key, change]) => [key, merge(target[key], key, change, patch)]);
  return { ...own, ...Object.fromEntries(merged) };
}

function merge(target: unknown, key: string, change: unknown, patch: Patch): unknown {
  if (change === null) return undefined;
  if (Array.isArray(change)) return mergeList(Array.isArray(target) ? target : [], key, change, patch);
  if (!isSettings(change)) return change;
  if (!('$replace' in change)) return mergeSettings(isSettings(target) ? target : {}, change, patch);
  if (Object.keys(change).length > 1) throw new InputError('"$replace" must stand alone', patch.positionOf(change));
  return change.$replace;
}

const isNamed = (item: unknown): item is Settings => isSettings(item) && typeof item.name === 'string';

/** Other lists grow, so that a patch never drops what the source asked for without saying so. */
function mergeList(target: readonly unknown[], key: string, changes: readonly unknown[], patch: Patch): unknown[] {
  const byName = target.length > 0 && target.every(isNamed);
  let items = [...target];
  for (const change of changes) {
    const directed = isSettings(change) && ['$add', '$before', '$remove', '$each'].some((word) => word in change);
    if (directed || (byName && isNamed(change))) items = patchItem(items as Settings[], key, change, patch);
    else items.push(isSettings(change) ? mergeSettings({}, change, patch) : change);
  }
  return items;
}

/** These end their lists: a filter after one would never run, and Envoy refuses it. */
const TERMINAL = /\.(Router|UpstreamCodec|HttpConnectionManager|TcpProxy)$/;

function patchItem(items: readonly Settings[], list: string, entry: Settings, patch: Patch): Settings[] {
  refuseDirectives(entry, ['$add', '$before', '$remove', '$each'], patch);
  const { $add, $before, $remove, $each, ...settings } = entry;
  const names = items.map((item) => item.name);
  if ($add === true || $before !== undefined) {
    if (settings.name !== undefined && names.includes(settings.name) && (list === 'clusters' || list === 'listeners'))
      throw new InputError(`"${String(settings.name)}" is already among the ${list}`, patch.positionOf(entry));
    const ends = TERMINAL.test(String((items.at(-1)?.typed_config as Settings | undefined)?.['@type']));
    const at = $before === undefined ? items.length - Number(ends) : names.findIndex(matcher($before));
    if (at < 0) throw matchesNothing(list, entry, names, patch, '');
    return items.toSpliced(at, 0, mergeSettings({}, settings, patch));
  }
  const { name, ...changes } = settings;
  const fits = $each === true ? (): boolean => true : matcher(name);
  if (!names.some(fits)) throw matchesNothing(list, entry, names, patch, '; to add a new one, give it "$add: true"');
  if ($remove === true) return items.filter((item) => !fits(item.name));
  return items.map((item) => (fits(item.name) ? mergeSettings(item, changes, patch) : item));
}
