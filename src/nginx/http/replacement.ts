// The replacement of a `rewrite`: how its captures are escaped, and what becomes of the query.
import type { Directive } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { capturesPlainText } from '../../model/groups.js';
import { equals, test, textMatch } from '../../model/tests.js';
import { choice, concat, convert, EMPTY, part, replaceAll } from '../../model/values.js';
import { words, Wrong } from '../keyword.js';
import type { Node } from '../syntax/tree.js';
import type { Search } from '../variables/patterns.js';
import { ARGS, QUERY } from '../variables/state.js';
import { requestText, type Visit } from './visit.js';

export interface Rewrite {
  readonly regex: string;
  readonly path: string;
  /** After the first `?`. */
  readonly query?: string;
  /** A final `?` drops the old query. */
  readonly keepsArgs: boolean;
  /** A number is the status of a redirect. */
  readonly flag?: 'last' | 'break' | 301 | 302;
  /** The new path is not fixed text. */
  readonly isOpen: boolean;
}

export function readRewrite(args: readonly string[], node: Node): Rewrite {
  const [regex = '', replacement = '', word] = words(2, 3)(args, node);
  if (word !== undefined && !/^(last|break|redirect|permanent)$/.test(word)) throw new Wrong(`"${word}" is not a flag`);
  const isUrl = /^(https?:\/\/|\$scheme)/.test(replacement);
  const flag = word === 'permanent' ? 301 : word === 'redirect' || isUrl ? 302 : (word as 'last' | 'break' | undefined);
  const [, path = '', query] = /^([^?]*)(?:\?(.*))?$/s.exec(replacement.replace(/\?$/, '')) ?? [];
  return { regex, path, query, keepsArgs: !replacement.endsWith('?'), flag, isOpen: path.includes('$') };
}

export const asPath = (value: Value): Value => convert(value, { kind: 'escapePath' });

/** nginx escapes a capture for the query only if the request's path had an escape or a plus sign in it. */
function asArgument(group: Value): Value {
  if (group.kind !== 'capture' || capturesPlainText(group.regex, group.group)) return group;
  const escaped = replaceAll(replaceAll(replaceAll(group, '\\+', '%2B'), '&', '%26'), ';', '%3B');
  return choice(test(part('path'), textMatch('contains', ['%', '+'])), escaped, group);
}

function newArgs(visit: Visit, { query, keepsArgs }: Rewrite, search: Search, origin: Directive): Value | undefined {
  if (query === undefined) return keepsArgs ? undefined : EMPTY;
  const own = requestText(visit, query, origin, (piece) =>
    piece.kind === 'group' ? asArgument(search.raw(piece.number)) : undefined,
  );
  return keepsArgs ? concat(own, choice(equals(ARGS, ''), EMPTY, concat('&', ARGS))) : own;
}

export function rewriteTarget(
  visit: Visit,
  rewrite: Rewrite,
  search: Search,
  origin: Directive,
): { uri: Value; args?: Value } {
  const path = requestText(visit, rewrite.path, origin, (piece) =>
    piece.kind === 'group' ? search.group(piece.number) : undefined,
  );
  return { uri: asPath(path), args: newArgs(visit, rewrite, search, origin) };
}

/** In a redirect, numbered captures stay escaped. */
export function redirectUrl(visit: Visit, rewrite: Rewrite, search: Search, origin: Directive): Value {
  const path = requestText(visit, rewrite.path, origin, (piece) =>
    piece.kind === 'group' ? search.raw(piece.number) : undefined,
  );
  const args = newArgs(visit, rewrite, search, origin);
  return concat(path, args === undefined ? QUERY : rewrite.query === undefined ? '' : concat('?', args));
}
