// What else is sent along the way of a rule, once one probe is known to reach it.
import { sample } from '../../model/collections.js';
import type { HeaderLines, Response } from '../../model/evaluate-request.js';
import type { Condition } from '../../model/expression.js';
import { expressionsOf, mapRule } from '../../model/map-rule.js';
import type { Rule } from '../../model/rule.js';
import { isCondition, operandsOf, type Expression } from '../../model/walk.js';
import { USUAL_ANSWER } from '../wire/upstreams.js';
import { withBody, withHeader, withUpgrade, type Probe } from './probe.js';
import { flipCase, hitsOf } from './samples.js';

const FORGED: HeaderLines = [
  ['x-forwarded-for', '10.9.8.7, 127.0.0.1'],
  ['x-real-ip', '10.9.8.7'],
  ['x-forwarded-proto', 'https'],
  ['x-forwarded-host', 'forged.example'],
  ['x-forwarded-port', '4443'],
  ['forwarded', 'for=10.9.8.7'],
  ['x-request-id', 'forged'],
  ['x_underscore', 'forged'],
];

/** Headers that change how a message is framed, cached or encoded, and so are not sent just to see them pass. */
const ACTIVE =
  /^(host|connection|keep-alive|upgrade|te|trailer|expect|range|if-.*|transfer-encoding|content-(length|encoding)|date|accept-encoding)$/;

const MOST_BODY_BYTES = 64 * 1024;

/** Every single test that the rule makes, in its condition or on its way, and every header that it reads. */
export function surveyOf(rule: Rule): { atoms: Condition[]; reads: string[] } {
  const [seen, atoms, reads] = [new Set<Expression>(), [] as Condition[], new Set<string>()];
  const look = (node: Expression): void => {
    if (seen.has(node)) return;
    seen.add(node);
    if (isCondition(node) && !['and', 'or', 'not', 'constant'].includes(node.kind)) atoms.push(node);
    if (node.kind === 'header' && node.of === 'request') reads.add(node.name);
    if (node.kind === 'pair') atoms.push({ kind: 'present', value: node });
    if (node.kind === 'lookup')
      for (const { match } of sample(node.rows, 8)) atoms.push({ kind: 'test', value: node.input, match, each: false });
    operandsOf(node).forEach(look);
  };
  expressionsOf((map) => mapRule({ ...rule, logs: undefined }, map)).forEach(look);
  return { atoms, reads: [...reads] };
}

function adding(probe: Probe, headers: HeaderLines): Probe {
  const isFree = (name: string): boolean => !ACTIVE.test(name) && !probe.headers.some(([one]) => one === name);
  return { ...probe, headers: [...probe.headers, ...new Map(headers.filter(([name]) => isFree(name)))] };
}

export function forged(probe: Probe, rule: Rule, reads: readonly string[]): Probe {
  const edited = rule.steps.flatMap((step) => (step.kind === 'header' ? step.name : []));
  const headers = [...edited, ...reads].map((name) => [name, name === 'cookie' ? 'forged=1' : 'forged'] as const);
  return { ...adding(probe, [...headers, ...FORGED]), purpose: 'forged headers' };
}

