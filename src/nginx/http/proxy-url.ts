// The URL of proxy_pass and grpc_pass, taken apart.
import type { Value } from '../../model/expression.js';
import { groupSource } from '../../model/groups.js';
import { concat, EMPTY, isPart, literal, part, piecesOf } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { Wrong } from '../keyword.js';
import { toAddress } from '../upstreams.js';
import { escapedForm } from '../variables/patterns.js';

export interface Url {
  readonly secure: boolean;
  readonly authority: Value;
  /** Empty if there is none. */
  readonly uri: Value;
  /** Decoded text from the path was put back into its escaped form. */
  readonly reescaped: boolean;
}

/** Checks a URL without variables; one with them can be told only for each request. */
export function readUrl(text: string, module: 'proxy' | 'grpc'): string {
  if (text.includes('$')) return text;
  const authority = splitUrl(literal(text), module, () => false)?.authority;
  if (authority?.kind !== 'literal') throw new Wrong(`"${text}" is not a URL that ${module}_pass takes`);
  toAddress(authority.text, 80);
  return text;
}

function startsUri(piece: Value): boolean {
  if (piece.kind === 'capture') return /^\/|^\(\?:\//.test(groupSource(piece.regex, piece.group) ?? '');
  return (['target', 'path', 'normalPath', 'querySuffix'] as const).some((name) => isPart(piece, name));
}

/** Digits begin no URI: they complete the port or the address before them, as in `127.0.0.1:90$1`. */
function isNumber(piece: Value): boolean {
  const source = piece.kind === 'capture' ? groupSource(piece.regex, piece.group) : undefined;
  return /^(\\d|\[[\d-]+\]|\{[\d,]+\}|[\d+*?|])+$/.test(source ?? '');
}

/** The decoded path would not be a valid target, so the escaped one stands for it. */
function undecoded(piece: Value): Value {
  const escaped = escapedForm(piece);
  return escaped && leavesOf(escaped).some((leaf) => leaf.kind === 'part' && leaf.part === 'normalPath')
    ? escaped
    : piece;
}

const PLAIN_URL = /^http(s?):\/\/(?!unix:)([^/?]*)(.*)$/s;

/** `isHost` says whether a name is complete as it stands, so that what follows it must be the URI. */
export function splitUrl(url: Value, module: 'proxy' | 'grpc', isHost: (name: string) => boolean): Url | undefined {
  const plain = url.kind === 'literal' && module === 'proxy' ? PLAIN_URL.exec(url.text) : null;
  if (plain)
    return {
      secure: plain[1] === 's',
      authority: concat(plain[2] ?? ''),
      uri: concat(plain[3] ?? ''),
      reescaped: false,
    };
  const pieces = piecesOf(url).map(undecoded);
  const reescaped = pieces.some((piece, at) => piece !== piecesOf(url)[at]);
  const start = pieces[0]?.kind === 'literal' ? pieces[0].text : '';
  const [scheme = '', tls] = (module === 'proxy' ? /^http(s?):\/\//i : /^grpc(s?):\/\//i).exec(start) ?? [];
  if (!scheme && (module === 'proxy' || start.includes('://'))) return undefined;
  const rest = piecesOf(concat(start.slice(scheme.length), ...pieces.slice(start ? 1 : 0)));
  const whole = (authority: Value, ...uri: (Value | string)[]): Url => ({
    secure: Boolean(tls),
    authority,
    uri: concat(...uri),
    reescaped,
  });

  const [, socket, afterSocket = ''] = /^(unix:[^:]*):?(.*)$/s.exec(start.slice(scheme.length)) ?? [];
  if (socket) return whole(literal(socket), afterSocket, ...rest.slice(1));
  for (const [at, piece] of rest.entries()) {
    const before = concat(...rest.slice(0, at));
    const cut = piece.kind === 'literal' ? piece.text.search(/[/?]/) : -1;
    if (piece.kind === 'literal' && cut >= 0)
      return whole(concat(before, piece.text.slice(0, cut)), piece.text.slice(cut), ...rest.slice(at + 1));
    const last = piecesOf(before).at(-1);
    const hostEnded = last?.kind === 'literal' && (/:\d+$/.test(last.text) || (last === before && isHost(last.text)));
    if (piece.kind !== 'literal' && (hostEnded ? !isNumber(piece) : startsUri(piece)))
      return whole(before, ...rest.slice(at));
  }
  return whole(concat(...rest));
}

/** Splits a target where its query begins, as far as that can be seen. */
export function splitTarget(target: Value): { path: Value; querySuffix: Value } {
  const pieces = piecesOf(target).flatMap((piece) =>
    isPart(piece, 'target') ? [part('path'), part('querySuffix')] : [piece],
  );
  for (const [at, piece] of pieces.entries()) {
    const cut = piece.kind === 'literal' ? piece.text.indexOf('?') : isPart(piece, 'querySuffix') ? 0 : -1;
    if (cut < 0) continue;
    const [head, tail] = piece.kind === 'literal' ? [piece.text.slice(0, cut), piece.text.slice(cut)] : ['', piece];
    const path = concat(...pieces.slice(0, at), head);
    return { path: at || head ? path : literal('/'), querySuffix: concat(tail, ...pieces.slice(at + 1)) };
  }
  return { path: target, querySuffix: EMPTY };
}
