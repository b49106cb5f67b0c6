// Formats to values.
import { parseFormat, type FormatPiece } from '../../../grammars/haproxy/format.js';
import type { Value } from '../../model/expression.js';
import { concat, EMPTY, isEmpty, literal, unknown } from '../../model/values.js';
import { unknownsIn } from '../../model/walk.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { rowOf } from '../keyword.js';
import { fail, findingOf } from '../problem.js';
import type { Scope } from '../scope.js';
import { UNSET } from '../syntax/environment.js';
import { ALIASES, isLostNumber } from './aliases.js';
import { evaluate } from './evaluate.js';
import { isBinary } from './sample.js';

type Item = Exclude<FormatPiece, { kind: 'text' }>;

function itemValue(item: Item, flags: readonly string[], scope: Scope): Value {
  const isOn = (flag: string): boolean => flags.findLast((one) => one.endsWith(flag))?.startsWith('+') ?? false;
  const quoted = (value: Value): Value => (isOn('Q') ? concat('"', value, '"') : value);
  if (isOn('X')) fail(SAMPLES.hexadecimal());
  if (item.kind === 'sample') {
    const { fetch, converters } = item.expression;
    // A log escapes its values in one way throughout.
    const kept = scope.phase === 'log' ? converters.filter(({ name }) => name !== 'json') : converters;
    const sample = evaluate({ fetch, converters: kept }, scope);
    if (sample.idle || isBinary(sample)) fail(SAMPLES.fetch(fetch.name));
    // Outside a log, HAProxy puts no quotes around a sample, whatever the flags say.
    return scope.phase !== 'log' ? sample.value : quoted(isEmpty(sample.value) ? literal('-') : sample.value);
  }
  const alias = rowOf(ALIASES, item.name) ?? fail(SAMPLES.alias(item.name));
  return alias.isText ? quoted(alias.value(scope)) : alias.value(scope);
}

/** `instead` gives what stands for an item that cannot be had. */
function piecesToValue(text: string, scope: Scope, instead: (item: Item, error: unknown) => Value): Value {
  if (text.includes(UNSET)) fail(SYNTAX.unset(scope.line.unset));
  let standing: readonly string[] = [];
  const values = parseFormat(text).map((piece) => {
    if (piece.kind === 'text') return literal(piece.text);
    const flags = [...standing, ...piece.flags];
    if (piece.kind === 'alias' && piece.name === 'o') {
      standing = flags;
      return EMPTY;
    }
    try {
      return itemValue(piece, flags, scope);
    } catch (error) {
      return instead(piece, error);
    }
  });
  return concat(...values);
}

/** What cannot be had is unknown, and the line is told why. */
export function readFormat(text: string, scope: Scope): Value {
  const lose = (error: unknown): Value => {
    scope.config.note(scope.line, findingOf(error));
    return unknown(scope.line.directive);
  };
  try {
    return piecesToValue(text, scope, (_, error) => lose(error));
  } catch (error) {
    return lose(error);
  }
}

/** The body of an error page, without what cannot be had. */
export function readPageFormat(text: string, scope: Scope): Value {
  if (text.includes(UNSET)) return readFormat(text, scope);
  return piecesToValue(text, { ...scope, describes: true }, (_, error) => {
    scope.config.note(scope.line, SAMPLES.gapInPage(findingOf(error).message));
    return EMPTY;
  });
}

/** A line of a log, with the names of the items in it that only a stand-in could be found for. */
export function readLogFormat(text: string, scope: Scope): { value: Value; lost: readonly string[] } {
  const lost = new Set<string>();
  const value = piecesToValue(text, { ...scope, describes: true }, (item, error) => {
    findingOf(error);
    lost.add(item.kind === 'alias' ? `%${item.name}` : `%[${item.expression.fetch.name}]`);
    return literal(item.kind === 'alias' && isLostNumber(item.name) ? '0' : '-');
  });
  // Spaces separate fields, and an empty field takes its space with it.
  const tidy = (piece: Value): Value => (piece.kind === 'literal' ? literal(piece.text.replace(/ {2,}/g, ' ')) : piece);
  return { value: value.kind === 'concat' ? concat(...value.parts.map(tidy)) : tidy(value), lost: [...lost] };
}

/** Undefined if any of it cannot be had. */
export function readExactFormat(text: string, scope: Scope): Value | undefined {
  const value = piecesToValue(text, scope, () => unknown(scope.line.directive));
  return unknownsIn(value).length ? undefined : value;
}
