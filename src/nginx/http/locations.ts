// The search for a location, as branches in nginx's order of precedence.
import { entryOf } from '../../model/collections.js';
import type { Condition, TextMatch, Value } from '../../model/expression.js';
import { ALWAYS, and, anyOf, isAlways, not } from '../../model/logic.js';
import type { Program, Statement } from '../../model/program.js';
import { branch } from '../../model/statements.js';
import { test, textMatch } from '../../model/tests.js';
import { escapePath } from '../../model/text.js';
import { literal } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import { lazily, once, type Config } from '../config.js';
import { always, keyword, words, Wrong } from '../keyword.js';
import type { Scope, Setting } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import { URI } from '../variables/state.js';
import { afterIndex } from './after-index.js';
import { keepGroups } from './captures.js';
import type { Visit } from './visit.js';

export interface LocationHead {
  readonly kind: 'exact' | 'prefix' | 'regex' | 'named';
  /** A path is escaped, as `URI` is. */
  readonly text: string;
  readonly ignoreCase: boolean;
  /** `^~`. */
  readonly beatsRegexes: boolean;
}

export type Location = Setting<LocationHead> & { readonly scope: Scope };

function readLocation(args: readonly string[], node: Node): LocationHead {
  const [first = '', second] = words(1, 2)(args, node);
  const [, modifier = '', text = ''] =
    second === undefined ? (/^(=|~\*?|\^~|)(.*)$/s.exec(first) ?? []) : ['', first, second];
  if (!/^(=|~\*?|\^~|)$/.test(modifier)) throw new Wrong(`"${modifier}" is not a modifier of a location`);
  const kind =
    modifier === '='
      ? 'exact'
      : modifier.startsWith('~')
        ? 'regex'
        : !modifier && text.startsWith('@')
          ? 'named'
          : 'prefix';
  const isPath = kind === 'exact' || kind === 'prefix';
  return {
    kind,
    text: isPath ? escapePath(text) : text,
    ignoreCase: modifier === '~*',
    beatsRegexes: modifier === '^~',
  };
}

export const LOCATIONS = {
  location: keyword(['server', 'location'], readLocation, { opens: () => 'location', role: 'script' }),
  internal: keyword(['location'], words(0), { ...always(NGINX.accelRedirect()), role: 'guard' }),
};

/** The header of the location that this block is, or stands in. */
export function headOf(scope: Scope): LocationHead | undefined {
  return scope.chain.find(({ context }) => context === 'location')?.meaning as LocationHead | undefined;
}

interface Level {
  readonly exact: readonly Location[];
  /** Longest first. */
  readonly prefixes: readonly Location[];
  readonly regexes: readonly Location[];
  readonly named: readonly Location[];
  /** Those that answer 301 for their path without its final slash. */
  readonly slashed: readonly Location[];
}

const EMPTY_LEVEL: Level = { exact: [], prefixes: [], regexes: [], named: [], slashed: [] };

const passesOn = ({ entries }: Scope): boolean => entries.some(({ node }) => node.name.endsWith('_pass'));

const levelOf = once(({ ledger }, outer: Scope): Level => {
  const firsts = new Map<string, Location>();
  const of: Record<LocationHead['kind'], Location[]> = { exact: [], prefix: [], regex: [], named: [] };
  // Inside a regex location, nginx tries regexes alone.
  const regex = outer.chain.find((scope) => scope.context === 'location' && headOf(scope)?.kind === 'regex')?.header;
  for (const location of outer.written(LOCATIONS.location) as readonly Location[]) {
    const { kind, text, ignoreCase } = location.meaning;
    if (regex && kind !== 'regex') {
      ledger.notice(NGINX_FILES.shadowed(regex), location.directive);
      continue;
    }
    const first = entryOf(firsts, `${kind}${ignoreCase ? '*' : ' '}${text}`, () => location);
    if (first === location) of[kind].push(location);
    else ledger.notice(NGINX_FILES.shadowed(first.directive), location.directive);
  }
  const prefixes = of.prefix.sort((a, b) => b.meaning.text.length - a.meaning.text.length);
  const isTaken = (path: string): boolean => firsts.has(`exact ${path}`) || firsts.has(`prefix ${path}`);
  const slashed = [...of.exact, ...prefixes].filter(
    ({ meaning: { text }, scope }) =>
      text.length > 1 && text.endsWith('/') && passesOn(scope) && !isTaken(text.slice(0, -1)),
  );
  // Where an exact and a prefix location share a path, the redirect has the exact one's settings.
  const preferred = of.exact.length
    ? [...new Set(slashed.map((one) => firsts.get(`exact ${one.meaning.text}`) ?? one))]
    : slashed;
  return { exact: of.exact, prefixes, regexes: of.regex, named: of.named, slashed: preferred };
});

export function namedLocation(config: Config, server: Scope, name: string): Location | undefined {
  return levelOf(config, server).named.find(({ meaning }) => meaning.text === name);
}

export interface Arrivals {
  enter(scope: Scope): Program;
  addSlash(location: Location): Program;
}

