import type { Origins } from './directive.js';
import type { Value } from './expression.js';
import type { UpstreamTls } from './tls.js';

/** `host` is an IP address without brackets, or for a server also a name. A `path` that starts with `@` is abstract. */
export type Address =
  | { readonly kind: 'inet'; readonly host: string; readonly port: number }
  | { readonly kind: 'unix'; readonly path: string; readonly mode?: number };

/** Servers that share the traffic. Two pools are one only if they are the same object; names need not be unique. */
export interface Pool {
  readonly name: string;
  readonly servers: readonly Server[];
  /** Instead of `servers`: each request names its `host` or `host:port`, to be found by DNS. */
  readonly dynamic?: { readonly tls?: UpstreamTls };
  /** `negotiated` is by ALPN; `client` is the one that the client speaks. Left out for TCP and UDP. */
  readonly protocol?: 'http1' | 'http2' | 'negotiated' | 'client';
  readonly balance: Balance;
  /** Whether backups serve one at a time, in order, or share the traffic. */
  readonly backups: 'first' | 'all';
  readonly connectTimeoutMs?: number;
  /** False: one connection for each request. */
  readonly reuseConnections: boolean;
  /** A connection serves only the client connection that it was opened for. */
  readonly privateConnections?: boolean;
  readonly idleConnectionMs?: number;
  readonly tcpKeepalive?: boolean;
  readonly sourceAddress?: string;
  readonly slowStartMs?: number;
  readonly check?: HealthCheck;
  /** Takes a server out for a while after requests to it fail, in connecting or with one of the `statuses`. */
  readonly ejection?: { readonly failures: number; readonly forMs: number; readonly statuses: readonly number[] };
  readonly cookie?: StickyCookie;
  readonly dns?: Dns;
  readonly origins: Origins;
}

export interface Server {
  readonly name: string;
  readonly address: Address;
  /** The address's port is an offset from the port that the client connected to. */
  readonly relativePort?: boolean;
  /** 0 takes only the requests that name this server. */
  readonly weight: number;
  readonly backup: boolean;
  readonly maxConnections?: number;
  readonly tls?: UpstreamTls;
  readonly proxyProtocol?: 1 | 2;
  /** What the pool's sticky cookie holds for this server. */
  readonly cookie?: string;
  /** Left out if the server is not checked. `tls` and `proxyProtocol` say whether checks use the server's. */
  readonly check?: {
    readonly host?: string;
    readonly port?: number;
    readonly tls: boolean;
    readonly proxyProtocol: boolean;
  };
  readonly origins: Origins;
}

export type Balance =
  | { readonly kind: 'roundRobin' | 'leastConnections' | 'random' }
  /** An empty key pins nothing. */
  | { readonly kind: 'hash'; readonly key: Value };

export interface HealthCheck {
  readonly probe: Probe;
  readonly intervalMs: number;
  readonly downIntervalMs?: number;
  readonly changingIntervalMs?: number;
  readonly timeoutMs: number;
  readonly rise: number;
  readonly fall: number;
  readonly origins: Origins;
}

export type Probe =
  /** Connects, sends, and expects the pieces in order. All in hexadecimal. */
  | { readonly kind: 'tcp'; readonly send?: string; readonly expect: readonly string[] }
  | {
      readonly kind: 'http';
      readonly method: string;
      readonly target: string;
      readonly host?: string;
      readonly headers: readonly (readonly [name: string, value: string])[];
      readonly body?: string;
      /** Inclusive ranges. */
      readonly statuses: readonly (readonly [from: number, to: number])[];
      readonly bodyContains?: string;
    };

export interface StickyCookie {
  readonly name: string;
  /** `insert` is the proxy's own cookie. `prefix` and `rewrite` change the application's. `read` sets none. */
  readonly mode: 'insert' | 'prefix' | 'rewrite' | 'read';
  /** The server never sees the cookie, and a client that has the right one is not sent it again. */
  readonly indirect: boolean;
  /** A response that sets the cookie is marked private. */
  readonly noCache: boolean;
  readonly postOnly: boolean;
  /** A cookie of this name from the server is left alone. */
  readonly preserve: boolean;
  /** What follows the value: `path=/`, `HttpOnly`. */
  readonly attributes: readonly string[];
  readonly origins: Origins;
}

export interface Dns {
  /** Empty for the system's. */
  readonly nameservers: readonly { readonly host: string; readonly port: number }[];
  readonly family: 'preferV4' | 'preferV6' | 'v4' | 'v6';
  /** Whether a name stands for all its addresses, each a server, or for one. */
  readonly addresses: 'all' | 'one';
  readonly refreshMs?: number;
}
