// ACLs, and the conditions that are made of them.
import { parseCondition, type Alternatives, type Term } from '../../../grammars/haproxy/condition.js';
import { checkLimit } from '../../input/limits.js';
import { groupBy } from '../../model/collections.js';
import type { Origins } from '../../model/directive.js';
import type { Condition } from '../../model/expression.js';
import { allOf, ALWAYS, anyOf, NEVER, not } from '../../model/logic.js';
import { unknown } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { rowOf } from '../keyword.js';
import { findingOf } from '../problem.js';
import type { Scope } from '../scope.js';
import { UNSET } from '../syntax/environment.js';
import type { Line, Section } from '../syntax/section.js';
import { meets, readCriterion } from './criterion.js';
import { evaluate } from './evaluate.js';

/** A condition, with the `acl` lines that it rests on. */
export interface Guard {
  readonly when: Condition;
  readonly origins: Origins;
  /** It asks about load, and is answered as on an idle proxy. */
  readonly idle?: boolean;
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
    return { when: meets(sample, criterion, scope), origins: [], idle };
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
