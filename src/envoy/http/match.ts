// A rule's condition as the matches of one or more routes.
import type { Origins } from '../../model/directive.js';
import type { Condition, Test } from '../../model/expression.js';
import { implication } from '../../model/implication.js';
import { same } from '../../model/key.js';
import { allOf, conjuncts, isAlways, not } from '../../model/logic.js';
import { isPart } from '../../model/values.js';
import type { Stored } from '../expression/expressions.js';
import { directMatcher, isRoutePath, metadataMatcher, pathMatcher, stringMatcher } from '../expression/matchers.js';
import type { RouteMatch, StringMatcher } from '../resources.js';
import { SINCE } from '../versions.js';
import type { HttpContext } from './context.js';

/** More routes than this for one rule read worse than a variable. */
const FEW_ROUTES = 6;
/** More than this are worse than Lua. */
const MANY_ROUTES = 48;
const FEW_PATHS = 4;
/** RE2 has a memory limit for each regex. */
const TEXTS_PER_REGEX = 400;

/** Tests, or their negations, that must all hold. */
type Term = readonly Condition[];

export function routeMatches(when: Condition, origins: Origins, context: HttpContext): RouteMatch[] | undefined {
  const { expressions } = context;
  const plain = plainMatch(when, context);
  if (plain) return [plain];
  const attempt = (limit: number, flag?: (rest: Condition) => Stored | undefined): RouteMatch[] | undefined =>
    expressions.attempt(() => matchesWithin(limit, when, origins, context, flag));
  return (
    attempt(FEW_ROUTES) ??
    attempt(FEW_ROUTES, (rest) => expressions.storeNatively(rest, origins)) ??
    attempt(MANY_ROUTES) ??
    attempt(FEW_ROUTES, (rest) => expressions.storeInLua(rest, when)) ??
    attempt(MANY_ROUTES ** 2)
  );
}

/** Most rules ask for one path, prefix or method, or for nothing. */
function plainMatch(when: Condition, context: HttpContext): RouteMatch | undefined {
  if (isAlways(when)) return { prefix: '/' };
  if (when.kind !== 'test' || when.each || !('texts' in when.match) || when.match.texts.length > 1) return undefined;
  if (isPart(when.value, 'method'))
    return { prefix: '/', headers: [{ name: ':method', string_match: stringMatcher(when.match) }] };
  const match = isRoutePath(when.value, context.expressions.normalising) ? pathMatcher(when.match) : undefined;
  return match?.safe_regex ? undefined : match;
}

/** What does not fit in `limit` routes, or cannot be matched at all, becomes one flag. */
function matchesWithin(
  limit: number,
  when: Condition,
  origins: Origins,
  context: HttpContext,
  flag?: (rest: Condition) => Stored | undefined,
) {
  let terms: Term[] = [[]];
  const rest: Condition[] = [];
  for (const conjunct of conjuncts(when)) {
    const own = alternatives(conjunct, limit / terms.length, context);
    const matchable = own?.every((term) => term.every((literal) => canMatch(literal, origins, context)));
    if (own && matchable) terms = product(terms, own);
    else if (flag) rest.push(conjunct);
    else return undefined;
  }
  const stored = rest.length ? flag?.(allOf(rest)) : undefined;
  if (rest.length && !stored) return undefined;
  const matches = terms.map((term) =>
    combine(term, origins, context, stored && storedMatcher(stored, { exact: '1' }, origins, context)),
  );
  return matches.every((match) => match !== undefined) ? matches : undefined;
}

/** Asks without leaving a variable behind. */
function canMatch(literal: Condition, origins: Origins, context: HttpContext): boolean {
  const [atom, negated] = literal.kind === 'not' ? [literal.operand, true] : [literal, false];
  if (isPathTest(literal, context) || directMatcher(atom, negated, context.expressions.normalising)) return true;
  if (atom.kind !== 'test' || atom.each) return false;
  if (atom.match.kind === 'network' && connectionAddress(atom)) return true;
  let storable = false;
  context.expressions.attempt(
    () => void (storable = context.expressions.storeNatively(atom.value, origins) !== undefined),
  );
  // Filter state matchers cannot be inverted, and one on an address that does not parse fails either way.
  return storable && !negated;
}

const product = (left: readonly Term[], right: readonly Term[]): Term[] =>
  left.flatMap((a) => right.map((b) => [...a, ...b]));

function alternatives(condition: Condition, limit: number, context: HttpContext): Term[] | undefined {
  const [atom, negated] = condition.kind === 'not' ? [condition.operand, true] : [condition, false];
  const pieces =
    atom.kind === 'and' || atom.kind === 'or'
      ? atom.operands
      : atom.kind === 'test'
        ? splitList(atom, negated ? 1 : limit, context)
        : [];
  if (pieces.length < 2) return limit >= 1 ? [[condition]] : undefined;
  const isChoice = (atom.kind !== 'and') !== negated;
  let terms: Term[] = isChoice ? [] : [[]];
  for (const piece of pieces) {
    const own = alternatives(
      negated ? not(piece) : piece,
      isChoice ? limit - terms.length : limit / terms.length,
      context,
    );
    if (!own) return undefined;
    terms = isChoice ? [...terms, ...own] : product(terms, own);
  }
  return terms;
}

