// What Kubernetes and Compose have in common: the image, and addresses that mean something else inside it.
import { posix } from 'node:path';
import type { Target } from '../../deployment-options.js';
import { isAdminSocket } from '../../envoy/operation.js';
import { addressText, arrivesAt, isLoopback, isV6, isWildcard, type Inet } from '../../model/address.js';
import { inetAddresses, poolsOf, rulesOf, usesUdp } from '../../model/listeners.js';
import type { FlatProxy, Listener } from '../../model/proxy.js';
import type { Rule, Rules } from '../../model/rule.js';
import { DEPLOY } from '../../report/catalogue/deploy.js';
import type { Ledger, RuntimeFile } from '../../report/ledger.js';
import type { Plan } from './plan.js';

export const IMAGE = 'envoyproxy/envoy:v1.40.2';
/** The image's user `envoy`. */
export const IMAGE_USER = 101;
export const HOME = '/etc/envoy';
export const BOOTSTRAP_PATH = `${HOME}/envoy.yaml`;
/** Lets any user bind low ports, in the container's own network namespace only. */
export const LOW_PORTS = 'net.ipv4.ip_unprivileged_port_start';

const IN_IMAGE = ['/etc/ssl/certs/ca-certificates.crt'];

const isHostAddress = (host: string): boolean => !isWildcard(host) && !isLoopback(host);

/** A host's address becomes any address, unless that would merge it with another on the same port. */
export function containerHosts(listeners: readonly Listener<Rules>[]): (address: Inet) => string {
  const hosts = new Map<string, Set<string>>();
  const keyOf = ({ host, port }: Inet): string => `${isV6(host)} ${port}`;
  for (const address of listeners.flatMap(inetAddresses))
    hosts.set(keyOf(address), (hosts.get(keyOf(address)) ?? new Set<string>()).add(address.host));
  return (address) => {
    if (!isHostAddress(address.host) || hosts.get(keyOf(address))?.size !== 1) return address.host;
    return isV6(address.host) ? '::' : '0.0.0.0';
  };
}

export function warnOfAddresses({ model, placed }: Plan, { kind, sidecar }: Target, ledger: Ledger): void {
  for (const { original, listener } of placed) {
    const [origin] = listener.origins;
    const now = inetAddresses(listener);
    const stuck = now.filter(({ host }) => isHostAddress(host));
    for (const address of stuck) ledger.notice(DEPLOY.hostBind(addressText(address), false), origin);
    for (const address of stuck.length ? [] : inetAddresses(original).filter(({ host }) => isHostAddress(host)))
      ledger.notice(DEPLOY.hostBind(addressText(address), true), origin);
  }
  for (const listener of sidecar ? [] : model.listeners) {
    for (const address of inetAddresses(listener).filter(({ host }) => isLoopback(host)))
      ledger.notice(DEPLOY.loopbackBind(addressText(address)), listener.origins[0]);
  }
  const own = model.listeners.flatMap(({ addresses }) => addresses);
  for (const { address, origins } of poolsOf(model.listeners).flatMap(({ servers }) => servers)) {
    if (own.some((one) => arrivesAt(address, one))) continue;
    if (address.kind === 'unix') ledger.notice(DEPLOY.socketInContainer(address.path), origins[0]);
    else if (isLoopback(address.host) || isWildcard(address.host))
      ledger.notice(DEPLOY.loopbackUpstream(addressText(address), sidecar), origins[0]);
  }
  if (model.listeners.some(({ proxyProtocol }) => !proxyProtocol))
    ledger.notice(kind === 'kubernetes' ? DEPLOY.clientBehindService() : DEPLOY.clientBehindDocker());
}

export interface Port {
  readonly port: number;
  readonly udp: boolean;
  readonly listener: Listener<Rules>;
  /** The address of the host that the source bound, if it chose one. */
  readonly host?: string;
}

/** The ports that can be reached from outside the container. */
export function openPorts({ model, placed }: Plan): Port[] {
  const originals = new Map(placed.map(({ original, listener }) => [listener.addresses, inetAddresses(original)]));
  const ports = new Map<string, Port>();
  for (const listener of model.listeners) {
    const before = originals.get(listener.addresses) ?? [];
    const host = before.some((one) => isWildcard(one.host)) ? undefined : before[0]?.host;
    const udp = usesUdp(listener);
    for (const { port } of inetAddresses(listener).filter((one) => !isLoopback(one.host)))
      if (!ports.has(`${udp} ${port}`)) ports.set(`${udp} ${port}`, { port, udp, listener, host });
  }
  return [...ports.values()];
}

export const bindsLowPort = ({ listeners }: FlatProxy): boolean =>
  listeners.flatMap(inetAddresses).some(({ port }) => port < 1024);

export interface Need extends RuntimeFile {
  /** The path as Envoy opens it in a container, where relative ones start from its home. */
  readonly inside: string;
  readonly isFolder: boolean;
}

/** Envoy creates logs and its own sockets, and a server replaces its socket, so for those it needs the folder. */
export function needsOf(files: readonly RuntimeFile[], { listeners }: FlatProxy): Need[] {
  const roots = new Set(listeners.flatMap(rulesOf).flatMap(rootsOf));
  const sockets = poolsOf(listeners).flatMap(({ servers }) =>
    servers.flatMap(({ address }): RuntimeFile[] =>
      address.kind === 'unix' && !address.path.startsWith('@') ? [{ path: address.path, purpose: 'socket' }] : [],
    ),
  );
  const needs = [...files, ...sockets]
    .filter(({ path }) => !IN_IMAGE.includes(path) && !path.startsWith('/dev/') && !isAdminSocket(path))
    .map(({ path: named, purpose }): Need => {
      const written = purpose === 'log' || purpose === 'socket';
      const path = written ? posix.dirname(named) : named;
      const isFolder = written || roots.has(posix.resolve(HOME, path));
      return { path, purpose, isFolder, inside: posix.resolve(HOME, path) };
    });
  return [...new Map(needs.map((need) => [need.inside, need])).values()].filter(({ inside }) => inside !== '/');
}

function rootsOf({ outcome, recoveries = [] }: Rule): string[] {
  const inner = recoveries.flatMap(({ logic }) => logic.flatMap(rootsOf));
  return outcome.kind === 'file' ? [posix.resolve(HOME, outcome.root), ...inner] : inner;
}
