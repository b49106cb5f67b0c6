// Small models for the tests of the lowering, with whatever a test does not care about filled in.
import { lower } from '../../src/envoy/bootstrap.js';
import { ALWAYS } from '../../src/model/logic.js';
import { parseNetwork } from '../../src/model/network.js';
import { test, textMatch } from '../../src/model/tests.js';
import { part } from '../../src/model/values.js';
import { Ledger } from '../../src/report/ledger.js';

export const under = (prefix) => test(part('path'), textMatch('prefix', prefix));
export const comesFrom = (...networks) =>
  test(part('clientAddress'), { kind: 'network', networks: networks.map(parseNetwork) });
export const named = (kind, ...names) => test(part('sni'), textMatch(kind, names));

const directive = (name) => ({ file: 'test.conf', line: 1, column: 1, name, text: name });
/** Every node that a builder makes comes from this one directive, so all findings gather on it. */
export const ORIGINS = [directive('line')];

export const inet = (port, host = '127.0.0.1') => ({ kind: 'inet', host, port });

export function server(port, more = {}) {
  return { name: `s${port}`, address: inet(port), weight: 1, backup: false, origins: ORIGINS, ...more };
}

export function pool(servers, more = {}) {
  const usual = {
    protocol: 'http1',
    balance: { kind: 'roundRobin' },
    backups: 'all',
    connectTimeoutMs: 5000,
    reuseConnections: true,
  };
  return { name: 'app', servers, ...usual, origins: ORIGINS, ...more };
}

export const check = (more = {}) => ({
  probe: { kind: 'tcp', expect: [] },
  intervalMs: 50,
  timeoutMs: 1000,
  rise: 1,
  fall: 1,
  origins: ORIGINS,
  ...more,
});
export const CHECKED = { check: { tls: false, proxyProtocol: false } };

export const step = (kind, more) => ({ kind, when: ALWAYS, origins: ORIGINS, ...more });
export const rule = (outcome, more = {}) => ({
  name: 'rule',
  when: ALWAYS,
  steps: [],
  outcome,
  origins: ORIGINS,
  ...more,
});
export const forward = (to, more = {}) => ({ kind: 'forward', pool: to, upgrades: false, ...more });
export const retry = (more = {}) => ({
  attempts: 2,
  on: ['connectFailure'],
  statuses: [],
  exceptMethods: [],
  otherServer: true,
  ...more,
});
export const log = (line, more = {}) => ({
  path: '/dev/stdout',
  line,
  escape: 'plain',
  when: ALWAYS,
  origins: ORIGINS,
  ...more,
});

export function tlsContext(file, more = {}) {
  return {
    names: [],
    isDefault: false,
    certificates: [{ chain: file, key: file }],
    sessionTickets: true,
    alpn: [],
    origins: ORIGINS,
    ...more,
  };
}

const binding = {
  name: 'front',
  addresses: [inet(8080)],
  dualStack: false,
  proxyProtocol: false,
  tls: [],
  origins: ORIGINS,
};

export function http(logic, more = {}) {
  const failures = { noServer: 503, refused: 503, connectTimeout: 503, reset: 502, timeout: 504 };
  const sites = [{ name: 'site', hosts: ['*'], logic, origins: ORIGINS }];
  return {
    ...binding,
    kind: 'http',
    codec: 'http1',
    defaultHost: 'none',
    dropUnderscores: false,
    failures,
    sites,
    ...more,
  };
}

export const tcp = (logic, more = {}) => ({ ...binding, kind: 'tcp', logic, ...more });

/** The bootstrap as plain data, with its first listener's parts and the codes of all that was reported. */
export function lowered(listeners, options = {}) {
  const ledger = new Ledger();
  ledger.enter(ORIGINS[0]);
  const model = { listeners: [listeners].flat(), process: {} };
  const bootstrap = JSON.parse(JSON.stringify(lower(model, { lua: true, ...options }, ledger)));
  const [listener] = bootstrap.static_resources.listeners ?? [];
  const manager = listener?.filter_chains?.[0].filters.at(-1)?.typed_config;
  const { findings, blocks } = ledger.entries.get(ORIGINS[0]);
  return {
    bootstrap,
    listener,
    manager,
    host: manager?.route_config?.virtual_hosts[0],
    clusters: bootstrap.static_resources.clusters,
    findings: findings.map(({ code }) => code),
    notices: [...ledger.notices.values()].map(({ code }) => code),
    blocks,
    ledger,
  };
}
