// Turns an exchange into the facts that are compared. Whatever is left out of the comparison is left out here.
import { createHash } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { headerValues, type HeaderLines } from '../model/evaluate-request.js';
import type { Exchange } from './bench.js';
import { ROUTE_HEADER } from './copy/envoy.js';
import type { Stage } from './copy/stage.js';
import { portOf } from './doors.js';
import type { Probe } from './probes/probe.js';
import { ANSWER_BODY, HIT_HEADER, PROBE_HEADER, type Hit } from './wire/upstreams.js';

/** By aspect: `status`, `response header location`, `upstream`, `target`, `request header host`. */
export type Facts = ReadonlyMap<string, string>;

export const NO_ANSWER = 'no answer';
export const STOCK_PAGE = "the proxy's own page";

const FRAMING = ['connection', 'keep-alive', 'transfer-encoding', 'content-length', 'te', PROBE_HEADER];
const UNCOMPARED = [...FRAMING, 'date', 'etag', 'last-modified', 'accept-ranges', HIT_HEADER, ROUTE_HEADER];
const STOCK = /<center>(nginx|openresty)|^<html><body><h1>\d{3} |^$/;

/** The order and case of a cookie's attributes mean nothing. */
function plainCookie(text: string): string {
  const [pair, ...attributes] = text.split(/; */).filter(Boolean);
  return [pair, ...attributes.map((one) => one.replace(/^[^=]+/, (name) => name.toLowerCase())).sort()].join('; ');
}

/** Repeated lines are one list. */
export function headerFacts(side: 'request' | 'response', lines: HeaderLines): [string, string][] {
  const named = lines.map(([name, value]) => [name === ':authority' ? 'host' : name, value] as const);
  const skipped = side === 'request' ? FRAMING : UNCOMPARED;
  return [...new Set(named.map(([name]) => name))].flatMap((name): [string, string][] => {
    const values = headerValues(named, name).map((value) =>
      name === 'set-cookie' ? plainCookie(value) : value.replace(/, */g, ', ').trim(),
    );
    const text = (name === 'host' ? [...new Set(values)] : values).join(name === 'cookie' ? '; ' : ', ').trim();
    // Which proxy it is, and that compression was on offer, are no differences.
    const isIdle =
      side === 'response' && /^(server: (nginx|openresty|envoy)\b.*|vary: accept-encoding)$/i.test(`${name}: ${text}`);
    return name.startsWith(':') || skipped.includes(name) || isIdle ? [] : [[`${side} header ${name}`, text]];
  });
}

function bodyFact({ reply: { body, headers, status = 0 } }: Exchange): string {
  let plain = body;
  try {
    if (body.length && headerValues(headers, 'content-encoding')[0] === 'gzip')
      plain = gunzipSync(body, { maxOutputLength: 1 << 26 });
  } catch {
    return 'broken gzip';
  }
  const text = plain.toString();
  if (text === ANSWER_BODY) return "the upstream's";
  if (status >= 300 && STOCK.test(text) && (text || !headerValues(headers, HIT_HEADER).length)) return STOCK_PAGE;
  return plain.length <= 200
    ? text
    : `${plain.length} bytes with SHA-1 ${createHash('sha1').update(plain).digest('hex').slice(0, 12)}`;
}

function transportOf({ proxyProtocol, tls, serverName, clientCertificate, http2 }: Hit): string {
  const layers = [
    proxyProtocol && `PROXY ${proxyProtocol}`,
    tls && `TLS${serverName ? ` for ${serverName}` : ''}${clientCertificate ? ' with a client certificate' : ''}`,
    http2 && 'HTTP/2',
  ];
  return layers.filter(Boolean).join(', ') || 'plain';
}

function hitFacts(hit: Hit): [string, string][] {
  // Upgrade means nothing unless Connection names it.
  const upgrades = headerValues(hit.headers, 'connection').some((value) => /upgrade/i.test(value));
  const headers = hit.headers.filter(([name]) => upgrades || name !== 'upgrade');
  return [
    ['upstream', hit.upstream],
    ['transport', transportOf(hit)],
    ['method', hit.method],
    ['target', hit.target],
    ['request body', `${hit.bodyBytes} bytes`],
    ...headerFacts('request', headers),
  ];
}

/** Puts the real names and ports back where a proxy has repeated those of its copy. */
function restored(text: string, probe: Probe, port: number | undefined, stage: Stage): string {
  const real = portOf(probe.door);
  const usual = probe.tls ? 443 : 80;
  return text
    .replace(/(TLS for |:\/\/)?(stand-in-\d+\.invalid)/g, (_, before: string | undefined, alias: string) => {
      const { host = alias, authority = alias } = stage.aliases.get(alias) ?? {};
      if (before !== 'TLS for ') return before ? before + authority : host;
      // SNI has no port, and is never an address.
      return /^[\d.:]+$|^\[/.test(host) ? 'TLS' : before + host.replace(/:\d+$/, '');
    })
    .replace(new RegExp(`(://[^/]*):${port}\\b`, 'g'), real === usual ? '$1' : `$1:${real}`)
    .replace(new RegExp(`^${port}$`), String(real));
}

export function factsOf(exchange: Exchange, probe: Probe, stage: Stage): Facts {
  const { reply, hits, port } = exchange;
  const main = hits.find(({ id }) => id === headerValues(reply.headers, HIT_HEADER)[0]) ?? hits.at(-1);
  const others = hits.filter((hit) => hit !== main).sort((a, b) => a.target.localeCompare(b.target));
  const facts = new Map([
    ['status', String(reply.status ?? NO_ANSWER)],
    ...(main ? hitFacts(main) : []),
    ...others.flatMap((hit, at) =>
      hitFacts(hit).map(([aspect, text]): [string, string] => [`side request ${at + 1}: ${aspect}`, text]),
    ),
    ...headerFacts('response', reply.headers),
  ]);
  if (reply.status && !probe.door.udp) facts.set('body', bodyFact(exchange));
  if (reply.status && probe.tls && probe.http2) facts.set('protocol', reply.http2 ? 'HTTP/2' : 'HTTP/1.1');
  const certificate = stage.certificatePaths.get(reply.serial ?? '');
  if (certificate && reply.status) facts.set('certificate', certificate);
  const location = facts.get('response header location');
  if (location && /^\/(?!\/)/.test(location))
    facts.set(
      'response header location',
      `${probe.tls ? 'https' : 'http'}://${headerValues(probe.headers, 'host')[0]}${location}`,
    );
  return new Map([...facts].map(([aspect, text]) => [aspect, restored(text, probe, port, stage)]));
}
