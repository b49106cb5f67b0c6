// One test of an ACL: a sample, a match method and patterns.
import { parseSample, type SampleExpression } from '../../../grammars/haproxy/sample.js';
import type { Condition } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { and, anyOf, not, or } from '../../model/logic.js';
import { equals, test, textMatch } from '../../model/tests.js';
import { convert, part } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import { required } from '../syntax/arguments.js';
import { UNSET } from '../syntax/environment.js';
import { namesSecret } from '../syntax/secrets.js';
import { fetchNamed } from './fetches.js';
import { mapEntries } from './maps.js';
import { fileLines, matchesOf, readRegex } from './patterns.js';
import { always, asAddress, ask, isTrue, onlyIf, type Sample, type SampleType } from './sample.js';

/** One `acl` line after its name, or what stands between braces. */
export interface Criterion {
  readonly expression: SampleExpression;
  readonly method?: string;
  readonly ignoreCase: boolean;
  readonly patterns: readonly string[];
  /** Those of the files that are named before `-i`, which does not reach back to them. */
  readonly exactPatterns: readonly string[];
}

const DEFAULT_METHODS: Readonly<Partial<Record<SampleType, string>>> = {
  integer: 'int',
  boolean: 'bool',
  address: 'ip',
  hex: 'bin',
};

/** A keyword such as `path_beg` is a fetch and a match method in one. */
function splitKeyword(name: string): { fetch: string; method?: string } {
  const [, stem = '', method] = /^(.+)_(beg|dir|dom|end|len|reg|sub)$/.exec(name) ?? [];
  const split = method && !fetchNamed(name) && fetchNamed(stem) ? { fetch: stem, method } : { fetch: name };
  // As a fetch, `hdr` follows the direction; as an ACL keyword it is always the request's.
  return split.fetch === 'hdr' ? { ...split, fetch: 'req.hdr' } : split;
}

export function readCriterion(words: readonly string[], { config, line }: Scope): Criterion {
  if (words.some((word) => word.includes(UNSET))) fail(SYNTAX.unset(line.unset));
  const [written = '', ...rest] = words;
  const { fetch, converters } = parseSample(required(words[0], 'a fetch'));
  const keyword = splitKeyword(fetch.name);
  let [method, asMap, listed] = [keyword.method, false, [] as string[]];
  let exactPatterns: string[] | undefined;
  while (rest[0]?.startsWith('-') && !/^-\d/.test(rest[0])) {
    const flag = rest.shift() ?? '';
    if (flag === '--') break;
    if (flag === '-i') exactPatterns ??= listed.splice(0);
    else if (flag === '-M') asMap = true;
    else if (flag === '-m') method = required(rest.shift(), 'a match method');
    else if (flag === '-u') rest.shift();
    else if (flag === '-f') {
      const path = required(rest.shift(), 'a file');
      listed = listed.concat(asMap ? mapEntries(config, path).map(([key]) => key) : fileLines(config, path));
    } else if (flag !== '-n') fail(SYNTAX.unexpected(flag));
  }
  if (namesSecret(written) && !written.startsWith('http_auth_group'))
    for (const one of listed.concat(exactPatterns ?? [])) config.ledger.secrets.add(one);
  return {
    expression: { fetch: { ...fetch, name: keyword.fetch }, converters },
    method,
    ignoreCase: exactPatterns !== undefined,
    patterns: [...listed, ...rest],
    exactPatterns: exactPatterns ?? [],
  };
}

const isMethodFetch = ({ fetch, converters }: SampleExpression): boolean =>
  fetch.name === 'method' && !converters.length;

const NUMBERED_METHODS = ['OPTIONS', 'GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'TRACE', 'CONNECT'];

/** HAProxy compares the usual methods by number. `-i` acts only among the others, and to it `get` is one of those. */
function testMethods(patterns: readonly string[], { config, line }: Scope): Condition {
  const method = part('method');
  const numbered = patterns.filter((one) => NUMBERED_METHODS.includes(one));
  const others = patterns.filter((one) => !numbered.includes(one));
  const missed = NUMBERED_METHODS.filter((one) => others.some((other) => other.toUpperCase() === one));
  const [unmatched] = missed.filter((one) => !numbered.includes(one));
  if (unmatched) config.ledger.notice(SAMPLES.methodInLowerCase(unmatched), line.directive);
  const isOther = and(test(method, textMatch('equals', others, true)), not(equals(method, ...missed)));
  return or(equals(method, ...numbered), isOther);
}

function testSample(
  sample: Sample,
  { expression, method: given, patterns, ignoreCase }: Criterion,
  scope: Scope,
): Condition {
  const method = given ?? DEFAULT_METHODS[sample.type] ?? 'str';
  const any = (one: Sample, how: string, texts = patterns): Condition =>
    anyOf(matchesOf(how, texts, ignoreCase).map((match) => ask(one, match)));
  const anyOccurrence = (holds: (one: Sample) => Condition): Condition => {
    const answers = (sample.occurrences ?? [sample]).map(holds);
    if (answers.some((answer) => !same(answer, answers[0]))) scope.config.note(scope.line, SAMPLES.middleOccurrences());
    return anyOf(answers);
  };
  if (sample.type === 'unknown') return sample.found;
  // HAProxy looks no further than the first occurrence that a converter makes nothing of.
  if (method === 'found') return sample.exists ?? (sample.occurrences?.[0] ?? sample).found;
  if (sample.type === 'base64') fail(SAMPLES.matchMethod('bin'));
  if (method === 'bool') return isTrue(sample);
  if (!given && ignoreCase && isMethodFetch(expression)) return testMethods(patterns, scope);
  if (method === 'len')
    return anyOccurrence(({ found, value }) => any(onlyIf(found, always(convert(value, { kind: 'length' }))), 'int'));
  if (method === 'bin' && sample.type === 'hex')
    return any(
      sample,
      'str',
      patterns.map((hex) => hex.toUpperCase()),
    );
  if (method !== 'reg')
    return any(
      method === 'ip' ? asAddress(sample) : sample,
      method,
      method === 'int' || method === 'ip' ? patterns.flatMap((one) => one.trim().split(/\s+/)) : patterns,
    );
  return anyOf(
    patterns.map((source) => {
      const pattern = readRegex(source, ignoreCase);
      const match = pattern.match ?? (pattern.regex && { kind: 'regex' as const, regex: pattern.regex });
      return match ? ask(sample, match) : anyOccurrence(({ found, value }) => and(found, pattern.test(value)));
    }),
  );
}

export function meets(sample: Sample, criterion: Criterion, scope: Scope): Condition {
  const when = testSample(sample, criterion, scope);
  if (!criterion.exactPatterns.length) return when;
  return or(when, testSample(sample, { ...criterion, patterns: criterion.exactPatterns, ignoreCase: false }, scope));
}
