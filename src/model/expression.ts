import type { Directive } from './directive.js';
import type { Pool } from './pool.js';

/**
 * Something about the request as the client sent it, or about its connection. No step changes a part: a front end
 * keeps a rewritten path in a variable.
 */
export type Part =
  | 'method'
  | 'scheme' // `http` or `https`; on a TCP listener, `https` when it terminates TLS
  | 'protocol' // `HTTP/1.0`, `HTTP/1.1`, `HTTP/2` or `HTTP/3`
  | 'target' // `path` and `querySuffix`
  | 'path' // byte for byte
  | 'normalPath' // decoded, slashes merged, dots resolved, then escaped again as `escapePath` does
  | 'query' // after the `?`
  | 'querySuffix' // the query with its `?`, or empty
  | 'hostName' // Host in lower case, with no port and no final dot
  | 'clientAddress' // as the PROXY protocol header says, where there is one
  | 'clientPort'
  | 'peerAddress' // the other end of the socket, whatever a PROXY protocol header says
  | 'localAddress'
  | 'localPort'
  | 'sni' // lower case; on a listener that passes TLS through, read from the hello
  | 'alpn'
  | 'tlsVersion'
  | 'tlsCipher'
  | 'certificateSubject' // of the client, as RFC 2253 writes it
  | 'certificateIssuer'
  | 'certificateSerial'
  | 'certificateSha1'
  | 'certificatePem' // URL-encoded
  | 'basicUser' // the user that the Authorization header names, checked or not
  | 'requestId' // unique to the request
  | 'machineName'
  | 'status' // of the response, as earlier response steps left it
  | 'upstreamAddress';

/** What is known once an exchange is over, or only serves a log. */
export type Measure =
  | 'bytesReceived'
  | 'bodyBytesReceived'
  | 'bytesSent'
  | 'bodyBytesSent'
  | 'totalMs'
  | 'requestMs'
  | 'connectMs'
  | 'firstByteMs'
  | 'upstreamMs'
  | 'upstreamStatus'
  | 'poolName'
  | 'serverName'
  | 'retries'
  | 'endFlags'
  | 'connectionId';

/** In RE2's syntax. It searches: only its own `^` and `$` anchor it. */
export interface Regex {
  readonly source: string;
  readonly ignoreCase: boolean;
}

export interface Network {
  /** In canonical form, with the host bits zero. */
  readonly address: string;
  readonly prefixLength: number;
}

/** Literal text, and the numbers of a regex's groups. */
export type Template = readonly (string | number)[];

export type Conversion =
  | { readonly kind: 'lower' | 'upper' | 'length' | 'base64' | 'urlDecode' | 'urlEncode' | 'escapePath' }
  | { readonly kind: 'dropPrefix'; readonly length: number }
  /** Piece number `index`, from 1 or from -1, between any of the `delimiters`. */
  | { readonly kind: 'field'; readonly index: number; readonly delimiters: string; readonly skipEmpty: boolean }
  /** Item number `index`, from 1 or from -1, of a comma-separated list, trimmed. */
  | { readonly kind: 'item'; readonly index: number }
  /** Replaces what the regex matches and keeps the rest. */
  | { readonly kind: 'substitute'; readonly regex: Regex; readonly template: Template; readonly all: boolean }
  /** Replaces, whole, each item of a comma-separated list that the regex matches. The spaces around items stay. */
  | { readonly kind: 'rewriteItems'; readonly regex: Regex; readonly template: Template }
  /** The last address of a comma-separated list that is not `skipped`, or else its first; empty if there is none. */
  | { readonly kind: 'lastAddress'; readonly skipped: readonly Network[] };

export interface HeaderValue {
  readonly kind: 'header';
  /**
   * `request`: as the client sent it. `edited`: as earlier steps left it (programs only). `response`: as earlier
   * response steps left it. `answer`: in the answer to the rule's `ask` step.
   */
  readonly of: 'request' | 'edited' | 'response' | 'answer';
  /** Lower case. Host is `host`. */
  readonly name: string;
  /** Of a repeated header: the first line, or all lines joined by commas. */
  readonly lines: 'first' | 'all';
}

