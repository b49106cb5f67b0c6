// One Lua filter, with the scripts that routes and virtual hosts pick from it by name.
import { entryOf } from '../../model/collections.js';
import { configureFilter } from '../http/context.js';
import { Names } from '../names.js';
import { extension, typed, type Extension, type RouteScope, type Settings } from '../resources.js';

const LUA = 'filters.http.lua.v3.Lua';

export function luaFilter(name: string, source: string, settings?: Settings): Extension {
  return extension(name, LUA, { ...settings, default_source_code: { inline_string: source } });
}

/**
 * It has no script of its own and is never `disabled`, because Envoy settles that by the first route that it finds,
 * which may not be the last. What its scripts change never picks another route.
 */
export class ScriptFilter {
  readonly filter: Extension;
  private readonly sources: Record<string, { inline_string: string }> = {};
  private readonly bySource = new Map<string, string>();
  private readonly names = new Names();

  constructor(name: string) {
    this.filter = extension(name, LUA, { clear_route_cache: false, source_codes: this.sources });
  }

  /** A script that is there already keeps its first name. */
  runFor(scope: RouteScope, wantedName: string, source: string, filter_context?: Settings): void {
    const name = entryOf(this.bySource, source, () => this.names.take(wantedName));
    this.sources[name] = { inline_string: source };
    configureFilter(scope, this.filter.name, typed(`${LUA}PerRoute`, { name, filter_context }));
  }
}
