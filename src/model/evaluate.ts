// Follows one request through the flat rules of a listener, as a proxy would.
import { holds, valueOf, type Scope } from './evaluate-expression.js';
import {
  headerValues,
  normalisePath,
  partOf,
  type HeaderLines,
  type Request,
  type Response,
  type World,
} from './evaluate-request.js';
import { expressionsOf, mapRule } from './map-rule.js';
import type { Pool } from './pool.js';
import type { HttpListener, Listener, Site } from './proxy.js';
import type {
  Forward,
  HeaderEdit,
  HeaderRewrite,
  Recovery,
  Respond,
  ResponseStep,
  Rule,
  Rules,
  ServeFile,
  Step,
} from './rule.js';
import { listItems, matchesText, search, urlDecode } from './text.js';
import { part } from './values.js';
import { leavesOf } from './walk.js';

export interface Forwarded {
  readonly pool: Pool;
  readonly destination?: string;
  readonly method: string;
  readonly target: string;
  readonly headers: HeaderLines;
}

/** A step whose condition held, with the text of its value if it has one. */
export interface Taken<Kind> {
  readonly step: Kind;
  readonly text?: string;
}

/** One rule's part in an exchange. */
export interface Passage {
  readonly rule: Rule;
  /** What led here from the passage before. */
  readonly recovery?: Recovery<Rules>;
  readonly steps: readonly Taken<Step>[];
  readonly forwarded?: Forwarded;
  readonly file?: string;
}

export interface Answer extends Response {
  readonly fromUpstream: boolean;
  readonly body?: string;
}

export interface Evaluation {
  readonly site?: Site<Rules>;
  /** Empty if the connection or the path is refused outright. More than one if an error was recovered from. */
  readonly passages: readonly Passage[];
  readonly responseSteps: readonly Taken<ResponseStep>[];
  /** Left out on a stream listener, and if the connection is closed. */
  readonly response?: Answer;
  readonly assumptions: readonly string[];
}

/** How well a name fits an exact, `*.suffix`, `prefix.*` or `*` pattern; -1 if it does not. */
function fit(pattern: string, name: string): number {
  const fixed = pattern.replace('*', '');
  if (fixed === pattern) return pattern === name ? Infinity : -1;
  if (!fixed) return 0;
  if (name.length <= fixed.length) return -1;
  if (pattern.startsWith('*')) return name.endsWith(fixed) ? 1000 + fixed.length : -1;
  return name.startsWith(fixed) ? fixed.length : -1;
}

export function chooseByName<Item>(
  items: readonly Item[],
  patternsOf: (item: Item) => readonly string[],
  name: string,
): Item | undefined {
  let [chosen, best]: [Item | undefined, number] = [undefined, -1];
  for (const item of items) {
    for (const pattern of patternsOf(item)) {
      const score = fit(pattern, name);
      if (score > best) [chosen, best] = [item, score];
    }
  }
  return chosen;
}

/** The request as the listener's rules see it. */
export function asReceived(listener: Listener<Rules>, request: Request): Request {
  const parts = { scheme: listener.tls.length ? 'https' : 'http', ...request.parts };
  if (listener.kind !== 'http') return { ...request, parts };
  const kept = request.headers.filter(([name]) => !listener.dropUnderscores || !name.includes('_'));
  const headers: HeaderLines = headerValues(kept, 'host').length ? kept : [['host', listener.defaultHost], ...kept];
  return { ...request, parts, headers };
}

export function evaluate(listener: Listener<Rules>, sent: Request, world: World = {}): Evaluation {
  const assumed = new Set<string>();
  const scope: Scope = { request: asReceived(listener, sent), world, assume: (text) => void assumed.add(text) };
  const finish = (found: Partial<Evaluation>): Evaluation => ({
    passages: [],
    responseSteps: [],
    ...found,
    assumptions: [...assumed],
  });
  if (listener.admit && !holds(listener.admit.when, scope)) return finish({});
  if (listener.kind === 'http') {
    const isMalformed = normalisePath(partOf(scope.request, 'path') ?? '') === undefined;
    if (isMalformed && normalises(listener)) return finish({ response: own(400) });
    const site = chooseByName(listener.sites, ({ hosts }) => hosts, partOf(scope.request, 'hostName') ?? '');
    return finish({ site, ...exchange(listener, site?.logic ?? [], scope) });
  }
  const rule = listener.logic.find(({ when }) => holds(when, scope));
  const forwarded = rule?.outcome.kind === 'forward' ? forward(rule.outcome, [], scope) : undefined;
  return finish({ passages: rule ? [{ rule, steps: [], forwarded }] : [] });
}

