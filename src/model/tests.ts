// Builds tests. A test on a computed value is turned, where that is exact, into tests on what the value is made of,
// because those are the ones that a route table can ask.
import { entryOf } from './collections.js';
import type { Condition, HeaderValue, Match, PairValue, Part, Regex, Row, TextMatch, Value } from './expression.js';
import { implication } from './implication.js';
import { keyOf } from './key.js';
import { ALWAYS, and, anyOf, constant, either, NEVER } from './logic.js';
import { remembering } from './remember.js';
import { escapePath, escapeRegex, listItems, lowerAscii, matchesText, pairValues } from './text.js';
import { concat, foldPair, isEscapedPath, isNeverEmpty, isPart, isSingle } from './values.js';
import { unknownsIn } from './walk.js';

export function textMatch(kind: TextMatch['kind'], texts: string | readonly string[], ignoreCase = false): TextMatch {
  return { kind, texts: typeof texts === 'string' ? [texts] : texts, ignoreCase };
}

export const equals = (value: Value, ...texts: readonly string[]): Condition => test(value, textMatch('equals', texts));
export const matches = (value: Value, regex: Regex): Condition => test(value, { kind: 'regex', regex });

export function present(value: HeaderValue | PairValue): Condition {
  if (value.kind === 'header' && value.name === 'host' && value.of !== 'response') return ALWAYS;
  if (value.kind === 'header')
    return { kind: 'present', value: value.lines === 'first' ? value : { ...value, lines: 'first' } };
  if (value.input.kind === 'literal') return constant(pairValues(value, value.input.text).length > 0);
  return { kind: 'present', value };
}

const testsOn = remembering((_: Value) => new Map<string, Condition>());

export function test(value: Value, match: Match, each = false): Condition {
  if (value.kind !== 'choice' && value.kind !== 'lookup') return build(value, match, each && !isSingle(value));
  // Both sides of a choice often lead to the same earlier value, which is then taken apart once.
  return entryOf(testsOn(value), `${each} ${keyOf(match)}`, () => build(value, match, each));
}

function build(value: Value, match: Match, each: boolean): Condition {
  if (('texts' in match && !match.texts.length) || (match.kind === 'network' && !match.networks.length)) return NEVER;
  if (!each && 'texts' in match && match.kind !== 'equals' && match.texts.includes('')) return ALWAYS;
  switch (value.kind) {
    case 'literal':
      return constant((each ? listItems(value.text) : [value.text]).some((text) => matchesText(match, text)));
    case 'choice':
      return either(value.when, test(value.then, match, each), test(value.otherwise, match, each));
    case 'lookup':
      return testRows(value.input, value.rows, value.fallback, (result) => test(result, match, each));
    case 'pair':
      if (value.input.kind !== 'literal') break;
      if (!each) return test(foldPair(value), match);
      return constant(pairValues(value, value.input.text).some((text) => matchesText(match, text)));
  }
  if (match.kind === 'range' && match.lenient && isNumber(value))
    return build(value, { kind: 'range', min: match.min, max: match.max }, each);
  const simpler = each ? undefined : takeApart(value, match);
  if (simpler) return simpler;
  const origin = unknownsIn(value)[0];
  return origin ? { kind: 'unknown', origin } : { kind: 'test', value, match, each };
}

const NUMBERS: readonly Part[] = ['status', 'clientPort', 'localPort'];

function isNumber(value: Value): boolean {
  if (value.kind === 'part') return NUMBERS.includes(value.part);
  if (value.kind === 'convert') return value.conversion.kind === 'length';
  return value.kind === 'header' ? value.name === 'content-length' : value.kind === 'time' || value.kind === 'measure';
}

function testRows(input: Value, rows: readonly Row[], fallback: Value, ask: (value: Value) => Condition): Condition {
  let result = ask(fallback);
  for (const run of exclusiveRuns(rows).reverse()) {
    const byAnswer = new Map<string, { answer: Condition; tests: Condition[] }>();
    for (const row of run) {
      const answer = ask(row.value);
      const group = byAnswer.get(keyOf(answer)) ?? { answer, tests: [] };
      group.tests.push(test(input, row.match));
      byAnswer.set(keyOf(answer), group);
    }
    byAnswer.delete(keyOf(result));
    for (const { answer, tests } of byAnswer.values()) result = either(anyOf(tests), answer, result);
  }
  return result;
}

/** Splits rows into runs within which at most one row can match, so that their order does not matter. */
function exclusiveRuns(rows: readonly Row[]): Row[][] {
  const runs: Row[][] = [];
  let taken: Set<string> | undefined;
  for (const row of rows) {
    const texts = row.match.kind === 'equals' ? row.match.texts.map(lowerAscii) : undefined;
    if (!taken || !texts || texts.some((text) => taken?.has(text))) {
      runs.push([]);
      taken = texts && new Set();
    }
    for (const text of texts ?? []) taken?.add(text);
    runs.at(-1)?.push(row);
  }
  return runs;
}

