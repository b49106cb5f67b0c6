import { entryOf } from '../../model/collections.js';
import type { Extension } from '../resources.js';

/**
 * The order of HTTP filters. Requests pass them from first to last, and responses from last to first. Every filter
 * that can change the route comes first, because the others take their settings from the route as the request passes.
 */
const STAGES = [
  'restore', // the request of an error page, as the client sent it
  'monitor', // answers before any rule, as the sources do
  'normalise', // the path, before anything reads it
  'compute', // Lua values, which may read the normal path
  'variables', // native values, and the last change of route
  'compression', // sees the response last, once its type and headers are final
  'responseEdit', // Lua that works on finished responses, those of error pages included
  'responseHeaders', // reaches the answers of every later filter
  'recovery', // catches the errors of everything below
  'bodyLimit', // the sources refuse a large body before they count or ask
  'rateLimit', // before authentication, so that guessing is limited too
  'authentication',
  'ask',
  'delay',
  'stickiness', // picks a server for the requests that were let through
  'requestEdit', // Lua that changes the target or method, after everything that reads them
  'content', // files, or the look-up of a dynamic upstream
] as const;

export type Stage = (typeof STAGES)[number];

export class Filters {
  private readonly byName = new Map<string, { stage: Stage; filter: Extension }>();
  /** They run inside the router, so they see only what goes to and comes from an upstream. */
  readonly upstream = new Map<string, Extension>();

  /** Adds the filter unless one of that name is there, and returns the one that is. */
  use(stage: Stage, name: string, make: () => Extension): Extension {
    const entry = entryOf(this.byName, name, () => ({ stage, filter: make() }));
    return entry.filter;
  }

  inOrder(): Extension[] {
    return [...this.byName.values()]
      .sort((a, b) => STAGES.indexOf(a.stage) - STAGES.indexOf(b.stage))
      .map(({ filter }) => filter);
  }
}