/** A listener whose rules read the normal path refuses a request that has none. */
function normalises({ sites }: HttpListener<Rules>): boolean {
  const expressions = sites.flatMap(({ logic }) =>
    logic.flatMap((rule) => expressionsOf((look) => mapRule(rule, look))),
  );
  return expressions.flatMap(leavesOf).some((leaf) => leaf.kind === 'part' && leaf.part === 'normalPath');
}

const own = (status: number): Answer => ({ status, headers: [], fromUpstream: false });

function exchange(listener: HttpListener<Rules>, rules: Rules, start: Scope): Partial<Evaluation> {
  const rule = rules.find(({ when }) => holds(when, start));
  if (!rule) return {};
  let last = pass(listener, rule, start);
  const passages = [last.passage];
  const failed = last.response;
  const recovery = rule.recoveries?.find(
    ({ statuses, catchesUpstream }) =>
      failed && statuses.includes(failed.status) && (failed.fromUpstream ? catchesUpstream : last.failed),
  );
  const next = recovery?.logic.find(({ when }) => holds(when, last.scope));
  if (failed && recovery && next) {
    last = pass(listener, next, last.scope);
    passages.push({ ...last.passage, recovery });
    const status = recovery.status === 'error' ? failed.status : recovery.status;
    if (last.response?.status === 200 && status !== 'own') last = { ...last, response: { ...last.response, status } };
  }
  return { passages, ...(last.response && finishResponse(listener, last.passage.rule, last.response, last.scope)) };
}

interface Passed {
  readonly passage: Passage;
  readonly scope: Scope;
  readonly response?: Answer;
  /** The response is an error that showed only at run time. */
  readonly failed?: boolean;
}

function pass(listener: HttpListener<Rules>, rule: Rule, start: Scope): Passed {
  const steps: Taken<Step>[] = [];
  let [scope, headers] = [start, start.request.headers];
  const end = (response?: Answer, more?: Partial<Passage>): Passed => {
    const failed = rule.outcome.kind !== 'respond' && rule.outcome.kind !== 'block';
    return { passage: { rule, steps, ...more }, scope, response, failed };
  };
  for (const step of rule.steps) {
    if (!holds(step.when, scope)) continue;
    steps.push({ step, text: 'value' in step ? valueOf(step.value, scope) : undefined });
    if (step.kind === 'header') headers = edit(headers, step, scope);
    if (step.kind === 'removeHeaders') headers = headers.filter(([name]) => !matchesText(step.match, name));
    if (step.kind !== 'ask') continue;
    const answer = answerOf(step.request.pool, 'ask', scope) ?? own(500);
    scope = { ...scope, answer: answer.headers };
    if (answer.status < 200 || answer.status > 299) return { ...end(refusalOf(answer)), failed: true };
  }
  const limit = steps.map(({ step }) => step).findLast((step) => step.kind === 'bodyLimit');
  if (limit && Number(headerValues(start.request.headers, 'content-length')[0]) > limit.bytes)
    return { ...end(own(413)), failed: true };

  const { outcome } = rule;
  switch (outcome.kind) {
    case 'forward': {
      const answer = answerOf(outcome.pool, 'forward', scope);
      const failure = listener.failures[outcome.pool.servers.length ? 'refused' : 'noServer'];
      return end(answer ? { ...answer, fromUpstream: true } : own(failure), {
        forwarded: forward(outcome, headers, scope),
      });
    }
    case 'respond':
      return end(respond(outcome, scope));
    case 'file': {
      const file = `${outcome.root.replace(/\/$/, '')}${urlDecode(valueOf(outcome.path, scope))}`;
      const kind = scope.world.kindOfFile?.(file);
      if (!kind) scope.assume(`${file} does not exist`);
      return end(own(fileStatus(outcome, kind, scope.request.method)), { file });
    }
    case 'statistics':
      return end(own(200));
    case 'block':
      return end(own(503));
    case 'close':
      return end();
  }
}

