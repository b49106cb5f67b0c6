// Basic authentication by Envoy's own filter, wherever the rules only turn away those who are not logged in.
// Elsewhere `authenticated` stays a condition: a regex for clear passwords, and Lua for hashes.
import type { Condition, Regex, User } from '../../model/expression.js';
import { Facts } from '../../model/facts.js';
import { same } from '../../model/key.js';
import { allOf, and, conjuncts, isAlways, isNever } from '../../model/logic.js';
import { leavesOfRule } from '../../model/map-rule.js';
import type { ResponseStep, Rule, Rules } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { matches } from '../../model/tests.js';
import { capture, choice, concat, header, literal } from '../../model/values.js';
import { GUARDS } from '../../report/catalogue/guards.js';
import { why } from '../annotation.js';
import { distinctUsers, sha1 } from '../lua/users.js';
import { extension, OVERWRITE, typed, type Route, type Settings } from '../resources.js';
import { Sharing } from '../sharing.js';
import { SINCE } from '../versions.js';
import { configureFilter, type FeatureFactory, type HttpContext } from './context.js';

type Authenticated = Extract<Condition, { kind: 'authenticated' }>;

/** A rule that answers 401 to the requests within `scope` that lack the credentials of one of the users. */
interface Challenge {
  readonly rule: Rule;
  readonly scope: Condition;
  readonly users: readonly User[];
  readonly realm: string;
}

/** The challenge rides on the rule, through whatever later features make of it. */
const LOGIN = Symbol('login');
type Guarded = Rule & { readonly [LOGIN]?: Challenge };

const [CREDENTIALS, BASIC_AUTH] = ['credentials', 'basic_auth'];
const MUTATION = 'filters.http.header_mutation.v3.HeaderMutation';
/** Envoy's filter checks only the requests that have this header, which each guarded route sets. */
const COPY = 'x-basic-credentials';
const BASIC: Regex = { source: '^basic +(\\S+)$', ignoreCase: true };
/** A rule that the challenge covers only in part needs two routes. */
const MOST_SPLIT_RULES = 4;

export const authentication: FeatureFactory = (context) => {
  const sharing = new Sharing();
  return {
    rules(rules) {
      const native = withFilter(rules, !context.lowering.options.lua);
      // Hashing clear passwords is no gain while another route spells them out.
      const chosen = conditionsIn(native).some(isClear) && conditionsIn(rules).every(isClear) ? rules : native;
      if (conditionsIn(chosen).some(isClear)) context.ledger.notice(GUARDS.clearPasswords());
      return chosen;
    },

    route(route, rule: Guarded) {
      const challenge = rule[LOGIN];
      return !challenge || guard(route, challenge, sharing, context);
    },
  };
};

const isClear = ({ users }: Authenticated): boolean =>
  users.length > 0 && users.every(({ scheme }) => scheme === 'plain');

/** Envoy's filter knows SHA-1 alone, and reads its users from lines of `name:hash`. */
function fitsFilter({ name, scheme, secret }: User): boolean {
  return /^[^#:\s][^:\n]*$/.test(name) && (scheme === 'plain' || (scheme === 'sha1' && /^[\w+/]{27}=$/.test(secret)));
}

function conditionsIn(rules: Rules): Authenticated[] {
  return rules.flatMap(leavesOfRule).filter((leaf) => leaf.kind === 'authenticated');
}

function challengeOf(rule: Guarded, lenient: boolean): Challenge | undefined {
  const { outcome } = rule;
  if (outcome.kind !== 'respond' || outcome.status !== 401 || rule[LOGIN]) return undefined;
  const offer = outcome.headers.find(([name]) => name === 'www-authenticate')?.[1];
  const realm = offer?.kind === 'literal' ? /^Basic realm="([^"\\]+)"$/.exec(offer.text)?.[1] : undefined;
  const tests = conjuncts(rule.when);
  const denial = tests.find((one) => one.kind === 'not' && one.operand.kind === 'authenticated');
  if (realm === undefined || denial?.kind !== 'not' || denial.operand.kind !== 'authenticated') return undefined;
  const users = distinctUsers(denial.operand.users);
  const isExact = users.every(fitsFilter) && outcome.headers.length === 1 && !outcome.body && !outcome.bodyFile;
  if (!users.some(fitsFilter) || !(isExact || lenient)) return undefined;
  return { rule, scope: allOf(tests.filter((one) => one !== denial)), users, realm };
}

