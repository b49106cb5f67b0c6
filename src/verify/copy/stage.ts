// What the temporary copies of both configurations share: the stand-ins for addresses, certificates and files.
import { X509Certificate } from 'node:crypto';
import { posix } from 'node:path';
import type { Workspace } from '../../input/workspace.js';
import { addressLabel } from '../../model/address.js';
import { entryOf } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import type { Address } from '../../model/pool.js';
import { Authority } from '../credentials.js';
import type { Door, Port } from '../doors.js';
import type { Sandbox } from '../sandbox.js';
import { freePort, LOOPBACK } from '../wire/ports.js';

/** Stands for every destination that is known only when a request comes. */
export const NOWHERE = 'a computed destination';

export interface Removal {
  /** Left out for a part of the Envoy configuration. */
  readonly directive?: Directive;
  readonly what: string;
  readonly reason: Reason;
}

export const REASONS = {
  network: 'would reach the network',
  code: 'would run foreign code',
  disk: 'would write or read files of its own',
  process: 'only tunes the process',
  checks: 'stand-ins are checked by connecting, and trusted',
  limits: 'depends on load, which probes do not make',
  missing: 'is not on this machine',
  quic: 'HTTP/3 is not probed',
  shared: 'shares its address with an earlier one, so the kernel would choose between them',
  unset: 'needs a variable that has no value (--env NAME=VALUE)',
  undefined: 'nothing in the copy defines it, so it is empty',
  unknown: 'is not known to be harmless',
} as const;
export type Reason = keyof typeof REASONS;

export class Stage {
  readonly ports: Port[] = [];
  /** By the address that each stands in for. */
  readonly upstreams = new Map<string, Port>();
  readonly doors = new Map<string, Door>();
  readonly removals: Removal[] = [];
  readonly missingFiles = new Set<string>();
  /** Names that the source's copy uses for upstreams, each with the real one's name in Host and in a URL. */
  readonly aliases = new Map<string, { readonly host: string; readonly authority: string }>();
  readonly authority = new Authority();
  /** The path that each certificate stands in for, by serial number. */
  readonly certificatePaths = new Map<string, string>();
  private readonly files = new Map<string, string>();

  constructor(
    readonly sandbox: Sandbox,
    readonly workspace: Workspace,
    /** How often both proxies check a stand-in. */
    readonly checkIntervalMs: number,
  ) {}

  port(): Port {
    const port = { mark: `‹port-${this.ports.length}›`, number: 0 };
    this.ports.push(port);
    return port;
  }

  /** Gives a number to each port that has none yet. */
  async choosePorts(): Promise<void> {
    const taken = new Set(this.ports.map(({ number }) => number));
    for (const port of this.ports) taken.add((port.number ||= await freePort(taken)));
  }

  /** Puts the chosen ports in place of their marks. */
  fill(text: string): string {
    return text.replace(/‹port-(\d+)›/g, (_, index: string) => String(this.ports[Number(index)]?.number));
  }

  socketPath(): string {
    return posix.join(this.sandbox.folder, `${this.port().mark}.sock`);
  }

  upstream(address: Address | string): Port {
    const label = typeof address === 'string' ? address : upstreamLabel(address);
    return entryOf(this.upstreams, label, () => this.port());
  }

  door(address: Address, udp: boolean, origin: Directive): Door {
    return entryOf(this.doors, `${udp} ${addressLabel(address)}`, (): Door => {
      const at = address.kind === 'unix' ? this.socketPath() : this.port();
      return { address, udp, origin, at, tls: false, proxyProtocol: 'none' };
    });
  }

  remove(directive: Directive | undefined, reason: Reason, what = directive?.name ?? ''): void {
    this.removals.push({ directive, what, reason });
  }

  /** A file that is written once, however often it is asked for. */
  private file(key: string, extension: string, content: () => string): string {
    return entryOf(this.files, key, () => this.sandbox.write(`files/${this.files.size}${extension}`, content()));
  }

  text(content: string): string {
    return this.file(`text ${content}`, '', () => content);
  }

  /** The text of a file that the configuration names. Undefined, and listed, if it is not here. */
  read(named: string): string | undefined {
    const text = this.workspace.open(named)?.text;
    if (text === undefined) this.missingFiles.add(named);
    return text;
  }

  /** A throwaway certificate with its key. It has the names of the real one, which choose among several by SNI. */
  certificate(named: string): string {
    const path = posix.normalize(named);
    return this.file(`certificate ${path}`, '.pem', () => {
      const [first = `certificate-${this.certificatePaths.size}.invalid`, ...others] = namesIn(this.read(path));
      const { serial, pem } = this.authority.issue([first, ...others]);
      this.certificatePaths.set(serial, path);
      return pem + this.authority.key;
    });
  }

  authorities(): string {
    return this.text(this.authority.pem);
  }
}

function namesIn(pem: string | undefined): string[] {
  try {
    const { subjectAltName = '', subject } = new X509Certificate(pem ?? '');
    const names = [
      ...subjectAltName.matchAll(/DNS:([^,\s]+)/g),
      ...(subjectAltName ? [] : subject.matchAll(/^CN=(.+)/gm)),
    ];
    return names.flatMap(([, name]) => name ?? []);
  } catch {
    return [];
  }
}

/** The ways of writing "this machine" are one. */
export function upstreamLabel(address: Address): string {
  if (address.kind === 'unix') return addressLabel(address);
  const host = address.host.toLowerCase().replace(/\.$/, '');
  return addressLabel({ ...address, host: host === 'localhost' || host === '0.0.0.0' ? LOOPBACK : host });
}