/** A few paths read best as a route each, and a very long list needs several regexes. */
function splitList(test: Test, limit: number, context: HttpContext): Test[] {
  const { match } = test;
  if (!('texts' in match) || match.texts.length === 1) return [test];
  const plainPaths =
    isRoutePath(test.value, context.expressions.normalising) && (match.kind === 'prefix' || match.kind === 'equals');
  const size = plainPaths && match.texts.length <= Math.min(FEW_PATHS, limit) ? 1 : TEXTS_PER_REGEX;
  return Array.from({ length: Math.ceil(match.texts.length / size) }, (_, i) => ({
    ...test,
    match: { ...match, texts: match.texts.slice(i * size, (i + 1) * size) },
  }));
}

function isPathTest(literal: Condition, context: HttpContext): literal is Test {
  return literal.kind === 'test' && !literal.each && isRoutePath(literal.value, context.expressions.normalising);
}

/** Leaves out the tests that another test of the term implies. */
function withoutImplied(term: Term): Term {
  const implies = (known: Condition, literal: Condition): boolean => {
    const asked = literal.kind === 'not' ? literal.operand : literal;
    if (known.kind !== 'test' || asked.kind !== 'test' || known.each || asked.each || !same(known.value, asked.value))
      return false;
    return same(known, literal) || implication(known.match, asked.match) === (asked === literal);
  };
  return term.reduce<Term>(
    (kept, literal) =>
      kept.some((known) => implies(known, literal))
        ? kept
        : [...kept.filter((other) => !implies(literal, other)), literal],
    [],
  );
}

function combine(given: Term, origins: Origins, context: HttpContext, flag?: RouteMatch): RouteMatch | undefined {
  const term = withoutImplied(given);
  // Any test can be the route's path matcher, but only some can be made on `:path`; those that cannot go first.
  const paths = term.filter((literal) => isPathTest(literal, context));
  const path = paths.find((one) => !directMatcher(one, false, context.expressions.normalising)) ?? paths.at(-1);
  const others = term.filter((literal) => literal !== path).map((literal) => matcherFor(literal, origins, context));
  const match: RouteMatch | undefined = path ? pathMatcher(path.match) : { prefix: '/' };
  for (const other of [...others, ...(flag ? [flag] : [])]) {
    if (!match || !other || (other.runtime_fraction && match.runtime_fraction)) return undefined;
    for (const list of ['headers', 'filter_state', 'dynamic_metadata'] as const) {
      if (other[list]) Object.assign(match, { [list]: [...(match[list] ?? []), ...other[list]] });
    }
    if (other.tls_context) match.tls_context = { ...match.tls_context, ...other.tls_context };
    if (other.runtime_fraction) match.runtime_fraction = other.runtime_fraction;
  }
  if (match && holdsRegex(match)) context.usesRegexes();
  return match;
}

const holdsRegex = (node: unknown): boolean =>
  typeof node === 'object' && node !== null && ('regex' in node || Object.values(node).some(holdsRegex));

function connectionAddress({ value }: Test): 'clientAddress' | 'peerAddress' | 'localAddress' | undefined {
  return (['clientAddress', 'peerAddress', 'localAddress'] as const).find((name) => isPart(value, name));
}

function matcherFor(literal: Condition, origins: Origins, context: HttpContext): RouteMatch | undefined {
  const [atom, negated] = literal.kind === 'not' ? [literal.operand, true] : [literal, false];
  const direct = directMatcher(atom, negated, context.expressions.normalising);
  if (direct || atom.kind !== 'test' || atom.each) return direct;
  if (atom.match.kind === 'network') {
    const address = connectionAddress(atom);
    const key = address
      ? context.connectionState(address)
      : negated
        ? undefined
        : context.expressions.storeNatively(atom.value, origins, true)?.key;
    if (!key) return undefined;
    if (!address) context.routesOnVariables(origins);
    if (negated)
      context.ledger.needsEnvoy(SINCE.invertedAddressMatch, 'a route for addresses outside a network', origins);
    const ranges = atom.match.networks.map((network) => ({
      address_prefix: network.address,
      prefix_len: network.prefixLength,
    }));
    return { filter_state: [{ key, address_match: { ranges, invert_match: negated || undefined } }] };
  }
  const matcher = negated ? undefined : stringMatcher(atom.match);
  const stored = matcher && context.expressions.storeNatively(atom.value, origins);
  return stored && storedMatcher(stored, matcher, origins, context);
}

function storedMatcher(
  { in: place, key }: Stored,
  matcher: StringMatcher,
  origins: Origins,
  context: HttpContext,
): RouteMatch {
  if (place === 'metadata') return metadataMatcher(key, matcher, false);
  context.routesOnVariables(origins);
  return { filter_state: [{ key, string_match: matcher }] };
}

/** The tests within a condition that Envoy cannot make in any way. */
export function isUnmatchable(atom: Condition, origins: Origins, context: HttpContext): boolean {
  return (
    [atom, not(atom)].some((literal) => !canMatch(literal, origins, context)) &&
    !context.expressions.storeNatively(atom, origins)
  );
}
