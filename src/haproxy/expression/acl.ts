// ACLs, and the conditions that are made of them.
import { parseCondition, type Alternatives, type Term } from '../../../grammars/haproxy/condition.js';
import { parseSample, type SampleExpression } from '../../../grammars/haproxy/sample.js';
import { checkLimit } from '../../input/limits.js';
import { groupBy } from '../../model/collections.js';
import type { Origins } from '../../model/directive.js';
import type { Condition } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { allOf, ALWAYS, and, anyOf, NEVER, not, or } from '../../model/logic.js';
import { equals, test, textMatch } from '../../model/tests.js';
import { convert, part, unknown } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { rowOf } from '../keyword.js';
import { fail, findingOf } from '../problem.js';
import type { Scope } from '../scope.js';
import { required } from '../syntax/arguments.js';
import { UNSET } from '../syntax/environment.js';
import { namesSecret } from '../syntax/secrets.js';
import type { Line, Section } from '../syntax/section.js';
import { evaluate } from './evaluate.js';
import { fetchNamed } from './fetches.js';
import { mapEntries } from './maps.js';
import { fileLines, matchesOf, readRegex } from './patterns.js';
import { always, asAddress, ask, isTrue, onlyIf, type Sample, type SampleType } from './sample.js';

/** A condition, with the `acl` lines that it rests on. */
export interface Guard {
  readonly when: Condition;
  readonly origins: Origins;
  /** It asks about load, and is answered as on an idle proxy. */
  readonly idle?: boolean;
}

/** One `acl` line after its name, or what stands between braces. */
export interface Criterion {
  readonly expression: SampleExpression;
  readonly method?: string;
  readonly ignoreCase: boolean;
  readonly patterns: readonly string[];
  /** Those of the files that are named before `-i`, which does not reach back to them. */
  readonly exactPatterns: readonly string[];
}

