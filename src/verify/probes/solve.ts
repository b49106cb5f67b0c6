// Looks for a probe that meets a condition. It guesses, and the evaluator says whether a guess is right.
import { METHODS } from 'node:http';
import { holds, valueOf, type Scope } from '../../model/evaluate-expression.js';
import { headerValues } from '../../model/evaluate-request.js';
import { asReceived } from '../../model/evaluate.js';
import type { Condition, PairValue, Part, Value } from '../../model/expression.js';
import { not } from '../../model/logic.js';
import { isIpAddress } from '../../model/network.js';
import { matchesText } from '../../model/text.js';
import { requestOf, withHeader, withUpgrade, type Probe } from './probe.js';
import { edgesOf, hitsOf, some } from './samples.js';

/** How many partial solutions are carried along. */
const BEAM = 6;

/** Headers that frame the message, which a probe cannot set at will. */
const FRAMING = /^(content-length|transfer-encoding|expect|te|trailer)$/;

function scopeOf(probe: Probe): Scope {
  const request = probe.listener ? asReceived(probe.listener, requestOf(probe)) : requestOf(probe);
  return { request, world: {}, assume: () => undefined };
}

export const meets = (probe: Probe, condition: Condition): boolean => holds(condition, scopeOf(probe));
const read = (probe: Probe, value: Value): string => valueOf(value, scopeOf(probe));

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

function withLogin(probe: Probe, user: string, password: string): Probe {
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
  return [...kept, ...put(probe, first, head).flatMap((next) => putPieces(next, rest, tail))].slice(0, BEAM);
}

function without(probe: Probe, value: Value): Probe[] {
  if (value.kind === 'pair') return withPair(probe, value, undefined);
  return value.kind === 'header' && value.name !== 'host' && !FRAMING.test(value.name)
    ? [withHeader(probe, value.name, undefined)]
    : [];
}

/** Changes that may turn a single test either way. */
function guesses(probe: Probe, atom: Condition, wanted: boolean): Probe[] {
  switch (atom.kind) {
    case 'test': {
      const current = read(probe, atom.value);
      const misses = [
        `${current}x`,
        `${current.replace(/\/$/, '')}/x`,
        'other',
        '192.0.2.1',
        '127.9.9.9',
        'POST',
        ...edgesOf(atom.match),
      ];
      const texts = (wanted ? hitsOf(atom.match, current) : misses).filter(
        (text) => wanted || !matchesText(atom.match, text),
      );
      return [...texts.flatMap((text) => put(probe, atom.value, text)), ...(wanted ? [] : without(probe, atom.value))];
    }
    case 'present':
      return wanted ? put(probe, atom.value, 'x') : without(probe, atom.value);
    case 'connection':
      if (atom.fact === 'tlsHello') return probe.door.tls ? [] : [{ ...probe, tls: wanted }];
      return [{ ...probe, certificate: wanted }];
    case 'authenticated': {
      const known = atom.users.filter(({ scheme }) => scheme === 'plain').slice(0, 1);
      return wanted
        ? known.map(({ name, secret }) => withLogin(probe, name, secret))
        : [withHeader(probe, 'authorization', undefined)];
    }
    default:
      return [];
  }
}

function attempts(probe: Probe, condition: Condition, wanted: boolean): Probe[] {
  if (condition.kind === 'not') return attempts(probe, condition.operand, !wanted);
  if (condition.kind !== 'and' && condition.kind !== 'or') return guesses(probe, condition, wanted);
  const operands = condition.operands.map((operand) => (wanted ? operand : not(operand)));
  if ((condition.kind === 'and') === wanted) return solve(probe, operands);
  return some(operands, BEAM).flatMap((operand) => solve(probe, [operand]).slice(0, 3));
}

/** Probes, as near to `start` as may be, that meet all the conditions. */
export function solve(start: Probe, conditions: readonly Condition[]): Probe[] {
  let found = [start];
  for (const [at, condition] of conditions.entries()) {
    const met = conditions.slice(0, at + 1).reverse();
    const next: Probe[] = [];
    for (const probe of found) {
      if (next.length >= BEAM) break;
      if (meets(probe, condition)) next.push(probe);
      else next.push(...attempts(probe, condition, true).filter((one) => met.every((each) => meets(one, each))));
    }
    found = next.slice(0, BEAM);
  }
  return found;
}

/** Probes that lie on both sides of one test's edges. */
export function nearMisses(probe: Probe, atom: Condition): Probe[] {
  if (atom.kind === 'authenticated') {
    const wrong = atom.users.slice(0, 1).map(({ name }) => withLogin(probe, name, 'wrong'));
    return [
      ...wrong,
      withLogin(probe, 'nobody', 'wrong'),
      ...guesses(probe, atom, true),
      ...guesses(probe, atom, false),
    ];
  }
  if (atom.kind === 'present')
    return [...put(probe, atom.value, 'x'), ...put(probe, atom.value, ''), ...without(probe, atom.value)];
  if (atom.kind !== 'test') return [true, false].flatMap((wanted) => guesses(probe, atom, wanted));
  const { value, match } = atom;
  const [hit = probe] = solve(probe, [atom]);
  const edges = edgesOf(match).flatMap((text) => put(probe, value, text).slice(0, 1));
  const isListed =
    value.kind === 'header' &&
    value.name !== 'host' &&
    value.name !== 'upgrade' &&
    headerValues(hit.headers, value.name).length > 0;
  const listed = isListed ? put(hit, value, `other, ${read(hit, value)}`) : [];
  return [hit, ...edges, ...listed, ...without(probe, value)];
}
