import type { Origins } from './directive.js';
import type { Value } from './expression.js';

export type TlsVersion = '1.0' | '1.1' | '1.2' | '1.3';

/** Paths are those of the machine that will run the proxy. A bundle is both the chain and the key. */
export interface Certificate {
  readonly chain: string;
  readonly key: string;
}

export interface TlsParameters {
  readonly minVersion?: TlsVersion;
  readonly maxVersion?: TlsVersion;
  /** An OpenSSL cipher string, for TLS 1.2 and below. Its origins hear of the suites that cannot be had. */
  readonly ciphers?: { readonly list: string; readonly origins: Origins };
  readonly curves?: { readonly names: readonly string[]; readonly origins: Origins };
  readonly alpn: readonly string[];
  readonly origins: Origins;
}

export interface ListenerTls extends TlsParameters {
  /** The server names that choose this context: exact, `*.suffix` or `prefix.*`. Exact wins, then the longest. */
  readonly names: readonly string[];
  /** It serves the clients that no context names. With no such context, those clients are refused. */
  readonly isDefault: boolean;
  /** Among several, the one whose own names fit the SNI, or else the first. */
  readonly certificates: readonly Certificate[];
  readonly sessionTickets: boolean;
  readonly sessionTimeoutMs?: number;
  readonly clientCertificates?: {
    /** `optional` fails the handshake on a bad certificate. `ask` fails none, and leaves the verdict to the rules. */
    readonly mode: 'required' | 'optional' | 'ask';
    readonly authorities: string;
    readonly revocations?: string;
    /** The most intermediate certificates between the client's own and the authority's. */
    readonly maxDepth?: number;
  };
}

export interface UpstreamTls extends TlsParameters {
  /** Left out: none is sent. */
  readonly sni?: Value;
  /** Left out: any certificate is taken. `name` is what the certificate must be for, if that is checked too. */
  readonly verify?: { readonly authorities: string; readonly name?: Value; readonly revocations?: string };
  readonly certificate?: Certificate;
}
