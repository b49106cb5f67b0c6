// Makes the probes for a configuration: first one for each rule, then as many variations as the budget allows.
import { sample } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import type { Evaluation } from '../../model/evaluate.js';
import type { Condition } from '../../model/expression.js';
import { keyOf } from '../../model/key.js';
import { conjuncts, not } from '../../model/logic.js';
import type { Pool } from '../../model/pool.js';
import type { FlatProxy, Listener } from '../../model/proxy.js';
import type { Rule, Rules } from '../../model/rule.js';
import { boundTo, type Door } from '../doors.js';
import { LOOPBACK } from '../wire/ports.js';
import { HAS_MANY_LOOPBACKS, meets, withHost } from './edits.js';
import { withHeader, type Probe } from './probe.js';
import { nearMisses, solve } from './solve.js';
import { forged, oddPaths, otherAnswers, otherHandshakes, otherRequests, surveyOf } from './variations.js';

const MOST_VARIATIONS = 1500;
const MOST_SHADOWING_RULES = 12;
const MOST_SPREAD = 40;
const UNKNOWN_HOST = 'verify.example';

interface Reached {
  readonly probe: Probe;
  readonly rule: Rule;
  /** What has been tried on this rule's site, or for stream rules on their listener. */
  readonly tried: Set<string>;
}

/** The plainest request that a door takes. */
export function plainProbe(door: Door, proxy: FlatProxy): Probe {
  const sameTransport = proxy.listeners.filter(
    (one) => (one.kind === 'udp') === door.udp && (one.kind !== 'http' || one.codec !== 'http3'),
  );
  const listener = boundTo(door.address, sameTransport, ({ addresses }) => addresses);
  return {
    purpose: 'a listener',
    door,
    listener,
    method: 'GET',
    target: '/',
    headers: [['host', UNKNOWN_HOST]],
    client: clientNumber(door, 0),
    tls: door.tls,
    sni: UNKNOWN_HOST,
    certificate: listener?.tls.some(({ clientCertificates }) => clientCertificates?.mode === 'required'),
    http2: (listener?.kind === 'http' && listener.codec === 'http2') || (door.clearHttp2 && !door.tls),
  };
}

/** Each probe is a client of its own, so that none runs into a limit that the others have used up. */
function clientNumber({ proxyProtocol }: Door, number: number): string {
  if (proxyProtocol === 'none' && !HAS_MANY_LOOPBACKS) return LOOPBACK;
  return `${proxyProtocol === 'none' ? '127.64' : '198.18'}.${Math.floor(number / 250) % 250}.${(number % 250) + 1}`;
}

export function withOwnClients(probes: readonly Probe[]): Probe[] {
  return probes.map((probe, at) => {
    // nginx refuses TRACE before it takes the client's address from the header.
    if (probe.method === 'TRACE') return { ...probe, client: LOOPBACK };
    return probe.client === clientNumber(probe.door, 0) ? { ...probe, client: clientNumber(probe.door, at) } : probe;
  });
}

/** A probe that no earlier rule takes first. */
function reach(start: Probe, rule: Rule, rules: Rules, admit: readonly Condition[]): Probe | undefined {
  const conditions = [...admit, ...conjuncts(rule.when)];
  const takerOf = (probe: Probe): Rule | undefined => rules.find(({ when }) => meets(probe, when));
  for (let tries = 0; tries < MOST_SHADOWING_RULES; tries++) {
    const candidates = solve(start, conditions);
    const found = candidates.find((probe) => takerOf(probe) === rule);
    const earlier = found || !candidates[0] ? undefined : takerOf(candidates[0]);
    if (!earlier) return found;
    conditions.push(not(earlier.when));
  }
  return undefined;
}

function reachRules(plain: Probe, listener: Listener<Rules>): { reached: Reached[]; entries: Probe[] } {
  const admit = listener.admit ? [listener.admit.when] : [];
  const sites = listener.kind === 'http' ? listener.sites : [{ hosts: ['*'], logic: listener.logic }];
  const entries: Probe[] = [];
  const reached = sites.flatMap(({ hosts, logic }) => {
    const names = hosts.map((host) => (host === '*' ? UNKNOWN_HOST : host.replace('*', 'x')));
    const starts = sample(names).flatMap((name) => withHost(plain, name));
    entries.push(...starts.map((probe) => ({ ...probe, purpose: 'a server name' })));
    const tried = new Set<string>();
    return logic.flatMap((rule) => {
      const probe = [starts[0], starts.at(-1)].reduce<Probe | undefined>(
        (found, start) => found ?? (start && reach(start, rule, logic, admit)),
        undefined,
      );
      return probe ? [{ probe: { ...probe, purpose: 'a rule' }, rule, tried }] : [];
    });
  });
  return { reached, entries };
}

function isNew(tried: Set<string>, key: string): boolean {
  return tried.size < tried.add(key).size;
}

function edgeProbes({ probe, rule, tried }: Reached): Probe[] {
  const admit = probe.listener?.admit;
  const atoms = [...surveyOf(rule).atoms, ...(admit ? surveyOf({ ...rule, when: admit.when }).atoms : [])];
  // A step may need several tests to hold at once.
  const steps = [...rule.steps, ...(rule.responseSteps ?? [])].filter(({ when }) =>
    isNew(tried, `step ${keyOf(when)}`),
  );
  return [
    ...steps.flatMap(({ when }) => solve(probe, [rule.when, when]).slice(0, 1)),
    ...atoms.filter((atom) => isNew(tried, keyOf(atom))).flatMap((atom) => nearMisses(probe, atom)),
  ].map((one) => ({ ...one, purpose: 'a near miss' }));
}

