// Runs random configurations, and lists where explain, the source proxy and Envoy disagree.
import { explain } from '../../../src/explain/explain.js';
import type { SourceKind } from '../../../src/input/detect.js';
import { normalisePath } from '../../../src/model/evaluate-request.js';
import type { Compilation } from '../../../src/pipeline.js';
import { portOf } from '../../../src/verify/doors.js';
import { headerFacts } from '../../../src/verify/facts.js';
import { Judge } from '../../../src/verify/judge.js';
import type { Trial } from '../../../src/verify/play.js';
import { curlFor } from '../../../src/verify/probes/curl.js';
import { verify } from '../../../src/verify/verify.js';
import { HAPROXY_PREAMBLE, randomHaproxy } from './haproxy.js';
import { randomNginx } from './nginx.js';

export function randomConfiguration(source: SourceKind, seeds: readonly number[]): string {
  return source === 'haproxy' ? HAPROXY_PREAMBLE + seeds.map(randomHaproxy).join('') : seeds.map(randomNginx).join('');
}

/** What explain says of the probe, in the terms in which an exchange is observed. */
function explained(compilation: Compilation, { probe }: Trial): { facts: Map<string, string>; route?: string } {
  const { method, headers, client } = probe;
  const url = `http://127.0.0.1:${portOf(probe.door)}${probe.target}`;
  const { upstream, response, route } = explain(compilation, { url, method, headers, client });
  const facts = new Map([
    ['status', String(response?.status)],
    ...headerFacts('request', Object.entries(upstream?.headers ?? {})),
    ...headerFacts('response', Object.entries(response?.headers ?? {})),
  ]);
  if (upstream) facts.set('upstream', upstream.servers[0]?.address ?? '').set('target', upstream.target ?? '');
  if (response?.body !== undefined && method !== 'HEAD') facts.set('body', response.body);
  const location = facts.get('response header location');
  if (location?.startsWith('/')) facts.set('response header location', `http://${headers[0]?.[1]}${location}`);
  return { facts, route };
}

/** explain knows nothing of an upstream's own headers, or of stock pages. */
const EXPLAINED = /^(status|upstream|target|request header (?!upgrade)|response header (location|x-))/;

function explainErrors(compilation: Compilation, trial: Trial): string[] {
  if (trial.probe.answer || trial.probe.down || trial.probe.spread || trial.source.get('status') === '101') return [];
  const { facts, route } = explained(compilation, trial);
  const aspects = [...new Set([...facts.keys(), ...trial.source.keys()])].filter(
    (one) => EXPLAINED.test(one) || (one === 'body' && facts.has(one)),
  );
  return [
    ...aspects
      .filter((aspect) => facts.get(aspect) !== trial.source.get(aspect))
      .map((aspect) => `${aspect}: source ${trial.source.get(aspect)}, explain ${facts.get(aspect)}`),
    ...(trial.route && route !== trial.route ? [`route: Envoy ${trial.route}, explain ${route}`] : []),
  ];
}

/** The one general difference that the generated configurations meet: nginx refuses such a path before it picks a server. */
const isMalformed = ({ probe }: Trial): boolean => normalisePath(probe.target.replace(/\?.*/, '')) === undefined;

/** Where the report declares a difference, explain sides with Envoy. Those probes are only counted. */
export async function disagreements(
  source: SourceKind,
  seeds: readonly number[],
): Promise<{ probes: number; declared: number; found: string[] }> {
  const content = randomConfiguration(source, seeds);
  const { trials, compilation, result } = await verify([{ file: 'random', content }], { from: source });
  const judge = new Judge(compilation, []);
  const found = trials.flatMap((trial) => {
    if (trial.mismatches.length && trial.mismatches.every((one) => judge.judge(trial, one).declaration)) return [];
    if (source === 'nginx' && isMalformed(trial)) return [];
    const inEnvoy = trial.mismatches.map(({ aspect, source, envoy }) => `${aspect}: source ${source}, Envoy ${envoy}`);
    const errors = [...inEnvoy, ...explainErrors(compilation, trial)];
    const { probe } = trial;
    return errors.length
      ? [
          `seed ${portOf(probe.door) - 1000}: ${errors.join('; ')} (${probe.purpose}, from ${probe.client}: ${curlFor(probe)})`,
        ]
      : [];
  });
  return { probes: trials.length, declared: result.declared, found };
}