/** The value of `name=value` in a Cookie header or a query, not decoded. A name without `=` is not found. */
export interface PairValue {
  readonly kind: 'pair';
  readonly input: Value;
  readonly name: string;
  /** The characters between pairs. With a space among them, spaces before a name are skipped; with `';, '`, also those around a value. */
  readonly separators: '; ' | ';, ' | '&' | '&;?';
  readonly ignoreCase: boolean;
  readonly pick: 'first' | 'last';
}

/** Always a string. What is missing is empty; the `present` condition tells the two apart. */
export type Value =
  | { readonly kind: 'literal'; readonly text: string }
  | { readonly kind: 'part'; readonly part: Part }
  | { readonly kind: 'measure'; readonly measure: Measure; readonly inSeconds?: boolean }
  /** When the request began, plus an offset. `format` is strftime's, with `%3f` for milliseconds. */
  | { readonly kind: 'time'; readonly format: string; readonly utc: boolean; readonly offsetSeconds: number }
  | HeaderValue
  | PairValue
  | { readonly kind: 'concat'; readonly parts: readonly Value[] }
  /** Empty if the regex does not match. */
  | { readonly kind: 'capture'; readonly input: Value; readonly regex: Regex; readonly group: number }
  | { readonly kind: 'convert'; readonly input: Value; readonly conversion: Conversion }
  | { readonly kind: 'choice'; readonly when: Condition; readonly then: Value; readonly otherwise: Value }
  /** The first row that matches. */
  | { readonly kind: 'lookup'; readonly input: Value; readonly rows: readonly Row[]; readonly fallback: Value }
  /** Programs only. Empty until a step sets it. */
  | { readonly kind: 'variable'; readonly name: string }
  | Unknown;

export interface Row {
  readonly match: Match;
  readonly value: Value;
}

/** What could not be translated. It is unknown everywhere it flows. */
export interface Unknown {
  readonly kind: 'unknown';
  readonly origin: Directive;
}

export interface TextMatch {
  readonly kind: 'equals' | 'prefix' | 'suffix' | 'contains';
  /** Any of them. */
  readonly texts: readonly string[];
  readonly ignoreCase: boolean;
}

export type Match =
  | TextMatch
  | { readonly kind: 'regex'; readonly regex: Regex }
  /** A whole number within the bounds, which are inclusive and may be infinite. `lenient`: text counts as the number that it starts with, or as 0. */
  | { readonly kind: 'range'; readonly min: number; readonly max: number; readonly lenient?: boolean }
  /** `lenient`: an IPv4 address may have a port after it, or `::ffff:` before it. */
  | { readonly kind: 'network'; readonly networks: readonly Network[]; readonly lenient?: boolean };

export interface Test {
  readonly kind: 'test';
  readonly value: Value;
  readonly match: Match;
  /** Try each occurrence of a pair, or each comma-separated item of any other value. Nothing missing then matches. */
  readonly each: boolean;
}

export interface User {
  readonly name: string;
  /** `crypt` is whatever crypt(3) reads; `sha1` and `ssha` are in base64, without their `{…}` tag. */
  readonly scheme: 'plain' | 'sha1' | 'ssha' | 'apr1' | 'crypt';
  readonly secret: string;
  readonly origin: Directive;
}

export type Condition =
  | { readonly kind: 'constant'; readonly holds: boolean }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Condition[] }
  | { readonly kind: 'not'; readonly operand: Condition }
  | Test
  /** The header or pair is there, even if empty. */
  | { readonly kind: 'present'; readonly value: HeaderValue | PairValue }
  /** `tlsHello`: the first bytes on a TCP listener are a TLS hello. The others are about the client's certificate. */
  | { readonly kind: 'connection'; readonly fact: 'tlsHello' | 'certificatePresented' | 'certificateValid' }
  /** The response is the upstream's, and not one that the proxy made. */
  | { readonly kind: 'fromUpstream' }
  /** The request has the Basic credentials of one of the users. */
  | { readonly kind: 'authenticated'; readonly users: readonly User[] }
  /** `path` is as the file system spells it: not escaped. */
  | { readonly kind: 'exists'; readonly path: Value; readonly as: 'file' | 'folder' | 'any' }
  | { readonly kind: 'serversUp'; readonly pool: Pool; readonly atLeast: number }
  /** The key's hash, or a random number if there is no key, falls in the first `percent` of its range. */
  | { readonly kind: 'share'; readonly key?: Value; readonly percent: number }
  | Unknown;