function poolProbes({ probe, rule: { outcome } }: Reached, seen: Set<Pool>): Probe[] {
  if (outcome.kind !== 'forward' || seen.has(outcome.pool) || probe.door.udp) return [];
  const { servers, balance, cookie } = outcome.pool;
  seen.add(outcome.pool);
  const weights = servers.reduce((sum, { weight, backup }) => sum + (backup ? 0 : weight), 0);
  const pinned = cookie ? sample(servers.flatMap((server) => server.cookie ?? [])) : [];
  const isEven =
    balance.kind === 'roundRobin' &&
    servers.length > 1 &&
    !servers.some((one) => one.relativePort) &&
    !outcome.preferredServers?.length;
  return [
    ...(isEven && weights <= MOST_SPREAD ? [{ ...probe, spread: weights, purpose: 'the servers of a pool' }] : []),
    ...pinned.map((value) => ({
      ...withHeader(probe, 'cookie', `${cookie?.name}=${value}${cookie?.mode === 'prefix' ? '~1' : ''}`),
      purpose: 'a sticky cookie',
    })),
    ...(servers.some(({ backup }) => backup)
      ? [{ ...probe, down: 'primaries' as const, purpose: 'only backups are up' }]
      : []),
    { ...probe, down: 'all' as const, purpose: 'the upstream is down' },
  ];
}

/** Paths that the source names in a line of which the model has nothing, so that no rule leads there. */
function lostPaths(entries: readonly Probe[], lost: readonly Directive[]): Probe[] {
  const paths = new Set(lost.flatMap(({ text }) => text.split(/[\s"']+/).filter((word) => /^\/[\w./-]*$/.test(word))));
  return sample([...paths], 40).flatMap((target) =>
    sample(entries, 6).map((entry) => ({ ...entry, target, purpose: 'a path that the source names' })),
  );
}

/** `lost` are the lines that choose requests and that the translation does not carry. */
export function planProbes(proxy: FlatProxy, doors: readonly Door[], lost: readonly Directive[]): Probe[] {
  const plains = doors.map((door) => plainProbe(door, proxy));
  const firsts = new Map(plains.toReversed().map((plain) => [plain.listener, plain]));
  const found = plains.flatMap((plain) =>
    plain.listener && firsts.get(plain.listener) === plain ? [reachRules(plain, plain.listener)] : [],
  );
  const [reached, entries] = [found.flatMap((one) => one.reached), found.flatMap((one) => one.entries)];
  const overHttp = reached.filter(({ probe }) => probe.listener?.kind === 'http' && probe.method !== 'TRACE');

  const known = new Set<string>();
  const numbers = new Map(doors.map((door, at) => [door, at]));
  const isUnsent = ({ door, listener: _listener, purpose: _purpose, ...rest }: Probe): boolean =>
    isNew(
      known,
      JSON.stringify([
        numbers.get(door),
        Object.entries(rest)
          .filter(([, value]) => value)
          .sort(),
      ]),
    );
  const essential = [...reached.map(({ probe }) => probe), ...plains].filter(isUnsent);

  const pools = new Set<Pool>();
  const kinds: Iterable<Probe[]>[] = [
    each(reached, edgeProbes),
    each(entries, (entry) => [entry]),
    each(overHttp, ({ probe, rule }) => [forged(probe, rule, surveyOf(rule).reads)]),
    each(reached, (one) => poolProbes(one, pools)),
    each(overHttp, ({ probe, rule }) => otherRequests(probe, rule)),
    each(overHttp, ({ probe, rule }) => otherAnswers(probe, rule)),
    each(overHttp, ({ probe }) => oddPaths(probe)),
    each(found, (one) => one.entries.slice(0, 1).flatMap((entry) => (entry.tls ? otherHandshakes(entry) : []))),
    each(found, (one) =>
      lostPaths(
        one.entries.filter(({ listener }) => listener?.kind === 'http'),
        lost,
      ),
    ),
  ];
  const variations = inTurn(kinds, isUnsent);
  return [...essential, ...variations];
}

function* each<Item>(items: readonly Item[], probesFor: (item: Item) => Probe[]): Iterable<Probe[]> {
  for (const item of items) yield probesFor(item);
}

/** Takes from each kind in turn, so that a large configuration still gets some of every kind. */
function inTurn(kinds: readonly Iterable<Probe[]>[], isUnsent: (probe: Probe) => boolean): Probe[] {
  const taken: Probe[] = [];
  let open = kinds.map((kind) => kind[Symbol.iterator]());
  while (open.length && taken.length < MOST_VARIATIONS) {
    open = open.filter((kind) => {
      const next = kind.next();
      if (!next.done) taken.push(...next.value.filter(isUnsent));
      return !next.done;
    });
  }
  return taken;
}

/** The directives that end a rule which none of the probes reached. */
export function unreached(proxy: FlatProxy, trials: readonly { readonly evaluation?: Evaluation }[]): Directive[] {
  const rules = proxy.listeners.flatMap((one) =>
    one.kind === 'http' ? one.sites.flatMap(({ logic }) => logic) : one.logic,
  );
  const reached = new Set(trials.map(({ evaluation }) => evaluation?.passages[0]?.rule.origins[0]));
  return [...new Set(rules.flatMap(({ origins }) => origins.slice(0, 1)))].filter((origin) => !reached.has(origin));
}
