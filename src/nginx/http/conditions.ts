// The condition of an `if`, and valid_referers, which exists to be asked there.
import type { Directive } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { and, anyOf, not } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import { equals, matches, present } from '../../model/tests.js';
import { escapeRegex } from '../../model/text.js';
import { capture, choice, EMPTY, header, literal, unknown } from '../../model/values.js';
import { unknownsIn } from '../../model/walk.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { keyword, list, variableName, Wrong } from '../keyword.js';
import { isTrue } from '../logs.js';
import { originsOf, type Scope } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import type { Search } from '../variables/patterns.js';
import { INVALID_REFERER, put } from '../variables/state.js';
import { SERVER_NAMES } from './server-names.js';
import { requestText, type Visit } from './visit.js';

export interface Question {
  readonly operator: 'true' | '=' | '~' | '~*' | '-f' | '-d' | '-e' | '-x';
  readonly negated: boolean;
  readonly subject: string;
  readonly operand: string;
}

export function readCondition(args: readonly string[], node: Node): Question {
  const inner = [...list(args, node)];
  const [first = '', last = ''] = [inner[0], inner.at(-1)];
  if (!first.startsWith('(') || !last.endsWith(')')) throw new Wrong('the condition must stand in brackets');
  if (last === ')') inner.pop();
  else inner[inner.length - 1] = last.slice(0, -1);
  if (first === '(') inner.shift();
  else inner[0] = inner[0]?.slice(1) ?? '';

  const [one = '', two = '', three] = inner;
  const [subject, written, operand] =
    inner.length === 2 ? [two, one, ''] : [one, inner.length === 1 ? 'true' : two, three ?? ''];
  const allowed = [/^$/, /^true$/, /^!?-[fdex]$/, /^!?(=|~\*?)$/][inner.length];
  if (!written || !allowed?.test(written)) throw new Wrong('this is not a condition');
  if (inner.length !== 2) variableName(subject);
  return {
    operator: written.replace('!', '') as Question['operator'],
    negated: written.startsWith('!'),
    subject,
    operand,
  };
}

const KINDS = { '-f': 'file', '-d': 'folder', '-e': 'any' } as const;

/** `then` also gets the search, where the question is a regex. */
export function ask(
  visit: Visit,
  question: Question,
  origin: Directive,
  then: (when: Condition, search?: Search) => Program,
): Program {
  const { operator, negated, operand } = question;
  const { ledger, patterns } = visit.config;
  const subject = requestText(visit, question.subject, origin);
  const given = (holds: Condition, search?: Search): Program => then(negated ? not(holds) : holds, search);
  switch (operator) {
    case 'true':
      return given(isTrue(subject));
    case '~':
    case '~*': {
      const search = patterns.search({ source: operand, ignoreCase: operator === '~*' }, subject, origin);
      return given(search.holds, search);
    }
    case '-x':
      ledger.note([origin], NGINX.executable());
      return given(unknown(origin));
    case '=':
      return compare(visit, subject, requestText(visit, operand, origin), origin, given);
    default:
      return given({ kind: 'exists', path: subject, as: KINDS[operator] });
  }
}

/** One side must turn out to be fixed text, as a variable that is set to a constant does. */
function compare(
  visit: Visit,
  left: Value,
  right: Value,
  origin: Directive,
  then: (holds: Condition) => Program,
): Program {
  const settled = (value: Value, next: (known: Value) => Program): Program =>
    value.kind === 'literal' ? next(value) : [{ kind: 'resolve', value, then: next, origins: [] }];
  return settled(right, (wanted) =>
    wanted.kind === 'literal'
      ? then(equals(left, wanted.text))
      : settled(left, (found) => {
          if (found.kind === 'literal') return then(equals(wanted, found.text));
          const [cause] = [...unknownsIn(found), ...unknownsIn(wanted)];
          if (!cause) visit.config.ledger.note([origin], NGINX.twoVariables());
          return then(unknown(cause ?? origin));
        }),
  );
}

export const VALID_REFERERS = keyword(['server', 'location'], list, { role: 'script' });

const SCHEME = '^https?://';

function hostPattern(written: string): string {
  const [, host = '', path = ''] = /^([^/]*)(.*)$/s.exec(written) ?? [];
  const name = escapeRegex(host.replace(/^\*?\.|\.\*$/g, ''));
  const before = host.startsWith('*.') ? '[^/:]*\\.' : host.startsWith('.') ? '(?:[^/:]*\\.)?' : '';
  const after = host.endsWith('.*') ? '\\.[^/:]*' : '';
  return `${SCHEME}${before}${name}${after}${path ? `(?::[^/]*)?(?-i:${escapeRegex(path)})` : '(?:[/:]|$)'}`;
}

export function refererCheck({ config, server }: Visit, scope: Scope): Program {
  if (!config.names.isRead('invalid_referer')) return [];
  const settings = scope.all(VALID_REFERERS);
  const referer = header('referer');
  const fits = (source: string): Condition => matches(referer, { source, ignoreCase: true });
  const accepts = (word: string, origin: Directive): Condition => {
    if (word === 'none') return not(present(referer));
    if (word === 'blocked') return and(present(referer), not(fits(`${SCHEME}.{4}|^https://.{3}`)));
    if (word === 'server_names') {
      const names = server.written(SERVER_NAMES.server_name).flatMap(({ meaning }) => meaning);
      return anyOf(names.filter(Boolean).map((name) => accepts(name, origin)));
    }
    if (!word.startsWith('~')) return fits(hostPattern(word));
    const rest = capture(referer, { source: `${SCHEME}(.*)`, ignoreCase: true }, 1);
    return and(fits(SCHEME), config.patterns.search({ source: word.slice(1), ignoreCase: true }, rest, origin).holds);
  };
  const valid = anyOf(settings.flatMap(({ meaning, directive }) => meaning.map((word) => accepts(word, directive))));
  return [put(INVALID_REFERER, settings.length ? choice(valid, EMPTY, literal('1')) : EMPTY, originsOf(...settings))];
}
