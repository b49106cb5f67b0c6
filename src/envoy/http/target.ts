// The path, query and method that the upstream gets.
import type { Condition, Regex, Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { ALWAYS, and, conjuncts } from '../../model/logic.js';
import { mapRule } from '../../model/map-rule.js';
import { rewriter, type Rewriter } from '../../model/rewrite.js';
import type { Forward, Rule } from '../../model/rule.js';
import { end, stock } from '../../model/statements.js';
import { matches } from '../../model/tests.js';
import { escapeRegex } from '../../model/text.js';
import { refuses } from '../../model/unknowns.js';
import { concat, isEscapedPath, isPart, part, piecesOf } from '../../model/values.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import { covering, templateText } from '../expression/extraction.js';
import { isRoutePath } from '../expression/matchers.js';
import type { Route, Settings } from '../resources.js';
import { SINCE } from '../versions.js';
import type { FeatureFactory, HttpContext } from './context.js';

/** Doubled slashes, dot segments, and escapes of characters that need none or that are malformed. */
const DISGUISED: Regex = {
  source:
    '//|/\\.\\.?(?:/|$)|["<>\\\\^`{|}]|%(?:00|2[146-9a-f]|3[0-9abd]|4.|5[0-9abdf]|6[1-9a-f]|7[0-9ae]|(?-i:[35][ce]|7[b-d])|.?$|[^0-9a-f]|.[^0-9a-f])',
  ignoreCase: true,
};

export const target: FeatureFactory = (context) => ({
  rules(given) {
    if (context.expressions.normalising) return given;
    if (!context.reads.some((leaf) => leaf.kind === 'part' && leaf.part === 'normalPath')) return given;
    const rules = given.map((rule) => withPathsEscaped(rule, context));
    context.ledger.notice(ROUTES.rawPaths());
    const guarded = (rule: Rule): boolean =>
      refuses(rule.outcome) ||
      rule.outcome.kind === 'file' ||
      rule.steps.some(({ kind }) => kind !== 'header' && kind !== 'assign');
    if (!rules.some(guarded)) return rules;
    return [
      { ...end('disguised-path', stock(400), []), recoveries: [], when: matches(part('path'), DISGUISED), steps: [] },
      ...rules,
    ];
  },

  route(route, rule) {
    const { outcome } = rule;
    if (outcome.kind !== 'forward' || !route.route) return true;
    if (rewriteNatively(route, rule, outcome, context)) return true;
    const whole = concat(outcome.path ?? part('path'), outcome.querySuffix ?? part('querySuffix'));
    if (context.lua.editRequest(route, { target: whole, method: outcome.method })) return true;
    context.cannotExpress('the target for the upstream', rule.origins);
    return false;
  },
});

/** Only Lua can decode, and most paths hold no escapes. */
function withPathsEscaped(rule: Rule, { ledger }: HttpContext): Rule {
  const keepEscaped: Rewriter = rewriter({
    value(node) {
      if (node.kind !== 'convert' || node.conversion.kind !== 'urlDecode' || !isEscapedPath(node.input))
        return undefined;
      ledger.note(rule.origins.slice(0, 1), ROUTES.undecodedPath());
      return keepEscaped.value(node.input);
    },
  });
  return mapRule(rule, keepEscaped);
}

/** Every native rewrite keeps the query. */
export function rewritesInLua({ querySuffix, method }: Forward): boolean {
  return querySuffix !== undefined || method !== undefined;
}

function rewriteNatively(route: Route, rule: Rule, outcome: Forward, context: HttpContext): boolean {
  if (rewritesInLua(outcome) || !route.route) return false;
  const { expressions, ledger } = context;
  const path = outcome.path ?? part('path');
  if (isRoutePath(path, expressions.normalising)) return true;
  const byRegex = regexRewrite(path, rule.when, expressions.normalising);
  if (byRegex) {
    context.usesRegexes();
    route.route.regex_rewrite = byRegex;
    return true;
  }
  // The router has edited the headers by then.
  const isEdited = (name: string): boolean => rule.steps.some((step) => step.kind === 'header' && step.name === name);
  const changed = (leaf: Value | Condition): boolean =>
    (leaf.kind === 'header' && (isEdited(leaf.name) || leaf.name === 'x-forwarded-proto')) ||
    (leaf.kind === 'part' && leaf.part === 'hostName');
  const format = expressions.format(path, { origins: rule.origins, changed });
  if (format === undefined) return false;
  ledger.needsEnvoy(
    SINCE.pathRewrite,
    isPart(path, 'path') ? 'forwarding the path as it came' : 'a computed path',
    rule.origins,
  );
  route.route.path_rewrite = format;
  return true;
}

/** A path made of literal text and of pieces of the old one, all cut by the same regex. */
function regexRewrite(path: Value, when: Condition, normalising: boolean): Settings | undefined {
  // Where the regex does not match, Envoy leaves the path alone.
  const guarded = path.kind === 'choice' && isRoutePath(path.otherwise, normalising) ? path : undefined;
  const known = conjuncts(and(when, guarded?.when ?? ALWAYS));
  let regex: string | undefined;
  let substitution = '';
  for (const piece of piecesOf(guarded?.then ?? path)) {
    if (piece.kind === 'literal') {
      substitution += templateText(piece.text);
      continue;
    }
    const cut = cutOf(piece, known, normalising);
    if (!cut || cut.group > 9 || (regex ?? cut.regex) !== cut.regex) return undefined;
    regex = cut.regex;
    substitution += `\\${cut.group}`;
  }
  if (guarded) {
    const test = guarded.when;
    if (test.kind !== 'test' || test.match.kind !== 'regex' || !isRoutePath(test.value, normalising)) return undefined;
    if ((regex ??= covering(test.match.regex)) !== covering(test.match.regex)) return undefined;
  }
  return { pattern: { regex: regex ?? '^.*$' }, substitution };
}

function cutOf(
  piece: Value,
  known: readonly Condition[],
  normalising: boolean,
): { regex: string; group: number } | undefined {
  if (isRoutePath(piece, normalising)) return { regex: '^(.*)$', group: 1 };
  if (!('input' in piece) || !isRoutePath(piece.input, normalising)) return undefined;
  if (piece.kind === 'capture') {
    const matched = known.some((fact) => same(fact, matches(piece.input, piece.regex)));
    return matched && piece.group > 0 ? { regex: covering(piece.regex), group: piece.group } : undefined;
  }
  if (piece.kind !== 'convert' || piece.conversion.kind !== 'dropPrefix') return undefined;
  const { length } = piece.conversion;
  const prefixIn = (fact: Condition): string | undefined =>
    fact.kind === 'test' &&
    same(fact.value, piece.input) &&
    fact.match.kind === 'prefix' &&
    !fact.match.ignoreCase &&
    fact.match.texts.length === 1
      ? fact.match.texts[0]
      : undefined;
  const prefix = known
    .map(prefixIn)
    .find((text) => text !== undefined && text.length >= length)
    ?.slice(0, length);
  return { regex: `^${prefix === undefined ? `.{0,${length}}` : escapeRegex(prefix)}(.*)$`, group: 1 };
}
