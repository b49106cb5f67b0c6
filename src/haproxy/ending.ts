// What rides on every way in which a request can end: response rules, error pages, compression and the log.
import { entryOf } from '../model/collections.js';
import type { Origins } from '../model/directive.js';
import { leavesOfStep } from '../model/map-rule.js';
import type { End, Program } from '../model/program.js';
import type { Outcome, Recovery, ResponseStep } from '../model/rule.js';
import { RULES } from '../report/catalogue/haproxy-rules.js';
import { compressionOf } from './compression.js';
import { responseCaptures } from './frontend/captures.js';
import { accessLogs } from './frontend/logs.js';
import { speaksHttp } from './mode.js';
import { errorPage, isStock } from './rules/error-pages.js';
import { keepingHeaders } from './rules/kept-headers.js';
import { limitPages } from './rules/limits.js';
import { responseRules } from './rules/lists.js';
import { ruleLists } from './rules/tables.js';
import type { Exchange, Stage } from './scope.js';
import type { Section } from './syntax/section.js';

/** On the way back, the backend's rules run before the frontend's. */
function stages(exchange: Exchange): Stage[] {
  const { config, frontend, backend = frontend } = exchange;
  return (backend === frontend ? [frontend] : [backend, frontend])
    .filter((proxy) => proxy !== frontend || speaksHttp(config, frontend))
    .map((proxy) => ({ ...exchange, proxy, phase: 'response' }));
}

function remembered<T>({ config, frontend, backend = frontend }: Exchange, what: string, build: () => T): T {
  return entryOf(
    config.once(frontend, what, () => new Map<Section, T>()),
    backend,
    build,
  );
}

function upstreamSteps(exchange: Exchange): ResponseStep[] {
  const { response, responseFilters, responseAdditions } = ruleLists();
  const rules = stages(exchange).flatMap((stage) =>
    [response, responseFilters, responseAdditions].flatMap((list) => responseRules(list, stage)),
  );
  return [...responseCaptures(exchange), ...rules].map((step) => ({ ...step, on: 'upstream' }));
}

function finalSteps(exchange: Exchange): ResponseStep[] {
  return remembered(exchange, 'final steps', () =>
    stages(exchange).flatMap((stage) =>
      responseRules(ruleLists().afterResponse, stage).map((step) => ({ ...step, on: 'all' as const })),
    ),
  );
}

function forwardSteps(exchange: Exchange): ResponseStep[] {
  const [early, final] = [upstreamSteps(exchange), finalSteps(exchange)];
  const readLast = final.flatMap(leavesOfStep).flatMap((leaf) => (leaf.kind === 'variable' ? leaf.name : []));
  for (const step of early) {
    if (step.kind === 'assign' && readLast.includes(step.name))
      exchange.config.ledger.note(step.origins.slice(0, 1), RULES.responseVariable());
  }
  return keepingHeaders([...early, ...final]);
}

/** An error page never replaces an upstream's own error. */
function recoveries(exchange: Exchange): Recovery<Program>[] {
  const failures = [502, 503, 504].map((status) => [status, errorPage(exchange, status)] as const);
  return [...failures, ...limitPages(exchange)].flatMap(([status, page]) => {
    if (isStock(page, status)) return [];
    const logic = [finish(exchange, `error-${status}`, page.response, page.origins)];
    return [{ statuses: [status], catchesUpstream: false, logic, status: 'own' as const, origins: page.origins }];
  });
}

export function finish(exchange: Exchange, name: string, outcome: Outcome, origins: Origins): End {
  const end: End = { kind: 'end', name, outcome, origins, logs: accessLogs(exchange) };
  if (!exchange.http || outcome.kind === 'close') return end;
  if (outcome.kind !== 'forward')
    return { ...end, responseSteps: remembered(exchange, 'own answer', () => keepingHeaders(finalSteps(exchange))) };
  return {
    ...end,
    ...remembered(exchange, 'forward', () => ({
      responseSteps: forwardSteps(exchange),
      recoveries: recoveries(exchange),
      compression: compressionOf(exchange),
    })),
  };
}
