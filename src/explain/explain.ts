// Where a request goes, and by which lines, as plain data.
import { posix } from 'node:path';
import type { Workspace } from '../input/workspace.js';
import { addressLabel } from '../model/address.js';
import type { Directive, Origins } from '../model/directive.js';
import { evaluate, type Evaluation, type Passage, type Taken } from '../model/evaluate.js';
import type { HeaderLines, Request, World } from '../model/evaluate-request.js';
import type { Listener } from '../model/proxy.js';
import type { ResponseStep, Rules, Step } from '../model/rule.js';
import type { Compilation } from '../pipeline.js';
import type { Ledger } from '../report/ledger.js';
import { literalMask } from '../report/secrets.js';
import { requestFor, type Question } from './request.js';
import { routeName } from './route-name.js';

export type { Question } from './request.js';

export interface ExplainedLine {
  readonly file: string;
  readonly line: number;
  readonly text: string;
  /** What it does to this request. Empty for a line that only leads the way. */
  readonly changes: readonly string[];
  /** How Envoy differs, if the line is not mapped exactly. */
  readonly caveat?: string;
}

/** By lower-case name. The lines of a repeated header are joined by `, `. */
export type HeaderMap = Readonly<Record<string, string>>;

export interface Explanation {
  readonly listener: string;
  readonly site?: string;
  readonly lines: readonly ExplainedLine[];
  readonly outcome: 'forward' | 'redirect' | 'respond' | 'file' | 'statistics' | 'close' | 'block';
  /** What the upstream gets. A stream has no method, target or headers. */
  readonly upstream?: {
    readonly pool: string;
    readonly servers: readonly { readonly name: string; readonly address: string; readonly backup?: true }[];
    readonly method?: string;
    readonly target?: string;
    readonly headers?: HeaderMap;
  };
  /** What the client gets, given that an upstream answers 200 with no headers. */
  readonly response?: { readonly status: number; readonly headers: HeaderMap; readonly body?: string };
  readonly file?: string;
  /** The name of the Envoy route. */
  readonly route?: string;
  readonly assumptions: readonly string[];
}

export function explain(compilation: Compilation, question: Question): Explanation {
  const { workspace } = compilation;
  const world: World = { kindOfFile: (path) => kindOfFile(workspace, path) };
  const { listener, request } = requestFor(compilation.model, question);
  const evaluation = evaluate(listener, request, world);
  const { site, passages, response, assumptions } = evaluation;
  const last = passages.at(-1);
  const kind = last?.rule.outcome.kind ?? (response ? 'respond' : 'close');
  const redirects = kind === 'respond' && response?.headers.some(([name]) => name === 'location');
  return {
    listener: listener.name,
    site: site?.name,
    lines: linesOf(compilation, listener, request, evaluation),
    outcome: redirects ? 'redirect' : kind === 'forward' && !last?.forwarded ? 'respond' : kind,
    upstream: last && upstreamOf(last, listener),
    response: response && { status: response.status, headers: headerMap(response.headers), body: response.body },
    file: last?.file,
    route: last && routeName(compilation.bootstrap, listener, request, world),
    assumptions,
  };
}

/** For showing: a header that the source sets may hold a password or a token. */
export function withoutSecrets(explanation: Explanation, secrets: Iterable<string>): Explanation {
  const mask = literalMask(secrets);
  const text = JSON.stringify(explanation, (_, value: unknown) => (typeof value === 'string' ? mask(value) : value));
  return JSON.parse(text) as Explanation;
}

function kindOfFile(workspace: Workspace, path: string): 'file' | 'folder' | undefined {
  if (workspace.list(path)) return 'folder';
  return workspace.list(posix.dirname(path))?.includes(posix.basename(path)) && !path.endsWith('/')
    ? 'file'
    : undefined;
}

export function headerMap(lines: HeaderLines): HeaderMap {
  const joined = new Map<string, string>();
  for (const [name, value] of lines) joined.set(name, joined.has(name) ? `${joined.get(name)}, ${value}` : value);
  return Object.fromEntries(joined);
}

function upstreamOf({ forwarded }: Passage, listener: Listener<Rules>): Explanation['upstream'] {
  if (!forwarded) return undefined;
  const { pool, destination, method, target, headers } = forwarded;
  const servers = destination
    ? [{ name: destination, address: destination }]
    : pool.servers.map(({ name, address, backup }) => ({
        name,
        address: addressLabel(address),
        backup: backup || undefined,
      }));
  return { pool: pool.name, servers, ...(listener.kind === 'http' && { method, target, headers: headerMap(headers) }) };
}

