// Sends the probes to both proxies, and makes sure of each difference before it believes it.
import { setTimeout as sleep } from 'node:timers/promises';
import { evaluate, type Evaluation } from '../model/evaluate.js';
import { hasPlaceholder } from '../model/evaluate-expression.js';
import { headerValues, type Response } from '../model/evaluate-request.js';
import type { Pool } from '../model/pool.js';
import type { Bench, Side } from './bench.js';
import { isSameUpstream, mismatches, type Allowances, type Mismatch } from './compare.js';
import { ROUTE_HEADER } from './copy/envoy.js';
import { NOWHERE, upstreamLabel, type Stage } from './copy/stage.js';
import { factsOf, type Facts } from './facts.js';
import { requestOf, type Probe } from './probes/probe.js';
import { USUAL_ANSWER } from './wire/upstreams.js';

/** A turn through the servers must not be disturbed, and probes of an upstream that is down mostly wait. */
const ROUNDS = [
  { down: undefined, alone: false, atOnce: 8 },
  { down: undefined, alone: true, atOnce: 1 },
  { down: 'primaries', alone: false, atOnce: 48 },
  { down: 'all', alone: false, atOnce: 48 },
] as const;
const MIRROR_LINGER_MS = 150;

export interface Trial {
  readonly probe: Probe;
  /** What the model expects. Left out if it has no listener for the probe. */
  readonly evaluation?: Evaluation;
  /** The source's copy sent it to a destination for which there is no stand-in, or would have. */
  readonly skipped?: boolean;
  readonly source: Facts;
  readonly envoy: Facts;
  readonly route?: string;
  readonly mismatches: readonly Mismatch[];
  /** With a configuration of the user's: the aspects in which the translation itself differs from the source. */
  readonly inherited?: readonly string[];
}

export interface Table {
  readonly bench: Bench;
  readonly source: Side;
  readonly envoy: Side;
  readonly translation?: Side;
  readonly pools: readonly Pool[];
  readonly certificates: readonly string[];
  readonly kindOfFile: (path: string) => 'file' | 'folder' | undefined;
}

const labelsOf = ({ servers }: Pool, backup: boolean): string[] =>
  servers
    .filter((server) => server.backup === backup)
    .map(({ address, relativePort }) => upstreamLabel(address).replace(/:-?\d+$/, relativePort ? ':*' : '$&'));

export async function play(
  table: Table,
  probes: readonly Probe[],
  onProgress: (done: number) => void,
): Promise<Trial[]> {
  const { bench, pools } = table;
  const backups = new Set(pools.flatMap((pool) => labelsOf(pool, true)));
  const primaries = pools.filter((pool) => labelsOf(pool, true).length).flatMap((pool) => labelsOf(pool, false));
  const trials = new Map<Probe, Trial>();
  const stopped = new Set<string>();
  for (const { down, alone, atOnce } of ROUNDS) {
    const queue = probes.filter((probe) => probe.down === down && Boolean(probe.spread) === alone).reverse();
    if (!queue.length) continue;
    if (down) {
      const isPrimary = (label: string): boolean =>
        !backups.has(label) && primaries.some((one) => isSameUpstream(one, label) || isSameUpstream(label, one));
      for (const label of bench.stage.upstreams.keys()) if (down === 'all' || isPrimary(label)) stopped.add(label);
      bench.upstreams.stop(stopped);
      if (pools.some(({ check }) => check)) await sleep(1.5 * bench.stage.checkIntervalMs + 200);
    }
    const work = async (): Promise<void> => {
      for (let probe = queue.pop(); probe; probe = queue.pop()) {
        trials.set(probe, await attempt(table, probe, stopped));
        const dead = [table.source, table.envoy].find((side) => !side.process.isAlive());
        if (dead) queue.length = 0;
        if (dead) throw dead.complaint();
        onProgress(trials.size);
      }
    };
    await Promise.all(Array.from({ length: atOnce }, work));
  }
  return probes.flatMap((probe) => trials.get(probe) ?? []);
}

function expectationFor({ kindOfFile }: Table, probe: Probe, stopped: ReadonlySet<string>): Evaluation | undefined {
  const isDown = (pool: Pool): boolean =>
    stopped.size > 0 && pool.servers.every(({ address }) => stopped.has(upstreamLabel(address)));
  const answer = (): Response => probe.answer ?? USUAL_ANSWER;
  return probe.listener && evaluate(probe.listener, requestOf(probe), { kindOfFile, isDown, answer });
}

/** Headers that the model says hold a time, an ID or the like: it only matters that they are there. */
function unrepeatable({ passages, response }: Evaluation): string[] {
  const sides = { request: passages.at(-1)?.forwarded?.headers, response: response?.headers };
  const inHeaders = Object.entries(sides).flatMap(([side, lines = []]) =>
    lines.filter(([, value]) => hasPlaceholder(value)).map(([name]) => `${side} header ${name}`),
  );
  return hasPlaceholder(response?.body ?? '') ? [...inHeaders, 'body'] : inHeaders;
}

