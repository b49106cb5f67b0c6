import { expect, test } from 'vitest';
import { check, CHECKED, forward, http, inet, lowered, ORIGINS, pool, rule, server, tcp } from '../models.js';

function clusterOf(servers, more = {}) {
  const { clusters, findings } = lowered(http([rule(forward(pool(servers, more)))]));
  return { ...clusters[0], findings };
}
const ports = ({ load_assignment }) =>
  load_assignment.endpoints.map(({ lb_endpoints }) =>
    lb_endpoints.map(({ endpoint }) => endpoint.address.socket_address.port_value),
  );

test('a lone unchecked server needs nothing but its address and lifted caps', () => {
  const { findings, ...cluster } = clusterOf([server(1, { weight: 5 })], {
    balance: { kind: 'leastConnections' },
    ejection: { failures: 1, forMs: 1000, statuses: [] },
  });
  expect(Object.keys(cluster)).toEqual(['name', 'load_assignment', 'circuit_breakers']);
  expect(findings).toEqual([]);
});

test('backups take over one at a time or together, and weight 0 gets nothing', () => {
  const servers = [
    server(1),
    server(2),
    server(3, { weight: 0 }),
    server(4, { backup: true }),
    server(5, { backup: true }),
  ];
  expect(ports(clusterOf(servers, { backups: 'first' }))).toEqual([[1, 2], [4], [5]]);
  expect(ports(clusterOf(servers))).toEqual([
    [1, 2],
    [4, 5],
  ]);
  expect(clusterOf(servers).load_assignment.policy.overprovisioning_factor).toBeGreaterThan(10_000);
  expect(clusterOf(servers.slice(3)).load_assignment.endpoints[0].priority).toBeUndefined();
});

test('a socket among host names is reported, not silently dropped', () => {
  const cluster = clusterOf([
    server(1, { address: inet(1, 'app.test') }),
    server(2, { address: { kind: 'unix', path: '/s' } }),
  ]);
  expect([cluster.type, ports(cluster), cluster.findings]).toEqual(['STRICT_DNS', [[1]], ['socket-among-names']]);
});

test('every status that does not pass a check counts as one failure', () => {
  const probe = {
    kind: 'http',
    method: 'GET',
    target: '/',
    headers: [['x', '5%']],
    statuses: [
      [200, 399],
      [404, 404],
    ],
  };
  const [{ http_health_check }] = clusterOf([server(1, CHECKED)], { check: check({ probe, fall: 3 }) }).health_checks;
  expect(http_health_check.retriable_statuses).toEqual([
    { start: 100, end: 200 },
    { start: 400, end: 404 },
    { start: 405, end: 600 },
  ]);
  expect(http_health_check.request_headers_to_add[0].header.value).toBe('5%%');
});

test('a plain check of a TLS server has a transport of its own', () => {
  const cluster = clusterOf([server(1, { tls: { alpn: [], origins: ORIGINS }, ...CHECKED })], { check: check() });
  const [plain] = cluster.transport_socket_matches;
  expect(cluster.health_checks[0].transport_socket_match_criteria).toEqual(plain.match);
  expect([plain.transport_socket.name, cluster.transport_socket.name]).toEqual([
    'envoy.transport_sockets.raw_buffer',
    'envoy.transport_sockets.tls',
  ]);
});

test('uneven connection limits become the highest, and say so', () => {
  const cluster = clusterOf([server(1, { maxConnections: 5 }), server(2, { maxConnections: 9 })]);
  expect(cluster.circuit_breakers.per_host_thresholds).toEqual([{ max_connections: 9 }]);
  expect(cluster.findings).toContain('uneven-server-limits');
  expect(clusterOf([server(1, { maxConnections: 5 }), server(2)]).circuit_breakers.per_host_thresholds).toBeUndefined();
});

test("a server's port can follow the client's", () => {
  const on = (offset, ...listening) =>
    lowered(
      tcp([rule(forward(pool([server(offset, { relativePort: true })], { protocol: undefined })))], {
        addresses: listening.map((port) => inet(port)),
      }),
    ).clusters;
  expect(on(1000, 1, 2).map(ports)).toEqual([[[1001]], [[1002]]]);
  expect(on(0, 1, 2, 3, 4, 5).map(({ type }) => type)).toEqual(['ORIGINAL_DST']);
});