/** The directives that an exchange passes, in order, each with what it changes. */
export function trail(listener: Listener<Rules>, request: Request, evaluation: Evaluation): Map<Directive, string[]> {
  const lines = new Map<Directive, string[]>();
  const add = ([own, ...others]: Origins, change?: string): void => {
    for (const origin of [...others, ...(own ? [own] : [])]) if (!lines.has(origin)) lines.set(origin, []);
    if (own && change) lines.get(own)?.push(change);
  };
  const entrance = [...listener.origins, ...(evaluation.site?.origins ?? [])];
  for (const origin of entrance.sort((a, b) => (a.file === b.file ? a.line - b.line : 0))) add([origin]);
  if (!evaluation.passages.length && evaluation.response) add(listener.origins, 'refuses a malformed path');
  else if (!evaluation.passages.length) add(listener.admit?.origins ?? [], 'closes the connection');
  for (const passage of evaluation.passages) {
    if (passage.recovery) add(passage.recovery.origins, 'takes over after the error');
    for (const origin of passage.rule.origins.slice(1)) add([origin]);
    for (const taken of passage.steps) add(taken.step.origins, describeStep(taken, 'request'));
    add(passage.rule.origins, describeEnd(passage, request));
  }
  for (const taken of evaluation.responseSteps) add(taken.step.origins, describeStep(taken, 'response'));
  return lines;
}

/** The rules of a pool's own section run after the line that chooses the pool, though a flat rule has that line last. */
function inRunningOrder(passed: [Directive, string[]][], { passages }: Evaluation, ledger: Ledger): typeof passed {
  const { forwarded, rule } = passages[0] ?? {};
  const isInPool = ([directive]: [Directive, unknown]): boolean =>
    [directive, ledger.entries.get(directive)?.within].includes(forwarded?.pool.origins[0]);
  const end = passed.findIndex(([directive]) => directive === rule?.origins[0]);
  const [before, ending] = [passed.slice(0, end), passed[end]];
  if (!forwarded || !ending || isInPool(ending)) return passed;
  return [...before.filter((one) => !isInPool(one)), ending, ...before.filter(isInPool), ...passed.slice(end + 1)];
}

function linesOf({ ledger }: Compilation, listener: Listener<Rules>, request: Request, evaluation: Evaluation) {
  // Many sites may name the same address, and only this one's line is on the request's way.
  const isOurs = (one: Directive): boolean => evaluation.site?.origins[0] === ledger.entries.get(one)?.within;
  const others = new Set(
    listener.origins.some(isOurs)
      ? listener.origins.filter((one) => !isOurs(one) && ledger.entries.get(one)?.within)
      : [],
  );
  const passed = [...trail(listener, request, evaluation)].filter(([directive]) => !others.has(directive));
  return inRunningOrder(passed, evaluation, ledger).map(([directive, changes]): ExplainedLine => {
    const caveat = ledger.entries.get(directive)?.findings.find(({ verdict }) => verdict !== 'not-needed')?.message;
    return { file: directive.file, line: directive.line, text: directive.text, changes, caveat };
  });
}

function describeStep({ step, text }: Taken<Step | ResponseStep>, side: 'request' | 'response'): string {
  switch (step.kind) {
    case 'header':
      if (step.action !== 'remove' && (text || step.keepEmpty))
        return `${step.action}s ${side} header ${step.name}: ${text}`;
      return `${step.action === 'add' ? 'has nothing to add to' : 'removes'} ${side} header ${step.name}`;
    case 'assign':
      return `sets ${step.name} to "${text}"`;
    case 'rateLimit':
      return `counts against ${step.zone.name}; over the limit the answer is ${step.status}`;
    case 'ask':
      return `asks ${step.request.pool.name} whether to admit the request`;
    case 'mirror':
      return `sends a copy to ${step.request.pool.name}`;
    case 'bodyLimit':
      return `limits the body to ${step.bytes} bytes`;
    case 'removeHeaders':
      return 'removes the request headers whose names match its pattern';
    case 'delay':
      return `waits ${step.ms} ms`;
    case 'rewriteHeader':
      return `rewrites response header ${step.name}, if there is one`;
    case 'status':
      return `sets the status to ${step.status}`;
    case 'replace':
      return `replaces the response with a ${step.response.status}`;
  }
}

function describeEnd({ rule: { outcome }, forwarded, file }: Passage, request: Request): string {
  switch (outcome.kind) {
    case 'forward':
      return `forwards to ${outcome.pool.name}${forwarded && forwarded.target !== request.target ? ` as ${forwarded.target}` : ''}`;
    case 'respond':
      return `answers ${outcome.status}`;
    case 'file':
      return file ? `sends ${file}` : 'would send a file';
    case 'statistics':
      return "shows the proxy's statistics";
    case 'close':
      return 'closes the connection';
    case 'block':
      return `is blocked, because line ${outcome.cause.line} (${outcome.cause.name}) could not be carried over`;
  }
}
