// The host of a proxy_pass: an upstream block, an address, or a name that is known only for each request.
import type { Directive } from '../model/directive.js';
import type { Value } from '../model/expression.js';
import { groupSource } from '../model/groups.js';
import { isIpAddress } from '../model/network.js';
import type { Pool } from '../model/pool.js';
import type { Program } from '../model/program.js';
import { rewriter } from '../model/rewrite.js';
import { branch } from '../model/statements.js';
import { equals, matches, test, textMatch } from '../model/tests.js';
import { concat, literal, part, piecesOf } from '../model/values.js';
import { leavesOf, readsResponse } from '../model/walk.js';
import { NGINX } from '../report/catalogue/nginx.js';
import { lazily, type Config } from './config.js';
import { Wrong } from './keyword.js';
import type { Socket } from './listen.js';
import { remoteAddress } from './real-ip.js';
import type { Scope } from './scope.js';
import {
  addressPool,
  dynamicPool,
  toAddress,
  upstreamPool,
  UPSTREAMS,
  upstreamsOf,
  type Fixer,
  type Use,
} from './upstreams.js';
import { AS_SENT, put, REMOTE_ADDRESS, SERVER_NAME } from './variables/state.js';

export interface Destination {
  readonly pool: Pool;
  /** As it was written, with its port. */
  readonly authority: Value;
}

export interface Dialling {
  readonly config: Config;
  readonly scope: Scope;
  readonly origin: Directive;
  readonly defaultPort: number;
  /** The directive has variables, so nginx looks the name up for each request, by `resolver`. */
  readonly atRunTime: boolean;
  readonly fixed: Fixer;
  use(host: Value): Use;
  reached(destination: Destination): Program;
  /** nginx itself could not tell where to connect. */
  failed(status: 500 | 502): Program;
  blocked(cause: Directive): Program;
  /** A block that keeps what follows it in the output, where the listener has a place for that. */
  heldUp?(cause: Directive): Program;
}

/** A pool is shared by many routes, so its values can speak only of the request as it came. */
export function fixer(config: Config, scope: Scope, socket: Socket, serverName = ''): Fixer {
  return (text, origin) => {
    const known = [
      ...AS_SENT,
      put(REMOTE_ADDRESS, remoteAddress(scope, socket)),
      put(SERVER_NAME, literal(serverName)),
    ];
    const value = rewriter({
      value: (node) => (node.kind === 'variable' ? known.find(({ name }) => name === node.name)?.value : undefined),
    }).value(
      config.variables.text(text.replace(/\$(document_)?uri\b/g, '${plain_uri}'), origin, (piece) =>
        piece.kind === 'variable' && piece.name === 'plain_uri' ? part('normalPath') : undefined,
      ),
    );
    if (!readsResponse(value) && leavesOf(value).every(({ kind }) => kind !== 'variable' && kind !== 'unknown'))
      return value;
    return void config.ledger.note([origin], NGINX.fixedOnly());
  };
}

export function dial(authority: Value, dialling: Dialling): Program {
  if (authority.kind === 'literal') return dialFixed(authority.text, dialling);
  const pieces = piecesOf(authority);
  const at = pieces.findIndex((piece) => listedTexts(piece));
  const piece = pieces[at];
  if (!piece) return dialComputed(authority, dialling);
  const cases = (listedTexts(piece) ?? []).map((text) => ({
    when: equals(piece, text),
    then: lazily(() => dial(concat(...pieces.with(at, literal(text))), dialling)),
  }));
  return [...cases.map(({ when, then }) => branch(when, then, [])), ...dialling.failed(500)];
}

/** All that a group such as `(orders|users)` can capture. */
function listedTexts(value: Value): string[] | undefined {
  const source =
    value.kind === 'capture' && !value.regex.ignoreCase ? groupSource(value.regex, value.group) : undefined;
  return source && /^[\w-]+(\|[\w-]+)*$/.test(source) ? source.split('|') : undefined;
}

function dialFixed(text: string, dialling: Dialling): Program {
  const { config, scope, origin } = dialling;
  const authority = literal(text);
  const upstream = upstreamsOf(config, config.top).get(text.toLowerCase());
  if (upstream?.scope) {
    const unread = upstream.scope.obstacles[0] ?? upstream.scope.lost.find(({ name }) => name === 'server');
    const block = upstream.scope;
    const reached = (): Program =>
      dialling.reached({
        pool: upstreamPool(config, upstream, block, dialling.use(authority), dialling.fixed),
        authority,
      });
    if (!unread || block.written(UPSTREAMS.server).length) return reached();
    return dialling.heldUp ? [...dialling.heldUp(unread.directive), ...reached()] : dialling.blocked(unread.directive);
  }
  let address;
  try {
    address = toAddress(text, dialling.defaultPort);
  } catch (error) {
    if (error instanceof Wrong) return dialling.failed(500);
    throw error;
  }
  if (address.kind === 'inet' && !address.port) return dialling.failed(500);
  const host = address.kind === 'inet' ? address.host : 'localhost';
  if (text === host && /^[^.]*_[^.]*$/.test(host)) config.ledger.notice(NGINX.undefinedUpstream(host), origin);
  const dns = dialling.atRunTime && address.kind === 'inet' && !isIpAddress(host) ? resolverOf(scope) : undefined;
  return dialling.reached({
    pool: addressPool(config, address, { ...dialling.use(literal(host)), dns }, origin),
    authority,
  });
}

function resolverOf(scope: Scope): Use['dns'] {
  const dns = scope.get(UPSTREAMS.resolver);
  if (dns) scope.accept(UPSTREAMS.resolver_timeout);
  return dns;
}

const IP_ADDRESS = { source: '^(?:[\\d.]+|\\[[\\da-f:.]+\\])(?::\\d+)?$', ignoreCase: true };

/** nginx tries the names of the upstream blocks first. Without a resolver, it reaches only those and IP addresses. */
function dialComputed(authority: Value, dialling: Dialling): Program {
  const { config, scope, origin } = dialling;
  const named = [...upstreamsOf(config, config.top).keys()].map((name) =>
    branch(
      test(authority, textMatch('equals', name, true)),
      lazily(() => dialFixed(name, dialling)),
      [],
    ),
  );
  const dns = resolverOf(scope);
  const host = concat(
    ...piecesOf(authority).map((piece) => (piece.kind === 'literal' ? piece.text.replace(/:\d+$/, '') : piece)),
  );
  const anywhere = lazily(() =>
    dialling.reached({ pool: dynamicPool(config, { ...dialling.use(host), dns }, origin), authority }),
  );
  return [
    ...named,
    ...(dns ? anywhere : [branch(matches(authority, IP_ADDRESS), anywhere, []), ...dialling.failed(502)]),
  ];
}
