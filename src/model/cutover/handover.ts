// The old proxy stays behind Envoy, and gets what Envoy cannot serve, or is not yet trusted with.
import { InputError } from '../../input/error.js';
import { DEPLOY } from '../../report/catalogue/deploy.js';
import type { Ledger } from '../../report/ledger.js';
import { addressText, arrivesAt, isLoopback, overlap, type Inet } from '../address.js';
import type { Directive } from '../directive.js';
import { inetAddresses, mapRules, poolsOf, rulesOf, usesUdp } from '../listeners.js';
import { ALWAYS } from '../logic.js';
import type { Address, Pool } from '../pool.js';
import type { HttpListener, Listener, StreamListener } from '../proxy.js';
import type { Forward, Rule, Rules } from '../rule.js';
import { part } from '../values.js';
import { leavesOf } from '../walk.js';
import type { Placed } from './relocate.js';

/** Where the old proxy goes on serving one listener. */
export interface Handover extends Placed {
  readonly address: Address;
  /** Whether connections to it start with a PROXY protocol header. */
  readonly proxyProtocol: boolean;
  /** Envoy does not take the listener's addresses, so the old proxy can keep them. */
  readonly beside: boolean;
}

/** One port for each listener, counting up from `first`, whether or not anything is blocked there today. */
export function planHandovers(placed: readonly Placed[], first: Inet): Handover[] {
  const envoys = placed.flatMap(({ listener }) => listener.addresses);
  let port = first.port;
  const handovers = placed.map(({ original, listener }): Handover => {
    const [own] = original.addresses;
    const taken = original.addresses.some((old) => envoys.some((one) => overlap(old, one)));
    const beside = !taken || !isLoopback(first.host);
    // A client on a unix socket has no address to pass on, and must not look like one on loopback.
    if (own?.kind === 'unix' && !inetAddresses(original).length) {
      const address = { ...own, path: `${own.path}.old` };
      return { original, listener, address, proxyProtocol: original.proxyProtocol, beside: !taken };
    }
    return { original, listener, address: { ...first, port: port++ }, proxyProtocol: !usesUdp(original), beside };
  });
  if (port > 65536)
    throw new InputError(
      `--fallback needs ${port - first.port} ports from ${first.port} on, and there are not so many`,
    );
  refuseTaken(handovers, first);
  return handovers;
}

function refuseTaken(handovers: readonly Handover[], first: Inet): void {
  const servers = poolsOf(handovers.map(({ original }) => original)).flatMap((pool) => pool.servers);
  const bound = handovers.flatMap(({ original, listener, beside }) => [
    ...(beside ? original.addresses : []),
    ...listener.addresses,
  ]);
  for (const { address } of handovers) {
    const isBound = bound.some((one) => (isLoopback(first.host) ? overlap(address, one) : arrivesAt(address, one)));
    const server = servers.find((one) => !one.relativePort && arrivesAt(one.address, address));
    if (!isBound && !server) continue;
    throw new InputError(
      `--fallback takes one port for each listener, from ${first.port} on, and ${addressText(address)} is already ` +
        `${isBound ? "a listener's" : "an upstream server's"}; start from another port`,
      server?.origins[0],
    );
  }
}

/** The directive because of which a rule refuses, or may refuse, requests that the source served. */
function obstacle(rule: Rule): Directive | undefined {
  if (rule.outcome.kind === 'block') return rule.outcome.cause;
  // By the time of an error page, the request is no longer as the client sent it.
  return rule.widenedBy ?? rule.recoveries?.flatMap(({ logic }) => logic.flatMap((one) => obstacle(one) ?? []))[0];
}

const HANDED_OVER = '-fallback';

/** The old proxy runs all of a rule that Envoy cannot, so none of its steps is left here. */
export function handOver(rule: Rule, fallback: Forward | undefined): Rule {
  const cause = fallback && obstacle(rule);
  if (!cause) return rule;
  return {
    name: `${rule.name.replace(/-?blocked$/, '') || 'old'}${HANDED_OVER}`,
    when: rule.when,
    steps: [],
    outcome: fallback,
    logs: rule.logs,
    origins: [...new Set([cause, ...rule.origins])],
  };
}

export interface Cutover {
  /** Each listener is then followed by a twin on the same addresses, which passes connections on untouched. */
  readonly canary: boolean;
  /** Some rules can be said in the model, and still not in the new proxy. */
  readonly blocksWhenLowered: (listener: Listener<Rules>) => boolean;
}

export function cutOver(handovers: readonly Handover[], cutover: Cutover, ledger: Ledger): Listener<Rules>[] {
  const { canary } = cutover;
  return handovers.flatMap((handover) => {
    const { listener } = handover;
    const [origin] = listener.origins;
    if (listener.kind === 'udp') {
      ledger.notice(DEPLOY.udpStaysWithEnvoy(), origin);
      return [listener];
    }
    if (listener.kind === 'http' && listener.codec === 'http3') {
      if (!canary) return [overTcp(listener, handover, handovers)];
      ledger.notice(DEPLOY.quicLeftOut(), origin);
      return [];
    }
    const reason = reasonToPassWhole(listener, cutover);
    if (reason) {
      ledger.notice(DEPLOY.passedWhole(reason), origin);
      return [passThrough(handover, listener.name)];
    }
    const own = withFallback(listener, handover);
    const splits = canary && (listener.proxyProtocol || inetAddresses(listener).length > 0);
    return splits ? [own, passThrough(handover, `${listener.name}-old`)] : [own];
  });
}