/** The filter refuses on the route of the later rule, so that route must treat a refusal as the challenge's does. */
function refusesAlike(challenge: Rule, later: Rule): boolean {
  const limits = ({ steps }: Rule): unknown => steps.filter(({ kind }) => kind === 'rateLimit' || kind === 'bodyLimit');
  const onAll = ({ responseSteps = [] }: Rule): ResponseStep[] => responseSteps.filter(({ on }) => on === 'all');
  return (
    same(limits(challenge), limits(later)) &&
    same(onAll(challenge), onAll(later)) &&
    !challenge.steps.some(({ kind }) => kind === 'ask' || kind === 'delay' || kind === 'mirror') &&
    !later.steps.some(({ kind }) => kind === 'ask') &&
    !later.recoveries?.some(({ statuses }) => statuses.includes(401)) &&
    !(later.outcome.kind === 'respond' && later.outcome.headers.length)
  );
}

/** The rules after a challenge, guarded up to the one that takes all that is left of its scope. */
function guarding(challenge: Challenge, later: readonly Guarded[], lenient: boolean): Rule[] | undefined {
  const within = new Facts().given(challenge.scope).simplifier();
  const rules: Guarded[] = [];
  let splits = 0;
  for (const [at, rule] of later.entries()) {
    const rest = within.condition(rule.when);
    if (isNever(rest)) {
      rules.push(rule);
      continue;
    }
    if (rule[LOGIN] || !(lenient || refusesAlike(challenge.rule, rule))) return undefined;
    const isInside = isAlways(new Facts().given(rule.when).simplifier().condition(challenge.scope));
    if (!isInside && ++splits > MOST_SPLIT_RULES && !lenient) return undefined;
    rules.push({
      ...rule,
      when: isInside ? rule.when : and(challenge.scope, rest),
      steps: [...rule.steps, editHeader('remove', COPY, challenge.rule.origins)],
      [LOGIN]: challenge,
    });
    if (!isInside) rules.push(rule);
    if (isAlways(rest)) return [...rules, ...later.slice(at + 1)];
  }
  return undefined;
}

/** `lenient`: there is no Lua to fall back on, so hashes that Envoy lacks and another wording are put up with. */
function withFilter(given: Rules, lenient: boolean): Rules {
  let rules = given;
  for (let at = 0, rule = rules[0]; rule; rule = rules[at]) {
    const needsLeniency = lenient && !conditionsIn([rule]).every(isClear);
    const challenge = challengeOf(rule, needsLeniency);
    const rest = challenge && guarding(challenge, rules.slice(at + 1), needsLeniency);
    if (rest) rules = [...rules.slice(0, at), ...rest];
    else at++;
  }
  return rules;
}

function guard(route: Route, { rule, users, realm }: Challenge, sharing: Sharing, context: HttpContext): boolean {
  const { expressions, filters, ledger } = context;
  const { origins } = rule;
  // The filter takes the scheme in one spelling only.
  const sent = header('authorization');
  const value = expressions.format(
    concat('Basic ', choice(matches(sent, BASIC), capture(sent, BASIC, 1), literal('none'))),
    { origins },
  );
  if (value === undefined) return false;
  const request_mutations = [{ append: { header: { key: COPY, value }, append_action: OVERWRITE } }];
  const lines = users
    .filter(fitsFilter)
    .map(({ name, scheme, secret }) => `${name}:{SHA}${scheme === 'plain' ? sha1(secret) : secret}\n`);
  const list: Settings = sharing.share('users', { inline_string: lines.join('') });

  filters.use('authentication', CREDENTIALS, () => extension(CREDENTIALS, MUTATION));
  filters.use('authentication', BASIC_AUTH, () => {
    const config = why(
      { users: list, authentication_header: COPY, allow_missing: true },
      { allow_missing: `only the routes that set ${COPY} are guarded` },
    );
    return extension(BASIC_AUTH, 'filters.http.basic_auth.v3.BasicAuth', config);
  });
  configureFilter(
    route,
    CREDENTIALS,
    sharing.share('login', typed(`${MUTATION}PerRoute`, { mutations: { request_mutations } })),
  );
  configureFilter(
    route,
    BASIC_AUTH,
    sharing.share('realm', typed('filters.http.basic_auth.v3.BasicAuthPerRoute', { realm, users: list })),
  );

  ledger.needsEnvoy(SINCE.basicAuthRealm, 'Basic authentication with a realm', origins);
  ledger.notice(GUARDS.hashesInOutput());
  const lockedOut = users.filter((user) => !fitsFilter(user)).map(({ origin }) => origin);
  ledger.note(lockedOut, GUARDS.hashNeedsLua());
  ledger.block(lockedOut);
  if (rule.outcome.kind === 'respond' && (rule.outcome.body ?? rule.outcome.bodyFile))
    ledger.note(origins.slice(0, 1), GUARDS.stockChallenge());
  return true;
}
