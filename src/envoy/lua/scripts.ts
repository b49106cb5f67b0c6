import { entryOf } from '../../model/collections.js';
import type { Origins } from '../../model/directive.js';
import type { Condition, HeaderValue } from '../../model/expression.js';
import { keyOf } from '../../model/key.js';
import type { ResponseStep, Rule } from '../../model/rule.js';
import type { Expression } from '../../model/walk.js';
import { GUARDS } from '../../report/catalogue/guards.js';
import { from, why } from '../annotation.js';
import type { HttpContext } from '../http/context.js';
import type { Stage } from '../http/filters.js';
import { Names } from '../names.js';
import {
  OVERWRITE,
  unlessEmpty,
  type Extension,
  type Route,
  type RouteScope,
  type Settings,
  type VirtualHost,
} from '../resources.js';
import { Compiler, type Surroundings } from './compiler.js';
import { Computations } from './compute.js';
import { fileNameScript } from './file-names.js';
import { luaFilter, ScriptFilter } from './filter.js';
import { HealthQuestions } from './health.js';
import { nameOf } from './naming.js';
import { normaliseScript } from './normalise.js';
import { PageFiles } from './page-files.js';
import {
  askScript,
  editRequestScript,
  serveFileScript,
  type FileEdits,
  type Question,
  type RequestEdits,
} from './request.js';
import { editResponseScript, marksFor } from './response.js';
import { HANDLE, Script } from './script.js';
import { constant, Inexpressible, quoted, type Code } from './syntax.js';

const RAW_PATH_KEYS = ['path', 'target'];

/** The Lua of one listener. Each method says whether it could do the job; under `--no-lua` none can. */
export class LuaScripts {
  readonly pageFiles = new PageFiles();
  private normaliser?: Origins;
  private routesOnRawPath = false;
  private fileScript?: string;
  private hostsDone = 0;
  private computations = new Computations((guard) => this.compiles(guard));
  private readonly keys = new Map<string, string>();
  private readonly compilable = new Map<string, boolean>();
  private readonly keyNames = new Names();
  private readonly filters = new Map<string, ScriptFilter>();
  private readonly health: HealthQuestions;

  constructor(readonly context: () => HttpContext) {
    this.health = new HealthQuestions(context);
    for (const key of RAW_PATH_KEYS) this.keyNames.take(key);
  }

  /**
   * Adds the filter that refuses malformed paths with 400, puts the normal path (and the query) in `:path`, and keeps
   * the client's own in the metadata keys `path` and `target`.
   */
  normalisePath(origins: Origins): void {
    this.normaliser = origins;
  }

  /** Works the node out before routing, for the site whose routes are being made. A condition is `1` or empty. */
  compute(node: Expression, needed: Condition): string | undefined {
    if (!this.compiles(node)) return undefined;
    const key = entryOf(this.keys, keyOf(node), () => this.keyNames.take(nameOf(node)));
    this.computations.add(key, node, needed);
    return key;
  }

  /** The rule has its routes, so what later rules need is not worked out for its requests. */
  routed(rule: Rule): void {
    this.computations.taken(rule.when);
  }

  /** Sets the whole target, the method, or both, once the route is settled. */
  editRequest(route: Route, edits: RequestEdits): boolean {
    const source = this.attempt((surroundings) => editRequestScript(edits, surroundings));
    return this.attach(route, 'requestEdit', 'edit_request', route.name, source);
  }

  /** Readies the request for the file server, and refuses the names that it would misread. */
  serveFile(route: Route, edits: FileEdits): boolean {
    const source = this.attempt((surroundings) => serveFileScript(edits, surroundings));
    return this.attach(route, 'requestEdit', 'edit_request', edits.target ? route.name : 'check_file_name', source);
  }

  /** The same, by the script that routes share. `context` is what `fileNameScript` reads. */
  findFile(route: Route, context: Settings): boolean {
    this.fileScript ??= fileNameScript();
    return this.attach(route, 'requestEdit', 'edit_request', 'find_file', this.fileScript, context);
  }

  editResponse(route: Route, rule: Rule, steps: readonly ResponseStep[]): boolean {
    const keep = (node: Expression): string => {
      const key = this.compute(node, rule.when);
      if (key === undefined) throw new Inexpressible();
      return key;
    };
    const { expressions } = this.context();
    const marks = marksFor(steps).map(
      ({ header, value }) => [header, expressions.format(value, { origins: rule.origins })] as const,
    );
    if (marks.some(([, format]) => format === undefined)) return false;
    const source = this.attempt((surroundings) => editResponseScript(steps, surroundings, keep));
    if (!this.attach(route, 'responseEdit', 'edit_response', route.name, source)) return false;
    for (const step of steps)
      if (step.kind === 'replace' && step.response.bodyFile)
        this.context().ledger.needsFile(step.response.bodyFile, 'content');
    const added = marks.map(([key, value]) => ({
      header: { key, value: value ?? '' },
      append_action: OVERWRITE,
      keep_empty_value: true,
    }));
    route.response_headers_to_add = unlessEmpty([...(route.response_headers_to_add ?? []), ...added]);
    return true;
  }