const takesCertificates = ({ tls }: Listener<Rules>): boolean => tls.some((one) => one.clientCertificates);

function reasonToPassWhole(
  listener: Listener<Rules>,
  { blocksWhenLowered }: Cutover,
): 'admission' | 'certificates' | 'connections' | undefined {
  // The old proxy could not apply a rule about the sender of a PROXY protocol header.
  if (listener.admit && !listener.proxyProtocol) {
    if (listener.admit.widenedBy || blocksWhenLowered({ ...listener, kind: 'tcp', tls: [], logic: [] }))
      return 'admission';
  }
  const isBlocked = rulesOf(listener).some(obstacle);
  const lowersWhole = (): boolean => !blocksWhenLowered({ ...listener, admit: undefined });
  if (takesCertificates(listener)) return isBlocked || !lowersWhole() ? 'certificates' : undefined;
  if (listener.kind !== 'tcp') return undefined;
  return (isBlocked && listener.tls.length) || !lowersWhole() ? 'connections' : undefined;
}

function withFallback(listener: Listener<Rules>, handover: Handover): Listener<Rules> {
  if (takesCertificates(listener)) return listener;
  const fallback = listener.kind === 'http' ? requestsTo(handover, listener) : connectionsTo(handover);
  const changed = mapRules(listener, (rule) => handOver(rule, fallback));
  return changed.kind === 'http' ? { ...changed, fallback } : changed;
}

/** QUIC cannot carry a PROXY protocol header, so requests go to the TLS listener on the same port, if there is one. */
function overTcp(listener: HttpListener<Rules>, { original }: Handover, all: readonly Handover[]): Listener<Rules> {
  const places = new Set(original.addresses.map(addressText));
  const sibling = all.find(
    ({ original: one }) =>
      !usesUdp(one) && one.tls.length && one.addresses.some((address) => places.has(addressText(address))),
  );
  return sibling ? withFallback(listener, sibling) : listener;
}

function passThrough(handover: Handover, name: string): StreamListener<Rules> {
  const { addresses, dualStack, proxyProtocol, admit, backlog, maxConnections, tcpKeepalive, origins } =
    handover.listener;
  return {
    ...{ kind: 'tcp', name, addresses, dualStack, proxyProtocol, backlog, maxConnections, tcpKeepalive, origins },
    tls: [],
    // Only Envoy sees who sends a PROXY protocol header. Anything else, the old proxy can judge itself.
    admit: proxyProtocol ? admit : undefined,
    logic: [{ name: 'old-proxy', when: ALWAYS, steps: [], outcome: connectionsTo(handover), origins }],
  };
}

function oldProxy({ listener, address, proxyProtocol }: Handover, suffix: string): Pool {
  const { origins } = listener;
  return {
    name: `${listener.name}-${suffix}`,
    servers: [
      { name: 'old', address, weight: 1, backup: false, proxyProtocol: proxyProtocol ? 2 : undefined, origins },
    ],
    balance: { kind: 'roundRobin' },
    backups: 'all',
    // A connection belongs to one client, whose address it starts with.
    reuseConnections: false,
    origins,
  };
}

const connectionsTo = (handover: Handover): Forward => ({
  kind: 'forward',
  pool: oldProxy(handover, 'old-proxy'),
  upgrades: false,
});

const PROTOCOLS = { http1: 'http1', http2: 'http2', auto: 'client', http3: 'http1' } as const;

function requestsTo(handover: Handover, { codec, tls: contexts, origins }: HttpListener<Rules>): Forward {
  const plain = oldProxy(handover, 'fallback');
  const tls = contexts.length ? { sni: part('sni'), alpn: codec === 'http2' ? ['h2'] : [], origins } : undefined;
  const servers = plain.servers.map((server) => ({ ...server, tls }));
  return { kind: 'forward', pool: { ...plain, servers, protocol: PROTOCOLS[codec] }, upgrades: true };
}

/**
 * Once the listeners are lowered: what no longer blocks, because the old proxy takes its requests. `outsideRules` tells
 * the directives whose loss no rule stands in for, such as an address that Envoy cannot bind.
 */
export function reportHandovers(
  listeners: readonly Listener<Rules>[],
  outsideRules: (directive: Directive) => boolean,
  ledger: Ledger,
): void {
  const stillBlocking = new Set(listeners.flatMap(mayBlock));
  for (const entry of ledger.entries.all) {
    const widened = entry.findings.some(({ code }) => code === 'refusal-widened');
    if (!(entry.blocks || widened) || stillBlocking.has(entry.directive) || outsideRules(entry.directive)) continue;
    const own = entry.findings.find(({ verdict }) => verdict === 'unmapped') ?? entry.findings[0];
    entry.blocks = false;
    entry.findings = [DEPLOY.handedOver(own), ...entry.findings];
  }
}

function mayBlock(listener: Listener<Rules>): Directive[] {
  const { admit } = listener;
  const rules = rulesOf(listener);
  // A user whose password Envoy cannot check gets a refusal like any stranger.
  const users = rules
    .flatMap(({ when }) => leavesOf(when))
    .flatMap((leaf) => (leaf.kind === 'authenticated' ? leaf.users.map(({ origin }) => origin) : []));
  const exposed =
    listener.kind === 'http' && listener.fallback ? [] : rules.filter(({ name }) => !name.endsWith(HANDED_OVER));
  return [
    ...[admit?.widenedBy ?? [], admit?.origins ?? []].flat(),
    ...users,
    ...exposed.flatMap((rule) => [obstacle(rule) ?? [], rule.origins].flat()),
  ];
}