async function attempt(table: Table, probe: Probe, stopped: ReadonlySet<string>): Promise<Trial> {
  const evaluation = expectationFor(table, probe, stopped);
  const nothing = { probe, evaluation, source: new Map(), envoy: new Map(), mismatches: [], skipped: true };
  if (evaluation?.passages.some(({ forwarded }) => forwarded?.pool.dynamic)) return nothing;
  const observe = observer(table, probe, evaluation);
  const allowances = allowancesFor(table, probe, evaluation);
  const varying = new Set(evaluation ? unrepeatable(evaluation) : []);
  const compare = (source: Facts, envoy: Facts): Mismatch[] =>
    mismatches(source, envoy, allowances).filter(
      (one) => !varying.has(one.aspect) || one.source === undefined || one.envoy === undefined,
    );

  let [source, envoy] = await Promise.all([observe(table.source), observe(table.envoy)]);
  const isBlocked = evaluation?.passages[0]?.rule.outcome.kind === 'block';
  if (source.facts.get('upstream') === NOWHERE && !isBlocked) return nothing;
  let found = compare(source.facts, envoy.facts);
  if (found.length && !(isBlocked && envoy.facts.get('status') === '503')) {
    // What the source does not repeat, Envoy need not match.
    const first = source.facts;
    [source, envoy] = await Promise.all([observe(table.source, true), observe(table.envoy, true)]);
    for (const { aspect } of mismatches(first, source.facts, allowances))
      if (/header|body|target/.test(aspect)) varying.add(aspect);
    const again = compare(source.facts, envoy.facts).length < compare(first, envoy.facts).length ? source.facts : first;
    source = { facts: again };
    found = compare(again, envoy.facts);
  }
  const trial = { probe, evaluation, source: source.facts, envoy: envoy.facts, route: envoy.route, mismatches: found };
  if (!found.length || !table.translation) return trial;
  const { facts } = await observe(table.translation, true);
  return { ...trial, inherited: compare(source.facts, facts).map(({ aspect }) => aspect) };
}

function allowancesFor({ certificates }: Table, probe: Probe, evaluation: Evaluation | undefined): Allowances {
  const pools = (evaluation?.passages ?? []).flatMap(({ rule: { outcome }, steps }) => {
    const isPinned =
      outcome.kind === 'forward' && (outcome.preferredServers?.length || probe.purpose === 'a sticky cookie');
    const own = outcome.kind === 'forward' && (!isPinned || probe.down) ? [outcome.pool] : [];
    return [...own, ...steps.flatMap(({ step }) => ('request' in step ? step.request.pool : []))];
  });
  const groups = pools.flatMap((pool) => [labelsOf(pool, false), pool.backups === 'all' ? labelsOf(pool, true) : []]);
  const areAlike = (source: string, envoy: string): boolean =>
    groups.some(
      (group) => group.some((one) => isSameUpstream(source, one)) && group.some((one) => isSameUpstream(one, envoy)),
    );
  return { evaluation, areAlike, certificates };
}

function observer({ bench }: Table, probe: Probe, evaluation: Evaluation | undefined) {
  const mirrors = evaluation?.passages.some(({ steps }) => steps.some(({ step }) => step.kind === 'mirror'));
  const once = async (side: Side, isPatient = false): Promise<{ facts: Facts; route?: string }> => {
    const answer =
      probe.answer && side.name === 'source' ? withAliases(probe.answer, bench.stage.aliases) : probe.answer;
    const exchange = await bench.exchange(side, probe, { answer, lingerMs: mirrors ? MIRROR_LINGER_MS : 0, isPatient });
    return {
      facts: factsOf(exchange, probe, bench.stage),
      route: headerValues(exchange.reply.headers, ROUTE_HEADER)[0],
    };
  };
  if (!probe.spread) return once;
  return async (side: Side, isPatient = false): Promise<{ facts: Facts; route?: string }> => {
    const reached = new Set<string>();
    for (let sent = 0; sent < 2 * (probe.spread ?? 0); sent++)
      reached.add((await once(side, isPatient)).facts.get('upstream') ?? 'none');
    return { facts: new Map([['servers', [...reached].sort().join(', ')]]) };
  };
}

/** The source's copy knows an upstream by another name, and so must find that name in the upstream's redirects. */
function withAliases(answer: Response, aliases: Stage['aliases']): Response {
  const renamed = (url: string): string =>
    url.replace(
      /(?<=^https?:\/\/)(?:unix:[^:]+:|[^/]+)/,
      (authority) => [...aliases].find(([, real]) => real.authority === authority)?.[0] ?? authority,
    );
  return { ...answer, headers: answer.headers.map(([name, value]) => [name, renamed(value)]) };
}