  /** Admits the route's requests only if the answer to each question does. */
  ask(route: Route, questions: readonly Question[], kept: readonly HeaderValue[]): boolean {
    const source = this.attempt((surroundings) => askScript(questions, kept, surroundings));
    return this.attach(route, 'ask', 'ask', questions[0]?.cluster ?? route.name, source);
  }

  /**
   * Runs a script for a route or a virtual host, in the filter of that name. A scope has one script in each filter,
   * and a script that many scopes share is written once.
   */
  attach(
    scope: RouteScope,
    stage: Stage,
    filter: string,
    scriptName: string,
    source: string | undefined,
    context?: Settings,
  ): boolean {
    const { lowering, filters } = this.context();
    if (!lowering.options.lua || source === undefined) return false;
    const scripts = entryOf(this.filters, filter, () => new ScriptFilter(filter));
    filters.use(stage, filter, () => scripts.filter);
    scripts.runFor(scope, scriptName, source, context);
    return true;
  }

  /** The routes of this virtual host are made. */
  finishHost(host: VirtualHost): void {
    const onMetadata = host.routes.filter(({ match }) => match.dynamic_metadata);
    const matched = new Set(onMetadata.flatMap(({ match }) => match.dynamic_metadata ?? []).map(keyMatchedBy));
    this.routesOnRawPath ||= RAW_PATH_KEYS.some((key) => matched.has(key));
    const source = this.takeComputations(this.computations.keys.some((key) => matched.has(key)));
    const isOnlyHost =
      this.hostsDone++ === 0 && host.domains.includes('*') && this.context().listener.sites.length === 1;
    if (source && isOnlyHost) this.use('compute', luaFilter('compute', source));
    else this.attach(host, 'compute', 'compute', host.name, source);
  }

  finish(): void {
    // What a feature asks for after the last virtual host is for all of them.
    const source = this.takeComputations(false);
    if (source) this.use('compute', luaFilter('compute_for_all', source));
    this.health.finish();
    const pages = this.pageFiles.script;
    if (pages) this.use('recovery', luaFilter('page_files', pages));
    if (!this.normaliser) return;
    const filter = luaFilter('normalise_path', normaliseScript(this.routesOnRawPath));
    why(filter, { name: 'routes match the decoded path, with slashes merged and dots resolved' });
    this.use('normalise', from(this.normaliser, undefined, filter));
  }

  private use(stage: Stage, filter: Extension): void {
    this.context().filters.use(stage, filter.name, () => filter);
  }

  private takeComputations(reroutes: boolean): string | undefined {
    const { computations } = this;
    this.computations = new Computations((guard) => this.compiles(guard));
    return computations.keys.length ? computations.write(this.surroundings(), reroutes) : undefined;
  }

  private compiles(node: Expression): boolean {
    const write = (surroundings: Surroundings): string =>
      new Compiler(new Script(), surroundings, [node]).compile(node).text;
    return entryOf(this.compilable, keyOf(node), () => this.attempt(write) !== undefined);
  }

  private attempt(write: (surroundings: Surroundings) => string): string | undefined {
    try {
      return this.context().lowering.options.lua ? write(this.surroundings()) : undefined;
    } catch (error) {
      if (error instanceof Inexpressible) return undefined;
      throw error;
    }
  }

  private surroundings(): Surroundings {
    return { normalising: this.normaliser !== undefined, read: (node, script) => this.read(node, script) };
  }

  /** What needs more of Envoy than a script, or a word in the report. */
  private read(node: Expression, script: Script): Code | undefined {
    const { ledger } = this.context();
    if (node.kind === 'authenticated') {
      ledger.notice(GUARDS.hashesInOutput());
      ledger.note(
        node.users.flatMap(({ scheme, origin }) => (scheme === 'crypt' ? origin : [])),
        GUARDS.crypt(),
      );
    }
    if (node.kind !== 'serversUp') return undefined;
    if (node.atLeast < 1 || node.atLeast > node.pool.servers.length) return constant(node.atLeast < 1);
    ledger.notice(GUARDS.healthQuestion());
    return script.call('servers_up', HANDLE, quoted(this.health.cluster), quoted(this.health.pathFor(node)));
  }
}

const keyMatchedBy = ({ path }: { path?: unknown }): string | undefined => (path as { key: string }[])[0]?.key;
