// Rules that change the method, the path or the query.
import type { Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { and } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import { assign, branch, editHeader, guard as standIn } from '../../model/statements.js';
import { equals, matches } from '../../model/tests.js';
import {
  capture,
  choice,
  concat,
  EMPTY,
  isPart,
  literal,
  part,
  piecesOf,
  replaceAll,
  variable,
} from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { readFormat } from '../expression/format.js';
import { noteAbsoluteUrls } from '../expression/http-fetches.js';
import { readRegex } from '../expression/patterns.js';
import { change, current, currentTarget } from '../expression/state.js';
import { rowOf } from '../keyword.js';
import { fail } from '../problem.js';
import { required } from '../syntax/arguments.js';
import { guard, type Actions, type Call, type RequestAction } from './action.js';
import { readReplacement, replaced } from './headers.js';

const format = (call: Call): Value => readFormat(required(call.args[0], 'a value'), call);

/** Cuts a target at its first `?`: by its pieces if they show where that is, since Envoy then needs no script. */
function splitTarget(target: Value, { config }: Call): readonly [path: Value, querySuffix: Value] {
  const pieces = piecesOf(target);
  const isPath = (piece: Value): boolean =>
    piece.kind === 'capture' ? isPath(piece.input) : same(piece, current(config, 'path')) || isPart(piece, 'path');
  const at = pieces.findIndex((piece) => (piece.kind === 'literal' ? piece.text.includes('?') : !isPath(piece)));
  const piece = pieces[at];
  if (!piece) return [target, EMPTY];
  const [before, after] = [pieces.slice(0, at), pieces.slice(at + 1)];
  if (!after.length && same(piece, current(config, 'querySuffix'))) return [concat(...before), piece];
  if (piece.kind === 'literal') {
    const mark = piece.text.indexOf('?');
    return [concat(...before, piece.text.slice(0, mark)), concat(piece.text.slice(mark), ...after)];
  }
  const regex = { source: '^([^?]*)(.*)', ignoreCase: false };
  return [capture(target, regex, 1), capture(target, regex, 2)];
}

export function setTarget(target: Value, call: Call): Program {
  const [path, querySuffix] = splitTarget(target, call);
  // Both may read the old path.
  return [
    assign('the new query', querySuffix, []),
    change('path', path, call.origins),
    change('querySuffix', variable('the new query'), call.origins),
  ];
}

/** An absolute URI sets the host too. */
function setUri(uri: Value, call: Call): Program {
  const [first, ...rest] = piecesOf(uri);
  const scheme = first?.kind === 'literal' ? /^https?:\/\//.exec(first.text) : undefined;
  if (first && leavesOf(first).some((leaf) => leaf.kind === 'header')) {
    const isAbsolute = matches(uri, { source: '^[^/?]*://', ignoreCase: false });
    call.config.note(call.line, RULES.computedAuthority());
    return [branch(isAbsolute, [standIn(call.line.directive)], []), ...setTarget(uri, call)];
  }
  if (first?.kind !== 'literal' || !scheme) return setTarget(uri, call);
  const [, host, path] = /^([^/]+)(\/.*)$/.exec(first.text.slice(scheme[0].length)) ?? fail(RULES.computedAuthority());
  call.config.note(call.line, RULES.absoluteTarget());
  return [
    ...setTarget(concat(path ?? '', ...rest), call),
    editHeader('set', 'host', call.origins, { value: literal(host ?? '') }),
  ];
}

function replacing(subject: (call: Call) => Value, set: (value: Value, call: Call) => Program): RequestAction {
  return guard(
    (call) => {
      const [input, pattern] = [subject(call), readRegex(required(call.args[0], 'a regex'))];
      const value = replaced(input, pattern, readReplacement(call.args[1], call), call);
      return [branch(pattern.test(input), set(value, call), [])];
    },
    { arity: 2 },
  );
}

function mayHoldQuery(piece: Value, query: Value): boolean {
  if (piece.kind === 'literal') return piece.text.includes('?');
  return leavesOf(piece).some((leaf) =>
    leaf.kind === 'header' ? leaf.name !== 'host' : same(leaf, query) || same(leaf, part('target')),
  );
}

/** In a path, a `?` starts a query, which the old one then follows. */
function setPath(path: Value, call: Call): Program {
  const query = current(call.config, 'querySuffix');
  const hasQuery = piecesOf(path).some((piece) => mayHoldQuery(piece, query));
  return hasQuery ? setTarget(concat(path, query), call) : [change('path', path, call.origins)];
}

/** A `?` is added only for a query that is not empty, and is never taken away. */
function setQuery(call: Call): Program {
  const query = format(call);
  const staysBare = and(equals(current(call.config, 'querySuffix'), ''), equals(query, ''));
  return [change('querySuffix', choice(staysBare, EMPTY, concat('?', query)), call.origins)];
}

const NORMALIZERS: Readonly<Record<string, (path: Value) => Value>> = {
  'path-merge-slashes': (path) => replaceAll(path, '/{2,}', '/'),
  'path-strip-dot': (path) => replaceAll(replaceAll(path, '/(?:\\./)+', '/'), '/\\.$', '/'),
  // Neither proxy lets a fragment through.
  'fragment-strip': (path) => path,
  'fragment-encode': (path) => path,
};

/** Of the other normalizers, the targets that they would change. Only those are blocked. */
const CHANGED_TARGETS: Readonly<Record<string, string>> = {
  'path-strip-dotdot': '^[^?]*/\\.\\.(?:[/?]|$)',
  'percent-decode-unreserved':
    '%(?:2[DEde]|3\\d|[46][1-9A-Fa-f]|[57][\\dAa]|5[Ff]|7[Ee]|.?$|[^\\dA-Fa-f]|.[^\\dA-Fa-f])',
  'percent-to-uppercase': '%(?:.?$|[^\\dA-F]|.[^\\dA-F])',
  'query-sort-by-name': '\\?.*&',
};

function normalize({ args: [name = ''], config, line, origins }: Call): Program {
  const normalizer = rowOf(NORMALIZERS, name);
  if (normalizer) return [change('path', normalizer(current(config, 'path')), origins)];
  const source = rowOf(CHANGED_TARGETS, name) ?? fail(RULES.normalizer(name));
  config.note(line, RULES.normalizer(name));
  return [branch(matches(currentTarget(config), { source, ignoreCase: false }), [standIn(line.directive)], [])];
}

function uri(call: Call): Value {
  noteAbsoluteUrls(call);
  return currentTarget(call.config);
}

export const REWRITE_ACTIONS: Actions<RequestAction> = {
  'set-method': guard((call) => [change('method', format(call), call.origins)], { arity: 1 }),
  'set-path': guard((call) => setPath(format(call), call), { arity: 1 }),
  'set-pathq': guard((call) => setTarget(format(call), call), { arity: 1 }),
  'set-uri': guard((call) => setUri(format(call), call), { arity: 1 }),
  'set-query': guard(setQuery, { arity: 1 }),
  'replace-path': replacing(({ config }) => current(config, 'path'), setPath),
  'replace-pathq': replacing(({ config }) => currentTarget(config), setTarget),
  'replace-uri': replacing(uri, setUri),
  'normalize-uri': guard(normalize),
};
