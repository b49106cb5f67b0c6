// How a listener treats its clients' connections.
import type { HttpListener } from '../../model/proxy.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import type { Config } from '../config.js';
import {
  always,
  flag,
  HTTP,
  keyword,
  number,
  pairOf,
  SERVER,
  time,
  toBytes,
  toMs,
  toNumber,
  unless,
  word,
  words,
  type Keyword,
} from '../keyword.js';
import type { Socket } from '../listen.js';
import { originsOf, type Scope } from '../scope.js';

export const CLIENTS = {
  http2: keyword(SERVER, flag),
  http3: keyword(SERVER, flag),
  http2_max_concurrent_streams: keyword(SERVER, number),
  http3_max_concurrent_streams: keyword(SERVER, number),
  keepalive_timeout: keyword(HTTP, (args, node) => words(1, 2)(args, node).map(toMs), {
    finding: ([, announced]) => (announced === undefined ? undefined : NGINX.options(['the Keep-Alive header'])),
  }),
  keepalive_requests: keyword(HTTP, number),
  client_header_timeout: keyword(SERVER, time),
  client_body_timeout: keyword(HTTP, time),
  send_timeout: keyword(HTTP, time),
  large_client_header_buffers: keyword(
    SERVER,
    (args, node) => toNumber(pairOf(args, node)[0]) * toBytes(pairOf(args, node)[1]),
    always(NGINX.headerTotal()),
  ),
  max_headers: keyword(SERVER, number),
  underscores_in_headers: keyword(SERVER, flag),
  ignore_invalid_headers: keyword(
    SERVER,
    flag,
    unless((on) => on, NGINX.invalidHeaders()),
  ),
  merge_slashes: keyword(
    SERVER,
    flag,
    unless((on) => !on, NGINX.slashesMerged()),
  ),
  server_tokens: keyword(
    HTTP,
    word,
    unless((value) => value !== 'off', NGINX.serverVersion()),
  ),
};

type Settings = Pick<
  HttpListener<unknown>,
  | 'socketClient'
  | 'dropUnderscores'
  | 'headersTimeoutMs'
  | 'keepAliveMs'
  | 'maxRequestsPerConnection'
  | 'maxHeaderBytes'
  | 'maxHeaders'
  | 'maxConcurrentStreams'
>;

export function clientSettings({ ledger }: Config, { servers, defaultServer, isUdp }: Socket): Settings {
  let all: readonly Scope[] | undefined;
  const scopesFor = (setting: Keyword): readonly Scope[] =>
    defaultServer.writtenAnywhere(setting).length ? (all ??= servers.flatMap((server) => server.descendants())) : [];
  const shared = <Meaning>(setting: Keyword<Meaning>): Meaning | undefined => {
    const meaning = defaultServer.get(setting);
    for (const other of new Set(scopesFor(setting).flatMap((scope) => scope.peek(setting)))) {
      defaultServer.use([other]);
      if (String(other.meaning) !== String(meaning)) ledger.note([other.directive], NGINX.oneForAddress());
    }
    return meaning;
  };
  for (const setting of [CLIENTS.server_tokens, CLIENTS.merge_slashes, CLIENTS.ignore_invalid_headers])
    for (const scope of scopesFor(setting)) scope.accept(setting);
  const [keepAliveMs = 75_000] = shared(CLIENTS.keepalive_timeout) ?? [];
  const requests = shared(CLIENTS.keepalive_requests);
  const dropUnderscores =
    !shared(CLIENTS.underscores_in_headers) && defaultServer.get(CLIENTS.ignore_invalid_headers) !== false;
  const lenient = servers
    .flatMap((server) => server.peek(CLIENTS.ignore_invalid_headers))
    .filter(({ meaning }) => !meaning);
  if (dropUnderscores) ledger.note(originsOf(...lenient), NGINX.underscoresDropped());
  return {
    socketClient: 'unix:',
    dropUnderscores,
    headersTimeoutMs: shared(CLIENTS.client_header_timeout) ?? 60_000,
    keepAliveMs: keepAliveMs || 75_000,
    maxRequestsPerConnection: keepAliveMs && requests !== 0 ? requests : 1,
    maxHeaderBytes: shared(CLIENTS.large_client_header_buffers),
    maxHeaders: shared(CLIENTS.max_headers),
    maxConcurrentStreams: shared(isUdp ? CLIENTS.http3_max_concurrent_streams : CLIENTS.http2_max_concurrent_streams),
  };
}