function takeApart(value: Value, match: Match): Condition | undefined {
  if (match.kind === 'regex' && /^\^?(\(\.\*\)|\.\*)\$?$|^\^?$/.test(match.regex.source)) return ALWAYS;
  if (match.kind === 'regex' && value.kind === 'concat') return byEnds(value.parts, match);
  if (!('texts' in match)) return undefined;
  if (match.kind === 'equals' && match.texts.includes('') && isNeverEmpty(value)) {
    return test(value, { ...match, texts: match.texts.filter(Boolean) });
  }
  if (match.kind === 'prefix' && match.texts.includes('/') && isPart(value, 'normalPath')) return ALWAYS;
  if (isPart(value, 'normalPath') && (match.kind === 'prefix' || match.kind === 'equals')) {
    const texts = match.texts.filter((text) => text.startsWith('/') && !text.includes('//'));
    if (texts.length < match.texts.length) return test(value, { ...match, texts });
  }
  if (value.kind === 'capture') return testRest(value, match);
  if (value.kind === 'concat') return forEachText(match, (one, text) => testConcat(value.parts, one, text));
  if (value.kind !== 'convert') return undefined;

  const { input, conversion } = value;
  if (conversion.kind === 'urlDecode' && isEscapedPath(input)) {
    // Hexadecimal digits at the start of a text could be the end of an escape.
    const safe =
      match.kind === 'equals' || match.kind === 'prefix' || match.texts.every((text) => !/^[0-9a-f]/i.test(text));
    return safe ? test(input, { ...match, texts: match.texts.map(escapePath) }) : undefined;
  }
  if (conversion.kind === 'lower' || conversion.kind === 'upper') {
    const foreign = conversion.kind === 'lower' ? /[A-Z]/ : /[a-z]/;
    const texts = match.texts.filter((text) => match.ignoreCase || !foreign.test(text));
    return test(input, textMatch(match.kind, texts, true));
  }
  if (conversion.kind === 'field' && conversion.index === 1 && !conversion.skipEmpty) {
    const texts = match.texts.filter((text) => ![...conversion.delimiters].some((one) => text.includes(one)));
    if (match.kind === 'prefix' || !texts.length) return test(input, { ...match, texts });
    const delimiters = conversion.delimiters.replace(/[\\\]^-]/g, '\\$&');
    const [before, after] = [match.kind === 'equals' ? '' : `[^${delimiters}]*`, `(?:[${delimiters}]|$)`];
    const source = `^${before}(?:${texts.map(escapeRegex).join('|')})${match.kind === 'contains' ? '' : after}`;
    return matches(input, { source, ignoreCase: match.ignoreCase });
  }
  return undefined;
}

/** A capture of all that follows a fixed start. */
function testRest(
  { input, regex, group }: Extract<Value, { kind: 'capture' }>,
  match: TextMatch,
): Condition | undefined {
  const start = /^\^((?:[\w/-]|\\[./-])*)\(\.[*+]\)\$?$/.exec(regex.source)?.[1]?.replaceAll('\\', '');
  if (start === undefined || group !== 1 || match.texts.includes('')) return undefined;
  if (
    (match.kind !== 'prefix' && match.kind !== 'equals') ||
    (regex.ignoreCase !== match.ignoreCase && /[a-z]/i.test(start))
  )
    return undefined;
  return test(input, { ...match, texts: match.texts.map((text) => start + text) });
}

/** Literal text at either end can settle a regex. */
function byEnds(parts: readonly Value[], match: Match): Condition | undefined {
  const by = (kind: 'prefix' | 'suffix', end?: Value): boolean | undefined =>
    end?.kind === 'literal' ? implication(textMatch(kind, end.text), match) : undefined;
  const holds = by('prefix', parts[0]) ?? by('suffix', parts.at(-1));
  return holds === undefined ? undefined : constant(holds);
}

function forEachText(match: TextMatch, ask: (match: TextMatch, text: string) => Condition | undefined) {
  const answers = match.texts.map((text) => ask(match, text));
  return answers.every((answer) => answer !== undefined) ? anyOf(answers) : undefined;
}

function testConcat(parts: readonly Value[], match: TextMatch, text: string): Condition | undefined {
  const fold = (piece: string): string => (match.ignoreCase ? lowerAscii(piece) : piece);
  const on = (pieces: readonly Value[], kind: TextMatch['kind'], wanted: string): Condition =>
    test(concat(...pieces), textMatch(kind, wanted, match.ignoreCase));
  const [first, second, last] = [parts[0], parts[1], parts.at(-1)];

  if (first?.kind === 'literal' && (match.kind === 'equals' || match.kind === 'prefix')) {
    if (fold(text).startsWith(fold(first.text))) return on(parts.slice(1), match.kind, text.slice(first.text.length));
    return constant(match.kind === 'prefix' && fold(first.text).startsWith(fold(text)));
  }
  if (last?.kind === 'literal' && (match.kind === 'equals' || match.kind === 'suffix')) {
    if (fold(text).endsWith(fold(last.text)))
      return on(parts.slice(0, -1), match.kind, text.slice(0, -last.text.length));
    return constant(match.kind === 'suffix' && fold(last.text).endsWith(fold(text)));
  }
  if (match.kind === 'prefix' && text === '/' && first && isPart(first, 'normalPath')) return ALWAYS;
  // A host has no slash and a path starts with one, so the text splits in one way only.
  if (
    first?.kind === 'header' &&
    first.name === 'host' &&
    second &&
    (isPart(second, 'path') || isPart(second, 'target'))
  ) {
    const slash = text.indexOf('/');
    if (slash < 0 && match.kind === 'prefix') return on([first], 'prefix', text);
    if (match.kind === 'equals' || match.kind === 'prefix') {
      return slash < 0
        ? NEVER
        : and(on([first], 'equals', text.slice(0, slash)), on(parts.slice(1), match.kind, text.slice(slash)));
    }
  }
  // One of the pieces has few values: ask about each of them.
  const at = parts.findIndex((piece) => piece.kind === 'choice' || piece.kind === 'lookup');
  const piece = parts[at];
  const using = (value: Value): Condition => on(parts.with(at, value), match.kind, text);
  if (at > 1 && parts.length > MOST_PIECES) return undefined;
  if (piece?.kind === 'choice') return either(piece.when, using(piece.then), using(piece.otherwise));
  return piece?.kind === 'lookup' ? testRows(piece.input, piece.rows, piece.fallback, using) : undefined;
}

const MOST_PIECES = 4;
