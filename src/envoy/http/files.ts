// Files, by Envoy's file server. It maps a prefix of the request's path to a folder, and knows nothing else.
import { posix } from 'node:path';
import { entryOf } from '../../model/collections.js';
import type { Condition, Value } from '../../model/expression.js';
import { and, conjuncts, isNever, NEVER, not, or } from '../../model/logic.js';
import type { ResponseStep, Rule, ServeFile } from '../../model/rule.js';
import { stock } from '../../model/statements.js';
import { equals, matches } from '../../model/tests.js';
import { urlDecode } from '../../model/text.js';
import { choice, isPart, literal, part, piecesOf, replaceAll, textOf } from '../../model/values.js';
import { FILES } from '../../report/catalogue/files.js';
import { why } from '../annotation.js';
import { contentTypeScript } from '../lua/content-types.js';
import { fileNameOf } from '../lua/file-names.js';
import { extension, typed, type Route } from '../resources.js';
import { Sharing } from '../sharing.js';
import { SINCE } from '../versions.js';
import { configureFilter, type FeatureFactory, type HttpContext } from './context.js';
import { asAnswer, fixedFile, fullPath, pathsOf, typeOfFile, withFixedPages, withoutLooking } from './file-rules.js';

const FILTER = 'files';
const FILE_SERVER = 'filters.http.file_server.v3.FileServerConfig';
const PATH = part('normalPath');
const GET_OR_HEAD = choice(equals(part('method'), 'HEAD'), literal('HEAD'), literal('GET'));

/** Each route has its own table of types, and Envoy logs a warning for every entry of each. Beyond this, Lua has one. */
const MOST_TYPE_ENTRIES = 100;

type Types = ServeFile['types'];

const threads = (): object => ({ thread_pool: { thread_count: 2 } });

/** Requests that start with `prefix` get the rest of their path from `folder`, or `index` if that is a folder. */
interface Mapping {
  readonly prefix: string;
  readonly folder: string;
  readonly index?: string;
}

export const files: FeatureFactory = (context) => {
  const { ledger, lowering } = context;
  const sharing = new Sharing();
  const [tables, scripts] = [new Map<Types, object>(), new Map<Types, string>()];
  const entries = context.rules.reduce(
    (sum, { outcome }) => sum + (outcome.kind === 'file' ? outcome.types.size : 0),
    0,
  );
  const chains = Math.max(1, context.listener.tls.length);
  let serves = false;

  /** The file server's table, unless there is no need of one. */
  function typesFor(route: Route, types: Types): object | undefined {
    if (!types.size) return undefined;
    if (lowering.options.lua && entries * chains > MOST_TYPE_ENTRIES) {
      return void context.lua.attach(
        route,
        'content',
        'content_types',
        'types',
        entryOf(scripts, types, contentTypeScript),
      );
    }
    return sharing.share('types', entryOf(tables, types, contentTypes));
  }

  function serve(route: Route, outcome: ServeFile, { prefix, folder, index }: Mapping): void {
    if (!serves) why(route, { direct_response: 'only a placeholder: the files filter answers' });
    serves = true;
    const name = index ?? fixedFile(outcome);
    const config = typed(FILE_SERVER, {
      manager_config: threads(),
      path_mappings: [{ request_path_prefix: urlDecode(prefix), file_path_prefix: posix.normalize(folder) }],
      directory_behaviors: index === undefined ? undefined : [{ default_file: index }],
      default_content_type: name === undefined ? outcome.defaultType : typeOfFile(name, outcome),
      content_types: name === undefined ? typesFor(route, outcome.types) : undefined,
    });
    configureFilter(route, FILTER, sharing.share('files', config));
    route.direct_response = { status: 404 };
  }

  return {
    rules(given) {
      if (!given.some(({ outcome }) => outcome.kind === 'file')) return given;
      const rules = withFixedPages(given, context).map(withPageStatus);
      return lowering.options.lua ? rules : withoutLooking(rules, ledger).flatMap((rule) => withoutLua(rule, context));
    },

    route(route, { outcome, when, origins }) {
      if (outcome.kind !== 'file') return true;
      const native = mappingOf(outcome, when);
      // As the index of a folder, a missing file would answer 403.
      const mapping = lowering.options.lua && native?.index && outcome.path.kind === 'literal' ? undefined : native;
      if (lowering.options.lua ? !prepareRequest(route, outcome, when, !mapping, context) : !mapping) {
        ledger.note(origins.slice(0, 1), FILES.cannotName(lowering.options.lua));
        return false;
      }
      serve(route, outcome, mapping ?? { prefix: '/', folder: outcome.root || '/' });
      ledger.note(origins.slice(0, 1), FILES.youngServer());
      ledger.notice(FILES.postToFolder());
      ledger.needsEnvoy(SINCE.fileServer, 'serving files', origins);
      ledger.needsFile(outcome.root || '/', 'content');
      return true;
    },

    // It answers, so it goes after the script that reads the suffix.
    finish() {
      if (serves)
        context.filters.use('content', FILTER, () => extension(FILTER, FILE_SERVER, { manager_config: threads() }));
    },
  };
};

