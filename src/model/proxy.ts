import type { Directive, Origins } from './directive.js';
import type { Condition } from './expression.js';
import type { Address, Pool } from './pool.js';
import type { Program } from './program.js';
import type { Forward, Rules } from './rule.js';
import type { ListenerTls } from './tls.js';

/** What a front end gives. */
export interface SourceProxy extends Proxy<Program> {
  /** Is called once every program has been run. Only then is it known which of those built on demand were needed. */
  readonly afterwards?: () => void;
}

/** What the simplifier gives, and what lowering and the evaluator read. */
export type FlatProxy = Proxy<Rules>;

export interface Proxy<Logic> {
  readonly listeners: readonly Listener<Logic>[];
  readonly process: ProcessSettings;
  /** Pools that only something untranslated leads to. The simplifier keeps them, for routes written by hand. */
  readonly standby?: readonly Pool[];
}

export interface ProcessSettings {
  readonly user?: string;
  readonly group?: string;
  /** Left out: one for each core. */
  readonly workers?: number;
  readonly maxConnections?: number;
}

export type Listener<Logic> = HttpListener<Logic> | StreamListener<Logic>;

interface Binding {
  readonly name: string;
  /** All with the same transport. Any address is `0.0.0.0` or `::`. Empty if the address is not known. */
  readonly addresses: readonly Address[];
  /** `::` takes IPv4 clients too. */
  readonly dualStack: boolean;
  readonly proxyProtocol: boolean;
  /** Stands for the address of a client of a unix socket. Left out: it is empty. */
  readonly socketClient?: string;
  /** Empty for clear text. */
  readonly tls: readonly ListenerTls[];
  /** Connections for which this is false are closed before anything else. */
  readonly admit?: { readonly when: Condition; readonly origins: Origins; readonly widenedBy?: Directive };
  readonly maxConnections?: number;
  readonly backlog?: number;
  readonly tcpKeepalive?: boolean;
  readonly origins: Origins;
}

export interface HttpListener<Logic> extends Binding {
  readonly kind: 'http';
  /** `auto` is HTTP/1 and HTTP/2, by ALPN or by the client's first bytes. `http3` is on UDP. */
  readonly codec: 'http1' | 'http2' | 'auto' | 'http3';
  /** Chosen by the `hostName` part: an exact name, the longest `*.suffix`, the longest `prefix.*`, then `*`. */
  readonly sites: readonly Site<Logic>[];
  /** Stands in for the Host that an HTTP/1.0 client did not send, so every request has one. */
  readonly defaultHost: string;
  readonly failures: Readonly<Record<Failure, number>>;
  /** Whether request headers with an underscore in their name are dropped. */
  readonly dropUnderscores: boolean;
  /** Replaces the Server header of every response, before the response steps. Left out: it is passed on. */
  readonly serverHeader?: string;
  /** Takes the requests that would otherwise be blocked. Front ends leave it out. */
  readonly fallback?: Forward;
  readonly headersTimeoutMs?: number;
  readonly keepAliveMs?: number;
  readonly maxRequestsPerConnection?: number;
  readonly maxHeaderBytes?: number;
  readonly maxHeaders?: number;
  readonly maxConcurrentStreams?: number;
}

/** Why an upstream gave no answer. `reset` includes an answer that is not HTTP. */
export type Failure = 'noServer' | 'refused' | 'connectTimeout' | 'reset' | 'timeout';

export interface Site<Logic> {
  readonly name: string;
  /** Lower case, and each in one site only. One site of a listener has `*`. */
  readonly hosts: readonly string[];
  readonly logic: Logic;
  readonly origins: Origins;
}

/** Its outcomes are `forward`, `close` and `block`. */
export interface StreamListener<Logic> extends Binding {
  readonly kind: 'tcp' | 'udp';
  readonly logic: Logic;
  /** How long to wait for a TLS hello before going on without one. */
  readonly inspectTimeoutMs?: number;
}
