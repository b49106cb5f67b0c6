import type { Origins } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import type { ResponseStep, Rule } from '../../model/rule.js';
import type { Expression } from '../../model/walk.js';
import { from, why } from '../annotation.js';
import type { HttpContext } from '../http/context.js';
import { extension, type Route, type VirtualHost } from '../resources.js';
import { normaliseScript } from './normalise.js';

/** The Lua of one listener. Each method says whether it could do the job; under `--no-lua` none can. */
export class LuaScripts {
  private normaliser?: Origins;
  private routesOnRawPath = false;

  constructor(readonly context: () => HttpContext) {}

  /**
   * Adds the filter that refuses malformed paths with 400, puts the normal path (and the query) in `:path`, and keeps
   * the client's own in the metadata keys `path` and `target`.
   */
  normalisePath(origins: Origins): void {
    this.normaliser = origins;
  }

  /** Works the node out before routing, for the site whose routes are being made. A condition is `1` or empty. */
  compute(_node: Expression, _needed: Condition, _origins: Origins): string | undefined {
    return undefined;
  }

  /** Sets the whole target, the method, or both, once the route is settled. */
  editRequest(_route: Route, _edits: { target?: Value; method?: Value }, _origins: Origins): boolean {
    return false;
  }

  editResponse(_route: Route, _rule: Rule, _steps: readonly ResponseStep[]): boolean {
    return false;
  }

  /** The routes of this virtual host are made. */
  finishHost(host: VirtualHost): void {
    this.routesOnRawPath ||= host.routes.some(({ match }) =>
      /"key":"(path|target)"/.test(JSON.stringify(match.dynamic_metadata ?? [])),
    );
  }

  finish(): void {
    if (!this.normaliser) return;
    const default_source_code = { inline_string: normaliseScript(this.routesOnRawPath) };
    const filter = why(extension('normalise_path', 'filters.http.lua.v3.Lua', { default_source_code }), {
      name: 'routes match the decoded path, with slashes merged and dots resolved',
    });
    this.context().filters.use('normalise', filter.name, () => from(this.normaliser ?? [], undefined, filter));
  }
}
