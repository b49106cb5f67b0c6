// Static files: root, alias, index and try_files.
import type { Origins } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { and, NEVER, not } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { ServeFile } from '../../model/rule.js';
import { branch } from '../../model/statements.js';
import { equals, test, textMatch } from '../../model/tests.js';
import { choice, concat, convert, isEmpty, literal, piecesOf } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_UNREAD } from '../../report/catalogue/nginx-unread.js';
import { absolutePath, lazily } from '../config.js';
import { flag, HTTP, HTTP_IF, keyword, list, oneOf, unless, word, words } from '../keyword.js';
import { originsOf, type Scope, type Setting } from '../scope.js';
import * as state from '../variables/state.js';
import { blocked, finish } from './endings.js';
import { fail, goToNamed, hasPage, namesFile, redirectionTo } from './errors.js';
import { GZIP } from './gzip.js';
import { headOf } from './locations.js';
import { redirect } from './redirects.js';
import { asPath } from './replacement.js';
import { redirectInternally } from './request.js';
import { REWRITE } from './rewrite.js';
import { typeOfPath, typingOf, type Typing } from './types.js';
import { requestText, type Visit } from './visit.js';

export const FILES = {
  root: keyword(HTTP_IF, word, { computed: true }),
  alias: keyword(['location'], word, { computed: true }),
  index: keyword(HTTP, list),
  gzip_static: keyword(
    HTTP,
    oneOf('on', 'off', 'always'),
    unless((mode) => mode !== 'off', NGINX.precompressed()),
  ),
  disable_symlinks: keyword(
    HTTP,
    list,
    unless(([mode]) => mode !== 'off', NGINX_UNREAD.guard()),
  ),
  etag: keyword(
    HTTP,
    flag,
    unless((on) => on, NGINX.validators()),
  ),
  if_modified_since: keyword(
    HTTP,
    word,
    unless((mode) => mode !== 'off', NGINX.validators()),
  ),
  try_files: keyword(['server', 'location'], words(2, Infinity), { role: 'handler' }),
};

/** What try_files has found the path to name. */
export type Found = 'file' | 'folder';

interface Folder {
  /** As the file system spells it. */
  readonly base: Value;
  /** What an alias replaces: the location's prefix, or for a regex location the whole path. */
  readonly replaces?: string | true;
  readonly setting: Setting<string>;
}

function folderOf(visit: Visit, scope: Scope): Folder | undefined {
  const holder = scope.nearest(FILES.root, FILES.alias);
  const alias = holder?.own(FILES.alias)[0];
  const setting = alias ?? holder?.own(FILES.root)[0];
  if (!setting || !holder) return undefined;
  const { meaning, directive } = setting;
  const path = meaning.startsWith('$') ? meaning : absolutePath(visit.config, meaning, 'prefix', directive);
  const base = requestText(visit, alias ? path : path.replace(/\/$/, ''), directive);
  const head = headOf(holder);
  return { base, replaces: alias && (head?.kind === 'regex' || head?.text), setting };
}

/** The escaped text that follows the folder's name. try_files adds its names even to a regex location's alias. */
function below({ replaces }: Folder, uri: Value, wasTried: boolean): Value {
  if (replaces === true) return wasTried ? uri : literal('');
  return convert(uri, { kind: 'dropPrefix', length: replaces?.length ?? 0 });
}

const fileName = (folder: Folder, rest: Value): Value => concat(folder.base, convert(rest, { kind: 'urlDecode' }));
const exists = (folder: Folder, rest: Value, as: Found): Condition => ({
  kind: 'exists',
  path: fileName(folder, rest),
  as,
});

export function fileVariables(visit: Visit, scope: Scope): Program {
  const wanted = ['document_root', 'realpath_root', 'request_filename'].some((name) =>
    visit.config.names.isReadOutsideLogs(name),
  );
  const folder = wanted ? folderOf(visit, scope) : undefined;
  if (!folder) return [];
  return [
    state.put(state.DOCUMENT_ROOT, folder.base),
    state.put(state.FILE_NAME, fileName(folder, below(folder, state.URI, false))),
  ];
}

