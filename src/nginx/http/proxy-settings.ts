// The settings of proxy_pass and grpc_pass. Those that both have are named here without their prefix.
import { isIpAddress } from '../../model/network.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { once } from '../config.js';
import {
  BOTH,
  flag,
  HTTP,
  keyword,
  list,
  number,
  oneOf,
  time,
  unless,
  word,
  words,
  Wrong,
  type Context,
} from '../keyword.js';
import type { Scope, Setting } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import { readHeaderName } from './headers.js';
import { readUrl } from './proxy-url.js';

function readRetries(args: readonly string[], node: Node): readonly string[] {
  const odd = list(args, node).find(
    (one) =>
      !/^(error|timeout|denied|invalid_header|non_idempotent|updating|off|http_(50[0234]|40[34]|429))$/.test(one),
  );
  if (odd) throw new Wrong(`"${odd}" is not a reason to try the next server`);
  return args.includes('off') ? [] : args;
}

function readBind(args: readonly string[], node: Node): string | undefined {
  const [address = '', mode] = words(1, 2)(args, node);
  if (address !== 'off' && (mode || !isIpAddress(address))) throw new Wrong('only a fixed address can be carried over');
  return address === 'off' ? undefined : address;
}

function family(module: 'proxy' | 'grpc', alsoStream: readonly Context[]) {
  const where: readonly Context[] =
    module === 'proxy' ? ['location', 'locationIf', 'limitExcept'] : ['location', 'locationIf'];
  return {
    pass: keyword(where, (args, node) => readUrl(word(args, node), module), { role: 'handler' }),
    set_header: keyword(HTTP, (args, node) => ({ name: readHeaderName(words(2)(args, node)), text: args[1] ?? '' }), {
      computed: true,
    }),
    hide_header: keyword(HTTP, (args, node) => word(args, node).toLowerCase()),
    pass_header: keyword(HTTP, (args, node) => word(args, node).toLowerCase()),
    connect_timeout: keyword(HTTP, time),
    read_timeout: keyword(HTTP, time),
    send_timeout: keyword(HTTP, time),
    next_upstream: keyword(HTTP, readRetries),
    next_upstream_tries: keyword(HTTP, number),
    next_upstream_timeout: keyword(
      alsoStream,
      time,
      unless((ms) => ms > 0, NGINX.retryTime()),
    ),
    intercept_errors: keyword(HTTP, flag),
    socket_keepalive: keyword(alsoStream, flag),
    bind: keyword(alsoStream, readBind),
  };
}

export const PROXY = family('proxy', BOTH);
export const GRPC = family('grpc', HTTP);
export const MODULES = { proxy: PROXY, grpc: GRPC };
export type Module = keyof typeof MODULES;

export const PROXY_ONLY = {
  proxy_http_version: keyword(
    HTTP,
    oneOf('1.0', '1.1', '2'),
    unless((version) => version === '1.0', NGINX.version()),
  ),
  proxy_buffering: keyword(
    HTTP,
    flag,
    unless((on) => on, NGINX.streamed()),
  ),
  proxy_request_buffering: keyword(
    HTTP,
    flag,
    unless((on) => on, NGINX.streamed()),
  ),
  proxy_ignore_client_abort: keyword(
    HTTP,
    flag,
    unless((on) => on, NGINX.clientAbort()),
  ),
  proxy_pass_request_body: keyword(HTTP, flag),
  proxy_pass_request_headers: keyword(HTTP, flag),
  chunked_transfer_encoding: keyword(
    HTTP,
    flag,
    unless((on) => !on, NGINX.chunked()),
  ),
  proxy_method: keyword(HTTP, word),
};

/** Envoy replaces the Server header for a whole listener or not at all. */
export const passesServerHeader = once((_, top: Scope): boolean =>
  [PROXY, GRPC].some(({ pass_header }) => top.writtenAnywhere(pass_header).some(({ meaning }) => meaning === 'server')),
);

export function headerLine(scope: Scope, module: Module, name: string): Setting<{ text: string }> | undefined {
  return scope.peek(MODULES[module].set_header).find(({ meaning }) => meaning.name.toLowerCase() === name);
}

export function statusesIn(reasons: readonly string[]): number[] {
  return reasons.flatMap((reason) => (reason.startsWith('http_') ? [Number(reason.slice(5))] : []));
}