function fileStatus({ errorPage }: ServeFile, kind: 'file' | 'folder' | undefined, given: string): number {
  const method = errorPage ? 'GET' : given;
  if (!['GET', 'HEAD', 'POST'].includes(method)) return 405;
  if (kind !== 'file') return kind ? 403 : 404;
  return method === 'POST' ? 405 : (errorPage?.status ?? 200);
}

/** Undefined if the pool gives none. */
function answerOf(pool: Pool, purpose: 'forward' | 'ask', { world, assume }: Scope): Response | undefined {
  if (world.isDown?.(pool) || (!pool.servers.length && !pool.dynamic)) return undefined;
  if (!world.answer && purpose === 'ask') assume(`${pool.name} admits the request`);
  return world.answer?.(pool, purpose) ?? { status: 200, headers: [] };
}

function refusalOf({ status, headers }: Response): Answer {
  if (status !== 401) return own(status === 403 ? 403 : 500);
  return { ...own(401), headers: headers.filter(([name]) => name === 'www-authenticate') };
}

function forward(outcome: Forward, headers: HeaderLines, scope: Scope): Forwarded {
  const read = (name: 'method' | 'path' | 'querySuffix'): string => valueOf(outcome[name] ?? part(name), scope);
  const destination = outcome.destination && valueOf(outcome.destination, scope);
  return {
    pool: outcome.pool,
    destination,
    method: read('method'),
    target: read('path') + read('querySuffix'),
    headers,
  };
}

function respond({ status, headers, body }: Respond, scope: Scope): Answer {
  const lines = headers.map(([name, value]) => [name, valueOf(value, scope)] as const).filter(([, text]) => text);
  return { status, headers: lines, fromUpstream: false, body: body && valueOf(body, scope) };
}

function edit(headers: HeaderLines, { action, name, value, keepEmpty }: HeaderEdit, scope: Scope): HeaderLines {
  const kept = action === 'add' ? headers : headers.filter(([one]) => one !== name);
  const text = valueOf(value, scope);
  return action !== 'remove' && (text || keepEmpty) ? [...kept, [name, text]] : kept;
}

function rewrite(headers: HeaderLines, { name, unit, rewrites }: HeaderRewrite, scope: Scope): HeaderLines {
  const replace = (text: string): string[] => {
    for (const { regex, to } of rewrites) {
      const groups = search(regex, text);
      if (!groups) continue;
      if (to === 'remove') return [];
      return [to.map((piece) => (typeof piece === 'number' ? (groups[piece] ?? '') : valueOf(piece, scope))).join('')];
    }
    return [text];
  };
  return headers.flatMap((line): HeaderLines => {
    if (line[0] !== name) return [line];
    const units = (unit === 'line' ? [line[1]] : listItems(line[1])).flatMap(replace);
    return units.length ? [[name, units.join(', ')]] : [];
  });
}

function finishResponse(listener: HttpListener<Rules>, rule: Rule, first: Answer, outer: Scope): Partial<Evaluation> {
  const named = (answer: Answer): Answer => {
    if (listener.serverHeader === undefined) return answer;
    const others = answer.headers.filter(([name]) => name !== 'server');
    return { ...answer, headers: [['server', listener.serverHeader], ...others] };
  };
  const responseSteps: Taken<ResponseStep>[] = [];
  let response = named(first);
  for (const step of rule.responseSteps ?? []) {
    const scope = { ...outer, response };
    if ((step.on === 'upstream' && !response.fromUpstream) || !holds(step.when, scope)) continue;
    responseSteps.push({ step, text: 'value' in step ? valueOf(step.value, scope) : undefined });
    if (step.kind === 'header') response = { ...response, headers: edit(response.headers, step, scope) };
    if (step.kind === 'rewriteHeader') response = { ...response, headers: rewrite(response.headers, step, scope) };
    if (step.kind === 'status') response = { ...response, status: step.status };
    if (step.kind === 'replace') response = named(respond(step.response, scope));
  }
  return { responseSteps, response };
}
