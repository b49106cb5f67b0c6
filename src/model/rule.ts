import type { Directive, Origins } from './directive.js';
import type { Condition, Match, Regex, Value } from './expression.js';
import type { Pool } from './pool.js';

interface Conditional {
  readonly when: Condition;
  readonly origins: Origins;
}

export interface HeaderEdit extends Conditional {
  readonly kind: 'header';
  readonly action: 'set' | 'add' | 'remove';
  /** Lower case. */
  readonly name: string;
  /** Empty for `remove`. */
  readonly value: Value;
  /** Whether an empty value is sent. If not, `set` then removes the header and `add` does nothing. */
  readonly keepEmpty: boolean;
}

/** The simplifier puts the value wherever the variable is read. The step stays in the rule only to be explained. */
export interface Assignment extends Conditional {
  readonly kind: 'assign';
  readonly name: string;
  readonly value: Value;
}

/** Steps that name the same zone object count against the same allowance. */
export interface RateZone {
  readonly name: string;
  readonly requests: number;
  readonly perMs: number;
  readonly maxKeys?: number;
}

export interface RateLimit extends Conditional {
  readonly kind: 'rateLimit';
  readonly zone: RateZone;
  /** An empty key is not counted. */
  readonly key: Value;
  /** How many requests of one key pass at once. */
  readonly burst: number;
  readonly status: number;
}

/** A request that the proxy makes on the side. It starts from the client's headers, unless `onlyOwnHeaders`. */
export interface SideRequest {
  readonly pool: Pool;
  /** Left out: GET for a question, and the client's own for a copy. */
  readonly method?: Value;
  readonly target: Value;
  readonly headers: readonly HeaderEdit[];
  readonly onlyOwnHeaders: boolean;
  readonly timeoutMs?: number;
}

/** Asks without the body. 2xx admits; 401 (with its challenge) and 403 are the answer; all else is 500. */
export interface Ask extends Conditional {
  readonly kind: 'ask';
  readonly request: SideRequest;
}

/** What happens to a request before its outcome, in order. */
export type Step =
  | HeaderEdit
  | Assignment
  | RateLimit
  | Ask
  | (Conditional & { readonly kind: 'mirror'; readonly request: SideRequest })
  /** A larger body gets 413. The last such step of a rule counts. */
  | (Conditional & { readonly kind: 'bodyLimit'; readonly bytes: number })
  /** Removes the client's headers whose names match. Those that steps set are not touched. */
  | (Conditional & { readonly kind: 'removeHeaders'; readonly match: Match })
  | (Conditional & { readonly kind: 'delay'; readonly ms: number });

/** Replaces each line of a header (or each item of its list) by the first rewrite whose regex it matches. */
export interface HeaderRewrite extends Conditional {
  readonly kind: 'rewriteHeader';
  readonly name: string;
  readonly unit: 'line' | 'item';
  /** Numbers are the regex's groups. The result replaces the whole unit; `remove` drops it. */
  readonly rewrites: readonly { readonly regex: Regex; readonly to: readonly (Value | number)[] | 'remove' }[];
}

export type ResponseAction =
  | HeaderEdit
  | HeaderRewrite
  | Assignment
  | (Conditional & { readonly kind: 'status'; readonly status: number })
  /** Discards the response and sends this one. Only steps with `on: 'all'` follow it. */
  | (Conditional & { readonly kind: 'replace'; readonly response: Respond });

/** Steps on the upstream's answers come first; those on `all` also reach the proxy's own. */
export type ResponseStep = ResponseAction & { readonly on: 'upstream' | 'all' };

export interface Retry {
  /** After the first try. */
  readonly attempts: number;
  /** `reset` and `timeout` repeat a request that was already sent, as `statuses` do. */
  readonly on: readonly ('connectFailure' | 'reset' | 'timeout')[];
  readonly statuses: readonly number[];
  /** Methods that are repeated only when nothing was sent. */
  readonly exceptMethods: readonly string[];
  readonly otherServer: boolean;
}

