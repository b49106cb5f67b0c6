// Reads what a value comes to for a probe, and changes the probe so that it comes to something else.
import { METHODS } from 'node:http';
import { asReceived } from '../../model/evaluate.js';
import { holds, valueOf, type Scope } from '../../model/evaluate-expression.js';
import type { Condition, PairValue, Part, Value } from '../../model/expression.js';
import { isIpAddress } from '../../model/network.js';
import { requestOf, withHeader, withUpgrade, type Probe } from './probe.js';

/** Of sharing a text out among the pieces of a value. */
const MOST_WAYS = 6;
/** Headers that frame the message, which a probe cannot set at will. */
const FRAMING = /^(content-length|transfer-encoding|expect|te|trailer)$/;

function scopeOf(probe: Probe): Scope {
  const request = probe.listener ? asReceived(probe.listener, requestOf(probe)) : requestOf(probe);
  return { request, world: {}, assume: () => undefined };
}

export const meets = (probe: Probe, condition: Condition): boolean => holds(condition, scopeOf(probe));

export const read = (probe: Probe, value: Value): string => valueOf(value, scopeOf(probe));

const escapeTarget = (text: string): string => text.replace(/[^!-~]|[#"<>\\^`{|}]/gu, encodeURIComponent);

export function withHost(probe: Probe, host: string): Probe[] {
  if (!/^[\w-]+(\.[\w-]+)*\.?(:\d{1,5})?$/.test(host)) return [];
  const name = host.replace(/\.?(:\d+)?$/, '').toLowerCase();
  return [{ ...withHeader(probe, 'host', host), sni: isIpAddress(name) ? undefined : name }];
}

function withPart(probe: Probe, part: Part, text: string): Probe[] {
  const [path = '/', query = ''] = probe.target.split(/(\?.*)/);
  const rooted = escapeTarget(text.startsWith('/') ? text : `/${text}`);
  switch (part) {
    case 'method':
      return METHODS.includes(text) && text !== 'CONNECT' ? [{ ...probe, method: text }] : [];
    case 'target':
      return [{ ...probe, target: rooted }, ...withPart(probe, 'query', text.replace(/^\?/, ''))];
    case 'path':
    case 'normalPath':
      return [{ ...probe, target: rooted.replaceAll('?', '%3F') + query }];
    case 'query':
    case 'querySuffix':
      return [{ ...probe, target: text ? `${path}?${escapeTarget(text.replace(/^\?/, ''))}` : path }];
    case 'hostName':
      return withHost(probe, text);
    case 'sni':
      if (text && (!/^[\w-]+(\.[\w-]+)*$/.test(text) || isIpAddress(text))) return [];
      return [{ ...probe, sni: text || undefined, tls: probe.tls || probe.listener?.kind === 'tcp' }];
    case 'alpn':
    case 'protocol':
      return probe.tls ? [{ ...probe, http2: /2/.test(text) }] : [];
    case 'clientAddress':
      return canComeFrom(probe, text) ? [{ ...probe, client: text }] : [];
    case 'basicUser':
      return [withLogin(probe, text, 'wrong')];
    default:
      return part.startsWith('certificate') && probe.tls ? [{ ...probe, certificate: !probe.certificate }] : [];
  }
}

/** Linux has all of 127.0.0.0/8 on loopback. Other systems have one address. */
export const HAS_MANY_LOOPBACKS = process.platform === 'linux';

export function canComeFrom({ door }: Probe, client: string): boolean {
  if (!isIpAddress(client) || /^(0\.|::(0|ffff:.*)?$|255\.)/.test(client)) return false;
  if (door.proxyProtocol !== 'none') return true;
  return HAS_MANY_LOOPBACKS ? /^127\..*(?<!\.0|\.255)$/.test(client) : client === '127.0.0.1';
}

export function withLogin(probe: Probe, user: string, password: string): Probe {
  return withHeader(probe, 'authorization', `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`);
}

function withPair(probe: Probe, { input, name, separators }: PairValue, text: string | undefined): Probe[] {
  const separator = separators.endsWith(' ') ? '; ' : '&';
  const others = read(probe, input)
    .split(separator)
    .filter((piece) => piece && !piece.startsWith(`${name}=`));
  return put(probe, input, [...others, ...(text === undefined ? [] : [`${name}=${text}`])].join(separator));
}

function withRequestHeader(probe: Probe, name: string, text: string): Probe[] {
  if (name === 'host') return withHost(probe, text);
  if (FRAMING.test(name) || !/^[ -~]*$/.test(text) || !/^[\w-]+$/.test(name)) return [];
  return [name === 'upgrade' && text ? withUpgrade(probe, text.trim()) : withHeader(probe, name, text.trim())];
}

/** Probes in which the value may come to the text. */
export function put(probe: Probe, value: Value, text: string): Probe[] {
  switch (value.kind) {
    case 'part':
      return withPart(probe, value.part, text);
    case 'header':
      return value.of === 'request' ? withRequestHeader(probe, value.name, text) : [];
    case 'pair':
      return withPair(probe, value, text);
    case 'convert': {
      const { conversion, input } = value;
      if (conversion.kind === 'length')
        return /^\d{1,3}$/.test(text) ? put(probe, input, '/'.padEnd(Number(text), 'x')) : [];
      if (conversion.kind === 'dropPrefix')
        return put(probe, input, read(probe, input).slice(0, conversion.length) + text);
      if (conversion.kind !== 'field' || conversion.index < 2) return put(probe, input, text);
      const [delimiter = ''] = conversion.delimiters;
      return ['', 'x'].flatMap((first) =>
        put(probe, input, first + `${delimiter}x`.repeat(conversion.index - 2) + delimiter + text),
      );
    }
    case 'capture': {
      const [whole, group] = [read(probe, value.input), read(probe, value)];
      const at = whole.lastIndexOf(group);
      return put(probe, value.input, whole.slice(0, at) + text + whole.slice(at + group.length));
    }
    case 'concat':
      return putPieces(probe, value.parts, text);
    case 'choice':
      return [value.then, value.otherwise].flatMap((side) => put(probe, side, text));
    case 'lookup':
      return put(probe, value.fallback, text);
    default:
      return [];
  }
}

function putPieces(probe: Probe, [first, ...rest]: readonly Value[], text: string): Probe[] {
  if (!first) return [probe];
  if (!rest.length) return first.kind === 'literal' ? [probe] : put(probe, first, text);
  const current = read(probe, first);
  const kept =
    text.startsWith(current) || first.kind === 'literal' ? putPieces(probe, rest, text.replace(current, '')) : [];
  // The next piece starts with its own literal text, or is likely a path.
  const cut = text.indexOf(rest[0]?.kind === 'literal' ? rest[0].text : '/');
  const [head, tail] = cut < 0 ? [text, ''] : [text.slice(0, cut), text.slice(cut)];
  return [...kept, ...put(probe, first, head).flatMap((next) => putPieces(next, rest, tail))].slice(0, MOST_WAYS);
}

export function without(probe: Probe, value: Value): Probe[] {
  if (value.kind === 'pair') return withPair(probe, value, undefined);
  return value.kind === 'header' && value.name !== 'host' && !FRAMING.test(value.name)
    ? [withHeader(probe, value.name, undefined)]
    : [];
}