export function findLocation(visit: Visit, arrivals: Arrivals): Program {
  return new Search(visit, arrivals).within(visit.server);
}

/** Sites tend to have the same locations, and what is worked out about a test is remembered on it. */
const pathTest = (kind: TextMatch['kind']) => once((_, text: string) => test(URI, textMatch(kind, text)));

const PATH_TESTS = { equals: pathTest('equals'), prefix: pathTest('prefix') };

function searchIn({ patterns }: Config, { meaning, directive }: Pick<Location, 'meaning' | 'directive'>, path: Value) {
  return patterns.searchPath({ source: meaning.text, ignoreCase: meaning.ignoreCase }, path, directive);
}

/** What the regexes of a location, and of those around it, capture from a path that leads there. */
export function groupsOnTheWay(visit: Visit, location: Scope, path: Value): Program {
  return location.chain.toReversed().flatMap((scope) => {
    const [meaning, directive] = [headOf(scope), scope.header];
    if (meaning?.kind !== 'regex' || !directive) return [];
    return keepGroups(visit, searchIn(visit.config, { meaning, directive }, path), directive);
  });
}

class Search {
  constructor(
    private readonly visit: Visit,
    private readonly arrivals: Arrivals,
  ) {}

  /** No regex outside `scope` is still to be tried. */
  within(scope: Scope): Program {
    return [...this.decisive(scope, true), ...this.longestPrefix(scope)];
  }

  private level(scope: Scope): Level {
    return scope.written(LOCATIONS.location).length ? levelOf(this.visit.config, scope) : EMPTY_LEVEL;
  }

  private path(kind: 'equals' | 'prefix', text: string): Condition {
    return text === '/' && kind === 'prefix'
      ? ALWAYS
      : afterIndex(this.visit, PATH_TESTS[kind](this.visit.config, text));
  }

  private isLongest({ meaning: { text } }: Location, level: Level): Condition {
    const longer = level.prefixes.filter(
      ({ meaning }) => meaning.text.length > text.length && meaning.text.startsWith(text),
    );
    return and(this.path('prefix', text), ...longer.map(({ meaning }) => not(this.path('prefix', meaning.text))));
  }

  /** The matches that end the search at once. Those nested in the longest prefix come before this level's regexes. */
  private decisive(scope: Scope, isOutermost: boolean): Statement[] {
    const level = this.level(scope);
    if (level === EMPTY_LEVEL) return [];
    const statements: Statement[] = [
      ...level.exact.map((one) =>
        this.when(this.path('equals', one.meaning.text), one, () => this.arrivals.enter(one.scope)),
      ),
      ...level.slashed.map((one) =>
        this.when(this.path('equals', one.meaning.text.slice(0, -1)), one, () => this.arrivals.addSlash(one)),
      ),
    ];
    const shielded: Condition[] = [];
    for (const prefix of level.prefixes) {
      const nested = this.decisive(prefix.scope, false);
      if (nested.length) statements.push(branch(this.isLongest(prefix, level), nested, []));
      if (!prefix.meaning.beatsRegexes || !level.regexes.length) continue;
      if (isOutermost)
        statements.push(this.when(this.isLongest(prefix, level), prefix, () => this.longestPrefix(prefix.scope)));
      else shielded.push(this.isLongest(prefix, level));
    }
    for (const location of level.regexes) {
      const { directive } = location;
      const search = searchIn(this.visit.config, location, URI);
      const when = and(afterIndex(this.visit, search.holds), not(anyOf(shielded)));
      statements.push(
        this.when(when, location, () => [...keepGroups(this.visit, search, directive), ...this.within(location.scope)]),
      );
    }
    return statements;
  }

  private longestPrefix(scope: Scope): Program {
    const { prefixes } = this.level(scope);
    const rest = lazily(() => this.arrivals.enter(scope));
    if (!prefixes.length) return rest;
    const branches = prefixes.map((one) =>
      this.when(this.path('prefix', one.meaning.text), one, () => this.longestPrefix(one.scope)),
    );
    return [...branches, ...rest];
  }

  private when(condition: Condition, { directive }: Location, then: () => Program): Statement {
    return branch(condition, lazily(then), [directive]);
  }
}

/** The same search for a path that is known. */
export function locate(config: Config, outer: Scope, path: string): Scope {
  const matching = (location: Location): boolean => isAlways(searchIn(config, location, literal(path)).holds);
  const search = (scope: Scope): { found: Scope; isFinal: boolean } => {
    const level = levelOf(config, scope);
    const exact = level.exact.find(({ meaning }) => meaning.text === path);
    if (exact) return { found: exact.scope, isFinal: true };
    const prefix = level.prefixes.find(({ meaning }) => path.startsWith(meaning.text));
    const inner = prefix ? search(prefix.scope) : { found: scope, isFinal: false };
    const regex = inner.isFinal || prefix?.meaning.beatsRegexes ? undefined : level.regexes.find(matching);
    return regex ? { found: search(regex.scope).found, isFinal: true } : inner;
  };
  return search(outer).found;
}