export function oddPaths(probe: Probe): Probe[] {
  const [path = '/', query = ''] = probe.target.split(/(\?.*)/);
  const below = path.replace(/\/?$/, '/');
  const paths = [
    `/${path}`,
    `/x/..${path}`,
    `/.${path}`,
    path.replace(/[a-z]/i, (letter) => `%${letter.charCodeAt(0).toString(16)}`),
    path.replace(/(?<=.)\//, '%2F'),
    flipCase(path),
    `${path};x=1`,
    below,
    `${below}a%20b/c.txt`,
    `${below}../x`,
  ];
  return paths.map((odd) => ({ ...probe, target: odd + query, purpose: 'an odd path' }));
}

export function otherRequests(probe: Probe, rule: Rule): Probe[] {
  const limit = rule.steps.findLast((step) => step.kind === 'bodyLimit')?.bytes ?? Infinity;
  const host = probe.headers.find(([name]) => name === 'host')?.[1] ?? '';
  const method = probe.method === 'GET' ? 'POST' : probe.method;
  const variations: Record<string, Probe | false> = {
    'a query': { ...probe, target: `${probe.target}${probe.target.includes('?') ? '&' : '?'}b=%41+1&a` },
    'a body':
      method !== 'HEAD' &&
      withHeader(withBody(probe, method, 'a=1'), 'content-type', 'application/x-www-form-urlencoded'),
    'a body over the limit':
      limit < MOST_BODY_BYTES && method !== 'HEAD' && withBody(probe, method, 'x'.repeat(limit + 1)),
    'another method': !probe.body && { ...probe, method: 'HEAD' },
    'a Host with a port': !host.includes(':') && withHeader(probe, 'host', `${flipCase(host)}:8443`),
    compression: withHeader(probe, 'accept-encoding', 'gzip'),
    'an upgrade':
      rule.outcome.kind === 'forward' && probe.method === 'GET' && !probe.http2 && withUpgrade(probe, 'websocket'),
  };
  return Object.entries(variations).flatMap(([purpose, one]) => (one ? [{ ...one, purpose }] : []));
}

/** The same request, to which the upstream gives other answers. */
export function otherAnswers(probe: Probe, rule: Rule): Probe[] {
  const { outcome, responseSteps = [], recoveries = [] } = rule;
  const asks = rule.steps.some(({ kind }) => kind === 'ask');
  if (outcome.kind !== 'forward' && !asks) return [];
  const touched = responseSteps.flatMap((step): HeaderLines => {
    if (step.kind === 'header') return [[step.name, step.name === 'set-cookie' ? 'upstream=1' : 'upstream']];
    const regex = step.kind === 'rewriteHeader' && step.rewrites[0]?.regex;
    const hit = regex && hitsOf({ kind: 'regex', regex })[0];
    return hit && /^[ -~]+$/.test(hit) ? [[step.name, hit]] : [];
  });
  const usual = new Map([...touched, ['set-cookie', 'session=1; Path=/'], ...USUAL_ANSWER.headers] as HeaderLines);
  const passive = [...usual].filter(([name]) => !ACTIVE.test(name) && !/^(x-accel-|location$|status$)/.test(name));
  const caught = recoveries.flatMap(({ statuses }) => statuses.slice(0, 1));
  const answers: Response[] = [
    { status: 200, headers: passive },
    {
      status: 302,
      headers: [
        ...USUAL_ANSWER.headers,
        ['location', usual.get('location')?.replace(/^upstream$/, '/moved') ?? '/moved'],
      ],
    },
    ...[...new Set([404, 500, ...caught, ...(asks ? [401, 403] : [])])].map((status) => ({ ...USUAL_ANSWER, status })),
  ];
  // An answer that takes a server out, or is tried again, would disturb the probes around it.
  const upsetting =
    outcome.kind === 'forward' ? [...(outcome.pool.ejection?.statuses ?? []), ...(outcome.retry?.statuses ?? [])] : [];
  return answers
    .filter(({ status }) => !upsetting.includes(status))
    .map((answer) => ({ ...probe, answer, purpose: `the upstream answers ${answer.status}` }));
}

export function otherHandshakes(probe: Probe): Probe[] {
  const contexts = probe.listener?.tls ?? [];
  const names = sample(
    contexts.flatMap((context) => context.names.slice(0, 2)),
    40,
  );
  const variations = [
    { ...probe, http2: true },
    { ...probe, sni: undefined },
    ...['unknown.example', ...names].map((name) => ({ ...probe, sni: name.replace('*', 'x') })),
    ...(contexts.some(({ clientCertificates }) => clientCertificates)
      ? [{ ...probe, certificate: !probe.certificate }]
      : []),
  ];
  return variations.map((one) => ({ ...one, purpose: 'another TLS handshake' }));
}
