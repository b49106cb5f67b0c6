// Rules that end a request with an answer of the proxy's own, or with none.
import type { Origins } from '../../model/directive.js';
import { ALWAYS } from '../../model/logic.js';
import type { End, Program } from '../../model/program.js';
import type { Respond, ResponseAction } from '../../model/rule.js';
import { branch } from '../../model/statements.js';
import { literal } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { finish } from '../ending.js';
import { fail } from '../problem.js';
import type { Exchange } from '../scope.js';
import { duration, httpStatus, Options } from '../syntax/arguments.js';
import { action, guard, type Actions, type Call, type RequestAction, type ResponseRule } from './action.js';
import { errorPage, type Page } from './error-pages.js';
import { readRedirect } from './redirect.js';
import { readReply, readReplyOptions, statusOf } from './replies.js';

export function answer(exchange: Exchange, name: string, { response, origins: own }: Page, origins: Origins): End {
  return finish(exchange, name, response, [...origins, ...own]);
}

function replyOf(call: Call, fallback: number, isError = true): Page {
  const options = readReplyOptions(call.args);
  const status = statusOf(options, fallback);
  const response = readReply(options, status, isError, call);
  return response ? { response, origins: [] } : errorPage(call, status);
}

export function challenge(call: Exchange, realm: string, origins: Origins): End {
  const page = errorPage(call, 401);
  const headers = [...page.response.headers, ['www-authenticate', literal(`Basic realm="${realm}"`)] as const];
  return answer(call, 'auth', { ...page, response: { ...page.response, headers } }, origins);
}

export const deny = (call: Call, status = 403): Program => [answer(call, 'deny', replyOf(call, status), call.origins)];

export function tarpit(call: Call): Program {
  const ms =
    call.config.setting(call.proxy, 'timeout tarpit', duration) ??
    call.config.setting(call.proxy, 'timeout connect', duration);
  const end = answer(call, 'tarpit', replyOf(call, 500), call.origins);
  return ms ? [{ kind: 'delay', ms, when: ALWAYS, origins: call.origins }, end] : [end];
}

export function redirect(call: Call, words: 'literal' | 'format'): Program {
  const { response, applies } = readRedirect(call, words);
  const end = finish(call, 'redirect', response, call.origins);
  return applies === ALWAYS ? [end] : [branch(applies, [end], [])];
}

export const close = (call: Call): Program => [finish(call, 'reject', { kind: 'close' }, call.origins)];

function service(call: Call): Program {
  const [name = ''] = call.args;
  if (name !== 'prometheus-exporter') fail(RULES.service(name));
  call.config.note(call.line, RULES.metrics());
  return [finish(call, 'metrics', { kind: 'statistics', format: 'prometheus' }, call.origins)];
}

export const auth = (call: Call, realm = call.proxy.name): Program => [
  challenge(call, Options.read(call.args, { realm: 1 }).value('realm') ?? realm, call.origins),
];

export const REQUEST_ANSWER_ACTIONS: Actions<RequestAction> = {
  deny: guard((call) => deny(call)),
  tarpit: guard(tarpit),
  auth: guard((call) => auth(call)),
  return: guard((call) => [answer(call, 'return', replyOf(call, 200, false), call.origins)]),
  redirect: guard((call) => redirect(call, 'format')),
  reject: guard(close),
  'silent-drop': guard(close, { finding: RULES.silentDrop() }),
  'use-service': guard(service),
};

export const replaceWith = (response: Respond, origins: Origins, when = ALWAYS): ResponseAction[] => [
  { kind: 'replace', response, when, origins },
];

function replacing(fallback: number, isError: boolean): ResponseRule {
  return guard((call) => replaceWith(replyOf(call, fallback, isError).response, call.origins));
}

export const SET_STATUS: ResponseRule = action(({ args: [status], origins }) => [
  { kind: 'status', status: httpStatus(status), when: ALWAYS, origins },
]);

export const RESPONSE_ANSWER_ACTIONS: Actions<ResponseRule> = {
  deny: replacing(502, true),
  return: replacing(200, false),
  redirect: guard((call) => {
    const { response, applies } = readRedirect(call, 'format');
    return replaceWith(response, call.origins, applies);
  }),
  'silent-drop': guard((call) => replaceWith(errorPage(call, 502).response, call.origins), {
    finding: RULES.droppedResponse(),
  }),
};