export interface Forward {
  readonly kind: 'forward';
  readonly pool: Pool;
  /** For a dynamic pool. */
  readonly destination?: Value;
  /** Servers of the pool to take, in order of preference, while they are up. */
  readonly preferredServers?: readonly string[];
  /** Each of these three is as the client sent it, if left out. Host is set by a header step. */
  readonly path?: Value;
  readonly querySuffix?: Value;
  readonly method?: Value;
  /** Whether a request to upgrade is passed on, or sent as a plain request. */
  readonly upgrades: boolean;
  /** The longest silences: of the server, of the client, and in a tunnel. Left out: no limit. */
  readonly serverIdleMs?: number;
  readonly clientIdleMs?: number;
  readonly tunnelIdleMs?: number;
  readonly retry?: Retry;
}

/** The proxy's own answer. A redirect is one with a `location` header. */
export interface Respond {
  readonly kind: 'respond';
  readonly status: number;
  /** Names in lower case. An empty value is left out. */
  readonly headers: readonly (readonly [name: string, value: Value])[];
  /** Left out where the source sends a stock page, whose wording nobody relies on. */
  readonly body?: Value;
  /** Instead of `body`: a file of the machine that will run the proxy. */
  readonly bodyFile?: string;
}

/** Sends one file: 404 if it is missing, 403 for a folder, 405 unless the method is GET or HEAD. */
export interface ServeFile {
  readonly kind: 'file';
  /** Nothing outside this folder is served. */
  readonly root: string;
  /** Below the root, starting with `/`, and escaped as `normalPath` is. */
  readonly path: Value;
  /** Content types by lower-case extension. */
  readonly types: ReadonlyMap<string, string>;
  readonly defaultType: string;
  /** The file is an error page: it is sent whatever the method, with this status or else 200 or the recovery's. */
  readonly errorPage?: { readonly status?: number };
}

export type Outcome =
  | Forward
  | Respond
  | ServeFile
  /** The proxy's own statistics, and nothing else of its administration. */
  | { readonly kind: 'statistics'; readonly format: 'prometheus' | 'page' }
  | { readonly kind: 'close' }
  /** Stands in for what `cause` would have done: 503, or on TCP a closed connection. */
  | { readonly kind: 'block'; readonly cause: Directive };

/**
 * What to do about an error that shows only at run time: a failed upstream, a refusal by a step, a missing file. A
 * front end settles the error pages of its own `respond` outcomes itself.
 */
export interface Recovery<Logic> {
  readonly statuses: readonly number[];
  /** Whether the upstream's answers with those statuses are caught too. */
  readonly catchesUpstream: boolean;
  /** Goes on with the variables of the failed rule, and none of its steps. */
  readonly logic: Logic;
  /** What the client gets: the error's status, the one that `logic` gives, or this number. */
  readonly status: 'error' | 'own' | number;
  readonly origins: Origins;
}

export interface AccessLog extends Conditional {
  /** A file, or `/dev/stdout` or `/dev/stderr`. */
  readonly path: string;
  /** Without the final newline. */
  readonly line: Value;
  /** `json`: the line is a JSON template, whose values are escaped. Otherwise an empty value shows as `-`. */
  readonly escape: 'plain' | 'json';
}

export interface Compression {
  /** Content types; `*` for all. */
  readonly types: readonly string[];
  readonly minLength: number;
  readonly level?: number;
  /** The statuses that are compressed. */
  readonly statuses: readonly number[];
  /** The upstream is not told that the client takes compressed bodies. */
  readonly hideAcceptEncoding: boolean;
  /** Requests that came through another proxy, as Via shows, are left alone. */
  readonly skipProxied: boolean;
  readonly origins: Origins;
}

/** How a request or connection ends. `Logic` is a program until the simplifier makes rules of it. */
export interface Ending<Logic> {
  /** From the source; it need not be unique. */
  readonly name: string;
  readonly outcome: Outcome;
  readonly responseSteps?: readonly ResponseStep[];
  readonly recoveries?: readonly Recovery<Logic>[];
  readonly compression?: Compression;
  readonly logs?: readonly AccessLog[];
  readonly origins: Origins;
}

/**
 * The first rule whose condition holds takes the request. A rule has no variables and no unknowns: its condition and
 * values speak of the request as the client sent it.
 */
export interface Rule extends Ending<Rules> {
  readonly when: Condition;
  readonly steps: readonly Step[];
  /** Because this is unknown, the rule refuses some requests that the source served. */
  readonly widenedBy?: Directive;
}

export type Rules = readonly Rule[];
