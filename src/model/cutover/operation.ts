// What an operator asks for beyond the source: other logs, and a listener for metrics.
import { DEPLOY } from '../../report/catalogue/deploy.js';
import type { Ledger } from '../../report/ledger.js';
import type { Measure, Value } from '../expression.js';
import { keyOf } from '../key.js';
import { mapRules, rulesOf } from '../listeners.js';
import { ALWAYS, and, anyOf } from '../logic.js';
import type { Address } from '../pool.js';
import type { HttpListener, Listener } from '../proxy.js';
import type { AccessLog, Rules } from '../rule.js';
import { stock } from '../statements.js';
import { equals } from '../tests.js';
import { concat, header, part } from '../values.js';

export interface LogSettings {
  /** `off`, `stdout`, `stderr` or a file. Left out: where the source logs. */
  readonly destination?: string;
  readonly json: boolean;
}

const measure = (name: Measure): Value => ({ kind: 'measure', measure: name });

function fieldsOf({ kind }: Listener<Rules>): Record<string, Value> {
  const request = {
    method: part('method'),
    host: header('host'),
    target: part('target'),
    protocol: part('protocol'),
    status: part('status'),
    referer: header('referer'),
    user_agent: header('user-agent'),
  };
  return {
    time: { kind: 'time', format: '%Y-%m-%dT%H:%M:%S.%3fZ', utc: true, offsetSeconds: 0 },
    client: part('clientAddress'),
    ...(kind === 'http' ? request : {}),
    bytes_received: measure(kind === 'http' ? 'bodyBytesReceived' : 'bytesReceived'),
    bytes_sent: measure(kind === 'http' ? 'bodyBytesSent' : 'bytesSent'),
    duration_ms: measure('totalMs'),
    cluster: measure('poolName'),
    upstream: part('upstreamAddress'),
    flags: measure('endFlags'),
  };
}

const NUMBERS = ['status', 'bytes_received', 'bytes_sent', 'duration_ms'];

function standardLine(listener: Listener<Rules>, json: boolean): Pick<AccessLog, 'line' | 'escape'> {
  const pieces = Object.entries(fieldsOf(listener)).flatMap(([name, value], at) => {
    const quote = NUMBERS.includes(name) ? '' : '"';
    return [json ? `${at ? ',' : '{'}"${name}":${quote}` : `${at ? ' ' : ''}${name}=${quote}`, value, quote];
  });
  return { line: concat(...pieces, json ? '}' : ''), escape: json ? 'json' : 'plain' };
}

/** What the source leaves out of its log stays out, unless a listener logs nothing at all. */
export function relog(listener: Listener<Rules>, { destination, json }: LogSettings, ledger: Ledger): Listener<Rules> {
  const own = new Set(rulesOf(listener).flatMap((rule) => rule.logs ?? []));
  const path = destination === 'stdout' || destination === 'stderr' ? `/dev/${destination}` : destination;
  for (const log of own) {
    const moved = path !== undefined && path !== log.path;
    const reworded = json && log.escape !== 'json';
    if (moved || reworded) ledger.note(log.origins.slice(0, 1), DEPLOY.logChanged(moved ? path : undefined, reworded));
  }
  if (path === 'off') return mapRules(listener, (rule) => ({ ...rule, logs: undefined }));

  const standard = standardLine(listener, json);
  const added = [{ ...standard, path: path ?? '/dev/stdout', when: ALWAYS, origins: [] }];
  const change = (log: AccessLog): AccessLog => ({
    ...log,
    ...(json && log.escape !== 'json' ? standard : {}),
    path: path ?? log.path,
  });
  return mapRules(listener, (rule) => ({ ...rule, logs: own.size ? distinct(rule.logs?.map(change) ?? []) : added }));
}

/** Logs that now write one line to one place write it once. */
function distinct(logs: readonly AccessLog[]): AccessLog[] {
  const merged = new Map<string, AccessLog>();
  for (const log of logs) {
    const key = `${log.path} ${keyOf(log.line)}`;
    const earlier = merged.get(key);
    merged.set(key, earlier ? { ...earlier, when: anyOf([earlier.when, log.when]) } : log);
  }
  return [...merged.values()];
}

export function metricsListener(address: Address): HttpListener<Rules> {
  const asked = and(equals(part('path'), '/metrics', '/stats/prometheus'), equals(part('method'), 'GET'));
  const logic: Rules = [
    { name: 'metrics', when: asked, steps: [], outcome: { kind: 'statistics', format: 'prometheus' }, origins: [] },
    { name: 'not-found', when: ALWAYS, steps: [], outcome: stock(404), origins: [] },
  ];
  return {
    kind: 'http',
    name: 'metrics',
    addresses: [address],
    dualStack: false,
    proxyProtocol: false,
    tls: [],
    codec: 'http1',
    sites: [{ name: 'metrics', hosts: ['*'], logic, origins: [] }],
    defaultHost: 'metrics',
    failures: { noServer: 503, refused: 503, connectTimeout: 503, reset: 503, timeout: 504 },
    dropUnderscores: false,
    origins: [],
  };
}