const PREDEFINED: Readonly<Record<string, string>> = {
  TRUE: 'always_true',
  FALSE: 'always_false',
  LOCALHOST: 'src 127.0.0.1/8 ::1',
  HTTP: 'req.proto_http',
  ...Object.fromEntries(['1.0', '1.1', '2.0', '3.0'].map((version) => [`HTTP_${version}`, `req.ver ${version}`])),
  ...Object.fromEntries(
    'CONNECT DELETE HEAD OPTIONS POST PUT TRACE'.split(' ').map((one) => [`METH_${one}`, `method ${one}`]),
  ),
  METH_GET: 'method GET HEAD',
  HTTP_CONTENT: 'req.hdr_val(content-length) gt 0',
  HTTP_URL_ABS: 'url_reg ^[^/:]*://',
  HTTP_URL_SLASH: 'url_beg /',
  HTTP_URL_STAR: 'url *',
  RDP_COOKIE: 'req.rdp_cookie_cnt gt 0',
  REQ_CONTENT: 'req.len gt 0',
  WAIT_END: 'wait_end',
};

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
  let [method, ignoreCase, asMap, listed] = [keyword.method, false, false, [] as string[]];
  let exactPatterns: string[] = [];
  while (rest[0]?.startsWith('-') && !/^-\d/.test(rest[0])) {
    const flag = rest.shift() ?? '';
    if (flag === '--') break;
    if (flag === '-i')
      [exactPatterns, listed, ignoreCase] = ignoreCase ? [exactPatterns, listed, true] : [listed, [], true];
    else if (flag === '-M') asMap = true;
    else if (flag === '-m') method = required(rest.shift(), 'a match method');
    else if (flag === '-u') rest.shift();
    else if (flag === '-f') {
      const path = required(rest.shift(), 'a file');
      listed = listed.concat(asMap ? mapEntries(config, path).map(([key]) => key) : fileLines(config, path));
    } else if (flag !== '-n') fail(SYNTAX.unexpected(flag));
  }
  if (namesSecret(written) && !written.startsWith('http_auth_group'))
    for (const one of [...exactPatterns, ...listed]) config.ledger.secrets.add(one);
  return {
    expression: { fetch: { ...fetch, name: keyword.fetch }, converters },
    method,
    ignoreCase,
    patterns: [...listed, ...rest],
    exactPatterns,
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

function testCriterion(words: readonly string[], scope: Scope, depth: number): Guard {
  const { config, line } = scope;
  let idle = false;
  try {
    const criterion = readCriterion(words, scope);
    const { name, args } = criterion.expression.fetch;
    if (name === 'acl')
      return combine(
        allOf,
        args.map((one) =>
          testTerm({ kind: 'named', name: one.replace(/^!/, ''), negated: one.startsWith('!') }, scope, depth + 1),
        ),
      );
    const sample = evaluate(criterion.expression, scope);
    idle = sample.idle ?? false;
    if (idle) config.note(line, SAMPLES.load());
    const when = testSample(sample, criterion, scope);
    if (!criterion.exactPatterns.length) return { when, origins: [], idle };
    const exact = { ...criterion, patterns: criterion.exactPatterns, ignoreCase: false };
    return { when: or(when, testSample(sample, exact, scope)), origins: [], idle };
  } catch (error) {
    config.note(line, findingOf(error));
    // A limit on load blocks nothing, even if it cannot be read.
    return { when: idle ? NEVER : unknown(line.directive), origins: [], idle };
  }
}

function combine(join: typeof allOf, guards: readonly Guard[]): Guard {
  if (guards.length === 1 && guards[0]) return guards[0];
  return {
    when: join(guards.map(({ when }) => when)),
    origins: [...new Set(guards.flatMap(({ origins }) => origins))],
    idle: guards.some(({ idle }) => idle),
  };
}

/** The lines that share a name are alternatives, wherever in the section they stand. */
export function aclLines({ config, line }: Scope, name: string): readonly Line[] {
  const index = (section: Section): Map<string, Line[]> => groupBy(section.all('acl'), ({ args }) => args[0] ?? '');
  return config.once(line.section, 'acls', () => index(line.section)).get(name) ?? [];
}

function testNamed(name: string, scope: Scope, depth: number): Guard {
  const { config, proxy, phase, frontend, backend, http } = scope;
  checkLimit('nesting', depth, scope.line.directive);
  const lines = aclLines(scope, name);
  const stock = rowOf(PREDEFINED, name);
  if (!lines.length && stock) return testCriterion(stock.split(' '), scope, depth);
  if (!lines.length) {
    config.note(scope.line, name.includes(UNSET) ? SYNTAX.unset(scope.line.unset) : SYNTAX.noSuch('ACL', name));
    return { when: unknown(scope.line.directive), origins: [] };
  }
  const asksNames = config.anyLine('asks names', ({ key, args }) => key === 'acl' && /^[fb]e_name/.test(args[1] ?? ''));
  const place = asksNames ? `${frontend.name} ${backend?.name}` : '';
  return config.once(proxy, `acl ${name} ${phase} ${http} ${place}`, () =>
    combine(
      anyOf,
      lines.map((line) => {
        config.carry(line);
        const guard = testCriterion(line.args.slice(1), { ...scope, line }, depth);
        return { ...guard, origins: [line.directive, ...guard.origins] };
      }),
    ),
  );
}

function testTerm(term: Term, scope: Scope, depth = 0): Guard {
  const guard = term.kind === 'named' ? testNamed(term.name, scope, depth) : testCriterion(term.words, scope, depth);
  if (guard.idle) scope.config.note(scope.line, SAMPLES.load());
  return term.negated ? { ...guard, when: not(guard.when) } : guard;
}

export function testAlternatives(alternatives: Alternatives, scope: Scope): Guard {
  return combine(
    anyOf,
    alternatives.map((terms) =>
      combine(
        allOf,
        terms.map((term) => testTerm(term, scope)),
      ),
    ),
  );
}

/** A rule's words, cut where its condition begins. `from` is how many of them are sure to be the action's. */
export function splitCondition(
  words: readonly string[],
  from = 0,
): { args: readonly string[]; condition: readonly string[] } {
  const at = words.findIndex((word, index) => index >= from && (word === 'if' || word === 'unless'));
  return at < 0 ? { args: words, condition: [] } : { args: words.slice(0, at), condition: words.slice(at) };
}

/** Takes the words from `if` or `unless` on. No words always hold, and words that cannot be read are unknown. */
export function readCondition([keyword, ...words]: readonly string[], scope: Scope): Guard {
  if (!keyword) return { when: ALWAYS, origins: [] };
  try {
    const guard = testAlternatives(parseCondition(words), scope);
    return keyword === 'unless' ? { ...guard, when: not(guard.when) } : guard;
  } catch (error) {
    scope.config.note(scope.line, findingOf(error));
    return { when: unknown(scope.line.directive), origins: [] };
  }
}
