// The options that decide where and how the translation runs, and their checks.
import { InputError } from './input/error.js';
import type { Inet } from './model/address.js';
import { isIpAddress, parseNetwork } from './model/network.js';
import type { Patch } from './output/patch.js';

export const TARGETS = ['xds', 'kubernetes', 'compose', 'systemd'] as const;

export interface DeploymentOptions {
  /** `HOST:PORT` of the old proxy, which gets the requests that would be blocked. Each further listener takes the next port. */
  readonly fallback?: string;
  /** The percentage of client addresses that Envoy serves itself. The rest pass to `fallback`. */
  readonly canary?: number;
  /** Is added to the port of every listener. */
  readonly portOffset?: number;
  /** The IP address on which every listener listens. */
  readonly bind?: string;
  /** `stdout`, `stderr`, `off` or a file. Left out: where the source logs. */
  readonly accessLog?: string;
  readonly logFormat?: 'text' | 'json';
  /** `IP:PORT` of a statsd server. */
  readonly statsd?: string;
  /** Where to serve `/metrics` for Prometheus. */
  readonly metrics?: string;
  /** From `readPatch`. They apply in order. */
  readonly patches?: readonly Patch[];
}

/** What the files around the bootstrap are for. Only the command writes them. */
export interface Target {
  readonly kind: (typeof TARGETS)[number];
  /** As an absolute path. */
  readonly folder: string;
  /** Of the service, and of the Kubernetes objects. */
  readonly name: string;
  readonly sidecar: boolean;
}

export function checkDeployment({ canary, fallback, portOffset = 0, accessLog }: DeploymentOptions): void {
  if (canary !== undefined && fallback === undefined)
    throw new InputError('--canary needs --fallback: the address of the old proxy, which serves the other clients');
  if (canary !== undefined && !(Number.isInteger(canary) && canary >= 0 && canary <= 100))
    throw new InputError('--canary takes a whole percentage, from 0 to 100');
  if (!Number.isInteger(portOffset)) throw new InputError('--port-offset takes a whole number');
  if (accessLog === '' || accessLog?.endsWith('/'))
    throw new InputError('--access-log takes stdout, off or the path of a file');
}

export function parseBind(text: string): string {
  const host = text === 'localhost' ? '127.0.0.1' : text.replace(/^\[(.*)\]$/, '$1');
  const network = isIpAddress(host) ? parseNetwork(host) : undefined;
  if (!network) throw new InputError(`--bind takes an IP address with no port, which "${text}" is not`);
  return network.address;
}

/** Unlike the addresses on which Envoy listens, this one may be a name. */
export function parseFallback(text: string): Inet {
  const [, bracketed, plain, port] = /^(?:(?:\[(.*)\]|([^:]*)):)?(\d+)$/.exec(text) ?? [];
  const given = bracketed ?? plain;
  const host = !given || given === 'localhost' ? '127.0.0.1' : given;
  const isHost = isIpAddress(host) ? !/^[0.:]+$/.test(host) : /^(?![\d.]+$)\w[\w.-]*$/.test(host);
  if (!isHost || !(Number(port) >= 1 && Number(port) <= 65535))
    throw new InputError(`--fallback takes the old proxy's HOST:PORT, such as 127.0.0.1:8080, which "${text}" is not`);
  return { kind: 'inet', host, port: Number(port) };
}
