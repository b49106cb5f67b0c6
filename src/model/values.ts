// Builds values, folding as it goes. Front ends use these rather than object literals.
import type { Directive } from './directive.js';
import type {
  Condition,
  Conversion,
  HeaderValue,
  PairValue,
  Part,
  Regex,
  Row,
  Template,
  Unknown,
  Value,
} from './expression.js';
import { capturesPlainText } from './groups.js';
import { same } from './key.js';
import { and } from './logic.js';
import { remembering } from './remember.js';
import { convertText, escapePath, matchesText, pairValues, search, urlDecode } from './text.js';

export const literal = (text: string): Value => ({ kind: 'literal', text });
export const EMPTY = literal('');
/** One node for each part, so that what is remembered of it is worked out once. */
const PARTS: Partial<Record<Part, Value>> = {};
export const part = (name: Part): Value => (PARTS[name] ??= { kind: 'part', part: name });
export const variable = (name: string): Value => ({ kind: 'variable', name });
export const unknown = (origin: Directive): Unknown => ({ kind: 'unknown', origin });

export const isPart = (value: Value, name: Part): boolean => value.kind === 'part' && value.part === name;
export const isEmpty = (value: Value): boolean => value.kind === 'literal' && value.text === '';
export const textOf = (value: Value | undefined): string | undefined =>
  value?.kind === 'literal' ? value.text : undefined;
export const piecesOf = (value: Value): readonly Value[] => (value.kind === 'concat' ? value.parts : [value]);

export const regex = (source: string): Regex => ({ source, ignoreCase: false });

const HOST: HeaderValue = { kind: 'header', of: 'request', name: 'host', lines: 'first' };

export function header(
  name: string,
  of: HeaderValue['of'] = 'request',
  lines: HeaderValue['lines'] = 'first',
): HeaderValue {
  if (name === 'host' && of === 'request') return HOST;
  const lower = name.toLowerCase();
  return { kind: 'header', of, name: lower, lines: lower === 'host' ? 'first' : lines };
}

export function pair(input: Value, how: Omit<PairValue, 'kind' | 'input'>): PairValue {
  const { name, separators, ignoreCase, pick } = how;
  return { kind: 'pair', input, name, separators, ignoreCase, pick };
}

/** A pair, or its text where that is already known. */
export function foldPair(value: PairValue): Value {
  if (value.input.kind !== 'literal') return value;
  return literal(pairValues(value, value.input.text).at(value.pick === 'first' ? 0 : -1) ?? '');
}

export function concat(...given: readonly (Value | string)[]): Value {
  if (given.length === 1 && typeof given[0] === 'string') return literal(given[0]);
  const parts: Value[] = [];
  for (const piece of given) {
    if (typeof piece === 'string') append(parts, literal(piece));
    else if (piece.kind === 'concat') for (const next of piece.parts) append(parts, next);
    else append(parts, piece);
  }
  return parts.length > 1 ? { kind: 'concat', parts } : (parts[0] ?? EMPTY);
}

function append(parts: Value[], next: Value): void {
  if (isEmpty(next)) return;
  const last = parts.at(-1);
  if (last?.kind === 'literal' && next.kind === 'literal') parts[parts.length - 1] = literal(last.text + next.text);
  else if (last && isPart(last, 'path') && isPart(next, 'querySuffix')) parts[parts.length - 1] = part('target');
  else parts.push(next);
}

export function choice(when: Condition, then: Value, otherwise: Value): Value {
  if (when.kind === 'constant') return when.holds ? then : otherwise;
  if (when.kind === 'not') return choice(when.operand, otherwise, then);
  if (when.kind !== 'unknown') {
    if (then.kind === 'choice' && same(then.when, when)) return choice(when, then.then, otherwise);
    if (otherwise.kind === 'choice' && same(otherwise.when, when)) return choice(when, then, otherwise.otherwise);
  }
  if (then.kind === otherwise.kind && same(then, otherwise)) return then;
  if (then.kind === 'choice' && same(then.otherwise, otherwise))
    return choice(and(when, then.when), then.then, otherwise);
  // What is missing is empty already.
  if (
    when.kind === 'present' &&
    isEmpty(otherwise) &&
    same(when.value, then.kind === 'header' ? { ...then, lines: 'first' } : then)
  )
    return then;
  return { kind: 'choice', when, then, otherwise };
}

export function capture(input: Value, regex: Regex, group: number): Value {
  if (input.kind === 'literal') return literal(search(regex, input.text)?.[group] ?? '');
  if (group <= 1 && /^\^?\(\.\*\)\$?$/.test(regex.source)) return input;
  return { kind: 'capture', input, regex, group };
}

const NEVER_A_LIST: readonly Part[] = ['clientAddress', 'peerAddress', 'localAddress', 'localPort', 'method', 'scheme'];