/** Has Lua do what the file server cannot. With `rewrite`, that includes putting the file's name in the target. */
function prepareRequest(
  route: Route,
  outcome: ServeFile,
  when: Condition,
  rewrite: boolean,
  { lua }: HttpContext,
): boolean {
  const postToNothing = isPostToNothing(outcome, when);
  const missing = or(isMisread(outcome, when), postToNothing);
  const method = outcome.errorPage && GET_OR_HEAD;
  if (!rewrite && !method && isNever(missing)) return true;
  const name = method ? undefined : fileNameOf(outcome.path);
  // The file server refuses a doubled slash, which an alias or try_files can make.
  const target = rewrite ? replaceAll(outcome.path, '//+', '/') : undefined;
  if (!name) return lua.serveFile(route, { target, method, missing });
  const root = isNever(postToNothing) ? undefined : outcome.root.replace(/\/$/, '');
  return lua.findFile(route, { root, ...(rewrite || root !== undefined ? name : {}), rewrite: rewrite || undefined });
}

/** The file server takes only what follows the last dot, in lower case. */
function contentTypes(types: Types): object {
  return Object.fromEntries([...types].filter(([suffix]) => !suffix.includes('.')));
}

function withPageStatus(rule: Rule): Rule {
  const status = rule.outcome.kind === 'file' ? rule.outcome.errorPage?.status : undefined;
  if (status === undefined || status === 200) return rule;
  const step: ResponseStep = {
    kind: 'status',
    status,
    on: 'all',
    when: equals(part('status'), '200'),
    origins: rule.origins,
  };
  return { ...rule, responseSteps: [step, ...(rule.responseSteps ?? [])] };
}

/**
 * The file server decodes the target before it cuts the query off, so an escaped `?` or NUL would end the name early,
 * and pick a file that the rules never saw.
 */
function isMisread(outcome: ServeFile, when: Condition): Condition {
  const isOnePath = pathsOf(when, 'equals').some((only) => !only.includes('%'));
  if (!mappingOf(outcome, when)) return matches(outcome.path, { source: '%3[Ff]|%00|\\?', ignoreCase: false });
  return isOnePath ? NEVER : matches(PATH, { source: '%3[Ff]|%00', ignoreCase: false });
}

/** The file server refuses a POST before it looks for the file, and an error page for 404 would miss it. */
function isPostToNothing(outcome: ServeFile, when: Condition): Condition {
  const isThere = conjuncts(when).some((one) => one.kind === 'exists');
  if (isThere || outcome.errorPage) return NEVER;
  return and(equals(part('method'), 'POST'), not({ kind: 'exists', path: fullPath(outcome), as: 'any' }));
}

function withoutLua(rule: Rule, context: HttpContext): Rule[] {
  const { outcome } = rule;
  if (outcome.kind !== 'file') return [rule];
  const file = mappingOf(outcome, rule.when) ? undefined : fixedFile(outcome);
  if (file !== undefined) {
    const refusal = { ...rule, when: and(rule.when, not(equals(part('method'), 'GET', 'HEAD'))), outcome: stock(405) };
    return [refusal, { ...rule, outcome: asAnswer(outcome, file, rule.origins, context) }];
  }
  const misread = and(rule.when, mappingOf(outcome, rule.when) ? isMisread(outcome, rule.when) : NEVER);
  return isNever(misread) ? [rule] : [{ ...rule, when: misread, outcome: stock(404) }, rule];
}

/** How the file server finds the file from the request's own path, if it can. */
function mappingOf({ root, path }: ServeFile, when: Condition): Mapping | undefined {
  const below = (folder: string): string => root.replace(/\/$/, '') + urlDecode(folder);
  if (
    /(^|\/)\.\.(\/|$)/.test(root) ||
    piecesOf(path).some((piece) => piece.kind === 'literal' && urlDecode(piece.text).includes('..'))
  )
    return undefined;
  if (path.kind === 'literal') {
    const [only] = pathsOf(when, 'equals');
    const index = urlDecode(posix.basename(path.text));
    if (only === undefined || path.text.endsWith('/')) return undefined;
    return only === path.text
      ? { prefix: '/', folder: below('/') }
      : { prefix: only, folder: below(`${posix.dirname(path.text)}/`), index };
  }
  const pieces = [...piecesOf(path)];
  const lead = textOf(pieces[0]) === undefined ? '' : (textOf(pieces.shift()) ?? '');
  const [middle, last, ...others] = pieces;
  const prefix = middle && droppedBy(middle, when, lead);
  if (prefix === undefined || others.length) return undefined;
  const mapping = { prefix, folder: below(lead || '/') };
  if (!last) return mapping;
  const index = textOf(last);
  return index !== undefined && !index.includes('/') && pathsOf(when, 'suffix').includes('/')
    ? { ...mapping, index: urlDecode(index) }
    : undefined;
}

/** The prefix, up to a slash, that `lead` takes the place of. That slash is the end of `lead` or the start of `rest`. */
function droppedBy(rest: Value, when: Condition, lead: string): string | undefined {
  const cut =
    rest.kind === 'convert' && rest.conversion.kind === 'dropPrefix'
      ? { from: rest.input, length: rest.conversion.length }
      : { from: rest, length: 0 };
  const length = lead.endsWith('/') ? cut.length : cut.length + 1;
  const known = ['/', ...pathsOf(when, 'prefix')].find((prefix) => prefix.charAt(length - 1) === '/');
  return isPart(cut.from, 'normalPath') ? known?.slice(0, length) : undefined;
}