export function tryFiles(visit: Visit, scope: Scope, handle: (found?: Found) => Program): Program {
  const [setting] = scope.own(FILES.try_files);
  if (!setting) return handle();
  const { meaning, directive } = setting;
  const folder = folderOf(visit, scope);
  if (!folder) visit.config.ledger.notice(NGINX.noRoot());
  const tries = meaning.slice(0, -1).map((text) => {
    const as = text.endsWith('/') ? 'folder' : 'file';
    const name = asPath(requestText(visit, text.replace(/\/$/, ''), directive));
    const isSame = /^\$(uri|\{uri\})\/?$/.test(text);
    const uri = isSame ? state.URI : underAlias(folder, name, text);
    // The usual way to say "go to the last one" names a file that cannot be there.
    const when =
      !folder || /^(\/dev\/null|_|\/nonexistent|)$/.test(text) ? NEVER : exists(folder, below(folder, uri, true), as);
    return branch(
      when,
      lazily(() => [...(isSame ? [] : [state.put(state.URI, uri, [directive])]), ...handle(as)]),
      [directive],
    );
  });
  return [...tries, ...lazily(() => lastResort(visit, scope, meaning.at(-1) ?? '', setting))];
}

/** Under an alias, nginx takes the location's prefix off a computed name, and otherwise adds the name as it is. */
function underAlias(folder: Folder | undefined, name: Value, text: string): Value {
  const prefix = folder?.replaces;
  if (typeof prefix !== 'string' || /^\$\{?uri\b/.test(text)) return name;
  return choice(text.includes('$') ? test(name, textMatch('prefix', prefix)) : NEVER, name, concat(prefix, name));
}

function lastResort(visit: Visit, scope: Scope, text: string, { directive }: Setting): Program {
  if (/^=\d{3}$/.test(text)) return fail(visit, scope, Number(text.slice(1)), [directive]);
  const [, path = '', query = ''] = /^(.*?)(?:(?:\?|\$is_args|\$\{is_args\})(.*))?$/s.exec(text) ?? [];
  const then = (target: Value): Program =>
    target.kind === 'literal' && target.text.startsWith('@')
      ? goToNamed(visit, scope, target.text, directive)
      : redirectInternally(visit, scope, redirectionTo(target, requestText(visit, query, directive), directive));
  const value = requestText(visit, path, directive);
  return /\$(?!\{?uri\b|\d)/.test(path) ? [{ kind: 'resolve', value, then, origins: [] }] : then(value);
}

/** Any other gets 405 before nginx looks at the path. */
const FILE_METHODS = ['GET', 'HEAD', 'POST'];

export function serveFiles(visit: Visit, scope: Scope, found?: Found): Program {
  const folder = folderOf(visit, scope);
  if (!folder) {
    visit.config.ledger.notice(NGINX.noRoot());
    return fail(visit, scope, 404, scope.origins);
  }
  const origins = [...scope.origins, folder.setting.directive];
  const rest = below(folder, state.URI, found !== undefined);
  const send = lazily(() => sendFile(visit, scope, folder, rest, origins));
  if (found === 'file') return send;

  const failing = (status: number): Program => lazily(() => fail(visit, scope, status, origins));
  const endsInSlash = test(state.URI, textMatch('suffix', '/'));
  const isFolder = exists(folder, rest, 'folder');
  const head = headOf(scope);
  const isOneFile =
    folder.replaces === true
      ? namesFile(folder.base)
      : folder.replaces && head?.kind === 'exact' && !head.text.endsWith('/');
  const mayBeFolder = !visit.namesFile && !isOneFile;
  // The file server gives 403 for a folder and 404 for the rest by itself, but then no page of ours follows.
  const settlesErrors = visit.error !== undefined || hasPage(visit, scope, 403, 404, 405);
  const forFolder = [
    branch(
      endsInSlash,
      [...indexes(visit, scope, folder, rest), ...(settlesErrors || found ? [branch(isFolder, failing(403), [])] : [])],
      [],
      [
        branch(
          and(isFolder, equals(state.METHOD, ...FILE_METHODS)),
          lazily(() => redirect(visit, scope, 301, concat(state.URI, '/', state.QUERY), origins)),
          [],
        ),
      ],
    ),
  ];
  return [
    ...(settlesErrors ? onlyFor(visit, scope, origins, ...FILE_METHODS) : []),
    ...(mayBeFolder ? forFolder : []),
    ...(settlesErrors ? [branch(exists(folder, rest, 'file'), send, []), ...failing(404)] : send),
  ];
}

export function onlyFor(visit: Visit, scope: Scope, origins: Origins, ...methods: readonly string[]): Program {
  return [
    branch(
      not(equals(state.METHOD, ...methods)),
      lazily(() => fail(visit, scope, 405, origins)),
      [],
    ),
  ];
}

function indexes(visit: Visit, scope: Scope, folder: Folder, rest: Value): Program {
  const settings = scope.all(FILES.index);
  const names = settings.length
    ? settings.flatMap(({ meaning, directive }) => meaning.map((text) => ({ text, origin: directive })))
    : [{ text: 'index.html', origin: folder.setting.directive }];
  const serverRewrites = [...visit.server.descendants()].some(
    (one) =>
      one.context !== 'location' &&
      one.context !== 'locationIf' &&
      one.written(REWRITE.rewrite).some(({ meaning }) => typeof meaning.flag !== 'number'),
  );
  return names.flatMap(({ text, origin }): Program => {
    const name = asPath(requestText(visit, text, origin));
    if (text.startsWith('/')) return redirectInternally(visit, scope, { uri: name, origin, namesFile: true });
    const indexName = name.kind === 'literal' && !text.includes('/') && !serverRewrites ? name.text : undefined;
    const go = (): Program => [
      state.put(state.FOLDER, state.URI),
      ...redirectInternally(visit, scope, { uri: concat(state.URI, name), origin, indexName, namesFile: true }),
    ];
    return [branch(exists(folder, concat(rest, name), 'file'), lazily(go), originsOf(...settings))];
  });
}

/** Below an alias that ends in a slash, the path keeps its own slash and gets no second one. */
function withOneSlash({ replaces }: Folder, joined: Value): Value {
  if (typeof replaces !== 'string') return joined;
  const stem = replaces.replace(/\/$/, '');
  const own = convert(state.URI, { kind: 'dropPrefix', length: stem.length });
  return stem === replaces ? choice(test(state.URI, textMatch('prefix', `${stem}/`)), own, joined) : own;
}

/** nginx types a file by the extension of the request, which an alias can make another than the file's. */
function typingFor(visit: Visit, scope: Scope, { replaces, base, setting }: Folder, isWhole: boolean): Typing {
  const [typing, head] = [typingOf(visit, scope), headOf(scope)];
  if (replaces === true && isWhole && namesFile(base))
    visit.config.ledger.note([setting.directive], NGINX.typeOfAlias());
  if (!replaces || head?.kind !== 'exact' || head.text.endsWith('/') || scope.written(FILES.try_files).length)
    return typing;
  return { types: new Map(), defaultType: typeOfPath(typing, head.text) };
}

/** The fixed start of the folder's name is the root that nothing may leave; the rest joins the path. */
function sendFile(visit: Visit, scope: Scope, folder: Folder, rest: Value, origins: Origins): Program {
  const { error } = visit;
  const links = scope.find(FILES.disable_symlinks);
  if (links && links.meaning[0] !== 'off' && !visit.config.ledger.isWaived(links.directive))
    return blocked(visit, scope, [links.directive]);
  scope.accept(FILES.etag, FILES.if_modified_since);
  if ((scope.get(FILES.gzip_static) ?? 'off') !== 'off') {
    const serving = originsOf(...scope.peek(GZIP.gzip_vary), ...scope.peek(GZIP.gzip_proxied));
    visit.config.ledger.note(serving, NGINX.precompressed());
  }
  const then = (base: Value): Program => {
    const [first, ...others] = piecesOf(base);
    const fixed = first?.kind === 'literal' ? first.text : '';
    const isWhole = !others.length && first?.kind === 'literal' && !folder.replaces;
    const cut = isWhole ? fixed.replace(/\/$/, '').length : Math.max(0, fixed.lastIndexOf('/'));
    const joined = concat(
      isWhole ? '' : asPath(concat(fixed.slice(cut), ...(first?.kind === 'literal' ? others : piecesOf(base)))),
      rest,
    );
    const path = base.kind === 'literal' && fixed.endsWith('/') ? withOneSlash(folder, joined) : joined;
    const file: ServeFile = {
      kind: 'file',
      root: fixed.slice(0, cut) || '/',
      path,
      ...typingFor(visit, scope, folder, isEmpty(rest)),
      errorPage: error && { status: error.setsStatus ? error.status : undefined },
    };
    return finish(visit, scope, file, origins);
  };
  const refusal = hasPage(visit, scope, 405) ? onlyFor(visit, scope, origins, 'GET', 'HEAD') : [];
  return [...refusal, { kind: 'resolve', value: folder.base, then, origins: [] }];
}
