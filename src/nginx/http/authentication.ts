// The access phase: address rules, auth_basic and auth_request, joined by `satisfy`.
import type { Origins } from '../../model/directive.js';
import type { Condition, User } from '../../model/expression.js';
import { ALWAYS, and, isNever, NEVER, not, or } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import { rewriter } from '../../model/rewrite.js';
import { branch } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { concat, EMPTY, unknown } from '../../model/values.js';
import { readsResponse } from '../../model/walk.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { addressRules, lostGuards } from '../access.js';
import { lazily, once } from '../config.js';
import { fixedWord, HTTP, keyword, oneOf, pairOf, variableName, word, type Context } from '../keyword.js';
import { originsOf, type Scope, type Setting } from '../scope.js';
import { blocked, heldUp } from './endings.js';
import { fail } from './errors.js';
import { readPasswords } from './passwords.js';
import { subrequest } from './subrequests.js';
import { afterCheck, requestText, type Visit } from './visit.js';

const WHERE: readonly Context[] = [...HTTP, 'limitExcept'];

export const AUTHENTICATION = {
  satisfy: keyword(HTTP, oneOf('all', 'any')),
  auth_basic: keyword(WHERE, word, { role: 'guard' }),
  auth_basic_user_file: keyword(WHERE, fixedWord, { role: 'guard' }),
  auth_request: keyword(HTTP, word, { role: 'guard' }),
  auth_request_set: keyword(HTTP, (args, node) => ({
    name: variableName(pairOf(args, node)[0]),
    text: pairOf(args, node)[1],
  })),
  mirror: keyword(HTTP, word),
  mirror_request_body: keyword(HTTP, oneOf('on', 'off'), {
    finding: (value) => (value === 'off' ? NGINX.bodySent() : undefined),
  }),
};

const usersOf = once(({ workspace, ledger }, { meaning, directive }: Setting<string>): User[] | undefined => {
  const file = workspace.open(meaning, directive);
  if (!file) return void ledger.note([directive], NGINX.missingUsers(meaning));
  const users = readPasswords(file.text, directive);
  for (const { secret } of users) if (secret) ledger.secrets.add(secret);
  return users;
});

interface Login {
  readonly known: Condition;
  /** The realm is a variable, and says `off` for this request. */
  readonly isOff: Condition;
  readonly origins: Origins;
  /** Goes before the first look at the realm. */
  readonly opening: Program;
  readonly challenge: Program;
}

function loginOf(visit: Visit, scope: Scope): Login | undefined {
  const { config } = visit;
  const realm = scope.find(AUTHENTICATION.auth_basic);
  const file = realm && realm.meaning !== 'off' ? scope.find(AUTHENTICATION.auth_basic_user_file) : undefined;
  if (!realm || !file) return undefined;
  const users = usersOf(config, file);
  if (!users && config.ledger.isWaived(file.directive)) return undefined;
  const origins = originsOf(realm, file);
  const name = requestText(visit, realm.meaning, realm.directive);
  const isOff = equals(name, 'off');
  const opening = config.variables.remember([realm.meaning]);
  if (!users) return { known: NEVER, isOff, origins, opening, challenge: heldUp(visit, scope, [file.directive]) };
  const value = concat('Basic realm="', name, '"');
  const challenge = lazily(() => fail(visit, scope, 401, origins, [['www-authenticate', value]]));
  return { known: users.length ? { kind: 'authenticated', users } : NEVER, isOff, origins, opening, challenge };
}

export function guarded(visit: Visit, scope: Scope, admitted: (visit: Visit) => Program): Program {
  const { allowed, denied, origins } = addressRules(scope);
  const login = loginOf(visit, scope);
  const checker = scope.find(AUTHENTICATION.auth_request);
  const lost = lostGuards(scope);
  if (isNever(allowed) && isNever(denied) && !login && !checker && !lost.length) return admitted(visit);
  const forbid = (when: Condition): Program =>
    isNever(when)
      ? []
      : [
          branch(
            when,
            lazily(() => fail(visit, scope, 403, origins)),
            origins,
          ),
        ];
  const challenge = (unless: Condition): Program =>
    login ? [...login.opening, branch(not(or(unless, login.isOff, login.known)), login.challenge, login.origins)] : [];
  const asks = checker && checker.meaning !== 'off';
  const rest = [
    ...heldUp(visit, scope, lost),
    ...lazily(() => (asks ? ask(visit, scope, checker, admitted) : admitted(visit))),
  ];

  const checks = [!isNever(allowed) || !isNever(denied), login, asks].filter(Boolean).length;
  if (!checks || scope.get(AUTHENTICATION.satisfy) !== 'any' || checks === 1)
    return [...forbid(denied), ...challenge(NEVER), ...rest];
  if (!asks) return [...forbid(and(denied, login?.isOff ?? ALWAYS)), ...challenge(allowed), ...rest];
  const passed = and(or(allowed, login?.known ?? NEVER), lost.length ? NEVER : ALWAYS);
  if (login) visit.config.ledger.note(originsOf(scope.find(AUTHENTICATION.satisfy)), NGINX.checkerAnswers());
  return [
    branch(
      passed,
      lazily(() => admitted(visit)),
      origins,
    ),
    ...rest,
  ];
}

function ask(
  visit: Visit,
  scope: Scope,
  { meaning, directive }: Setting<string>,
  admitted: (visit: Visit) => Program,
): Program {
  const { config } = visit;
  const origins = [directive];
  const go = (): Program => admitted(visit);
  return subrequest(visit, scope, meaning, EMPTY, {
    send: (request, own) => ({
      steps: [{ kind: 'ask', request, when: ALWAYS, origins: [...origins, ...own] }, ...keepAnswer(visit, scope)],
      then: () => admitted(afterCheck(visit, scope, [401, 403, 500], origins)),
    }),
    answered: (status) =>
      status >= 200 && status < 300
        ? go()
        : fail(visit, scope, status === 401 || status === 403 ? status : 500, origins),
    lost: (cause) => {
      config.ledger.note(origins, NGINX.noSubrequest());
      return config.ledger.isWaived(directive) ? go() : blocked(visit, scope, cause ? [cause, directive] : origins);
    },
  });
}

function keepAnswer({ config }: Visit, scope: Scope): Program {
  return scope.all(AUTHENTICATION.auth_request_set).flatMap(({ meaning, directive }) => {
    const ofAnswer = rewriter({
      value: (node) => {
        if (node.kind === 'header' && node.of === 'response') return { ...node, of: 'answer' };
        if ((node.kind !== 'measure' && node.kind !== 'part') || !readsResponse(node)) return undefined;
        config.ledger.note([directive], NGINX.answerHeadersOnly());
        return unknown(directive);
      },
    });
    return config.variables.assign(meaning.name, ofAnswer.value(config.variables.text(meaning.text, directive)), [
      directive,
    ]);
  });
}