/** Whether the value cannot be a comma-separated list. A Host with a comma names no host, so it counts as one item. */
export function isSingle(value: Value): boolean {
  if (value.kind === 'part') return NEVER_A_LIST.includes(value.part);
  return value.kind === 'header' && value.name === 'host';
}

export function convert(input: Value, conversion: Conversion): Value {
  if (input.kind === 'literal') return literal(convertText(conversion, input.text));
  if (input.kind === 'choice' && [input.then, input.otherwise].some((side) => side.kind === 'literal')) {
    return choice(input.when, convert(input.then, conversion), convert(input.otherwise, conversion));
  }
  if (conversion.kind === 'escapePath' || conversion.kind === 'urlDecode') {
    const folded = foldEscaping(input, conversion);
    if (folded) return folded;
  }
  if (conversion.kind === 'item' && Math.abs(conversion.index) === 1 && isSingle(input)) return input;
  if (conversion.kind === 'lower' && (isPart(input, 'hostName') || isPart(input, 'sni'))) return input;
  if (conversion.kind === 'dropPrefix') {
    const [first, ...rest] = piecesOf(input);
    if (conversion.length === 0) return input;
    if (first?.kind === 'literal') {
      const length = Math.max(0, conversion.length - first.text.length);
      return convert(concat(first.text.slice(conversion.length), ...rest), { kind: 'dropPrefix', length });
    }
  }
  return { kind: 'convert', input, conversion };
}

export const replaceAll = (input: Value, source: string, ...template: Template): Value =>
  convert(input, { kind: 'substitute', regex: regex(source), template, all: true });

/** Escaping undoes decoding, and the other way round, piece by piece. */
function foldEscaping(input: Value, conversion: Conversion): Value | undefined {
  const escaping = conversion.kind === 'escapePath';
  if (input.kind === 'capture' && capturesPlainText(input.regex, input.group)) return input;
  if (input.kind === 'convert' && input.conversion.kind === (escaping ? 'urlDecode' : 'escapePath')) {
    return !escaping || isEscapedPath(input.input) ? input.input : undefined;
  }
  if (input.kind === 'concat' && (escaping || isEscapedPath(input)))
    return concat(...input.parts.map((piece) => convert(piece, conversion)));
  if (input.kind !== 'choice' || !escaping) return undefined;
  return choice(input.when, convert(input.then, conversion), convert(input.otherwise, conversion));
}

/** Whether the value is in the form that `escapePath` gives. */
export function isEscapedPath(value: Value): boolean {
  if (value.kind === 'literal') return escapePath(urlDecode(value.text)) === value.text;
  if (value.kind === 'part') return value.part === 'normalPath';
  if (value.kind === 'capture') return isEscapedPath(value.input);
  if (value.kind === 'convert') {
    return (
      value.conversion.kind === 'escapePath' || (value.conversion.kind === 'dropPrefix' && isEscapedPath(value.input))
    );
  }
  return (value.kind === 'concat' || value.kind === 'choice') && hasEscapedPieces(value);
}

const hasEscapedPieces = remembering((value: Value): boolean =>
  (value.kind === 'choice' ? [value.then, value.otherwise] : piecesOf(value)).every(isEscapedPath),
);

export function lookup(input: Value, rows: readonly Row[], fallback: Value): Value {
  if (input.kind === 'literal') return rows.find((row) => matchesText(row.match, input.text))?.value ?? fallback;
  return rows.every((row) => same(row.value, fallback)) ? fallback : { kind: 'lookup', input, rows, fallback };
}

/** Whether the value has at least one character for every request. */
export function isNeverEmpty(value: Value): boolean {
  switch (value.kind) {
    case 'literal':
      return value.text !== '';
    case 'part':
      return ALWAYS_THERE.includes(value.part);
    case 'time':
      return true;
    case 'header':
      return value.name === 'host' && value.of === 'request';
    case 'concat':
      return value.parts.some(isNeverEmpty);
    case 'convert':
      return (
        value.conversion.kind === 'length' || (KEEPS_TEXT.includes(value.conversion.kind) && isNeverEmpty(value.input))
      );
    case 'choice':
      return isNeverEmpty(value.then) && isNeverEmpty(value.otherwise);
    case 'lookup':
      return isNeverEmpty(value.fallback) && value.rows.every((row) => isNeverEmpty(row.value));
    default:
      return false;
  }
}

const KEEPS_TEXT: readonly Conversion['kind'][] = ['lower', 'upper', 'base64', 'urlEncode', 'escapePath'];

const ALWAYS_THERE: readonly Part[] = [
  ...NEVER_A_LIST,
  ...([
    'protocol',
    'target',
    'path',
    'normalPath',
    'hostName',
    'clientPort',
    'requestId',
    'machineName',
    'status',
  ] as const),
];
