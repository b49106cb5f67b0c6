// Active health checks, and the ejection of servers that fail real requests.
import { isIpAddress } from '../../model/network.js';
import type { HealthCheck, Pool, Probe, Server } from '../../model/pool.js';
import { CLUSTERS } from '../../report/catalogue/clusters.js';
import type { Ledger } from '../../report/ledger.js';
import { socketAddress } from '../address.js';
import { why } from '../annotation.js';
import { formatText } from '../expression/escape.js';
import { duration, OVERWRITE, unlessBlank, unlessEmpty, type Settings } from '../resources.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'OPTIONS', 'TRACE', 'PATCH'];

export const isChecked = (pool: Pool): boolean => pool.check !== undefined && pool.servers.some(({ check }) => check);

/** Envoy refuses a duration of zero in a check. */
const positive = (ms: number): string => duration(Math.max(1, ms));
const hex = (text: string): Settings => ({ text: Buffer.from(text).toString('hex') });

export function healthCheck(check: HealthCheck, pool: Pool, ledger: Ledger): Settings {
  const { probe, intervalMs } = check;
  const other = (ms: number | undefined): string | undefined =>
    ms === undefined || ms === intervalMs ? undefined : positive(ms);
  const talks = probe.kind === 'http' || probe.expect.length > 0;
  ledger.notice(CLUSTERS.checksAtStart());
  if (probe.kind === 'http' ? probe.bodyContains : talks) ledger.notice(CLUSTERS.contentChecks());
  return {
    interval: positive(intervalMs),
    no_traffic_interval: positive(intervalMs),
    unhealthy_interval: other(check.downIntervalMs),
    unhealthy_edge_interval: other(check.changingIntervalMs),
    healthy_edge_interval: other(check.changingIntervalMs),
    timeout: positive(check.timeoutMs),
    healthy_threshold: check.rise,
    unhealthy_threshold: check.fall,
    reuse_connection: talks ? false : undefined,
    tls_options: pool.protocol === 'negotiated' && probe.kind === 'http' ? { alpn_protocols: ['http/1.1'] } : undefined,
    ...(probe.kind === 'http'
      ? { http_health_check: httpProbe(probe, check, pool, ledger) }
      : {
          tcp_health_check: {
            send: probe.send ? { text: probe.send } : undefined,
            receive: unlessEmpty(probe.expect.filter(Boolean).map((text) => ({ text }))),
          },
        }),
  };
}

function httpProbe(
  probe: Probe & { kind: 'http' },
  { origins, fall }: HealthCheck,
  pool: Pool,
  ledger: Ledger,
): Settings {
  const method = METHODS.includes(probe.method) ? probe.method : 'GET';
  if (method !== probe.method) ledger.note(origins.slice(0, 1), CLUSTERS.checkMethod(probe.method));
  const takesBody = ['POST', 'PUT', 'PATCH', 'OPTIONS'].includes(method);
  if (probe.body && !takesBody) ledger.note(origins.slice(0, 1), CLUSTERS.checkBody(method));
  const headers = probe.headers.filter(([name]) => !/^(host|content-length|connection)$/i.test(name));
  const passes = (status: number): boolean => probe.statuses.some(([low, high]) => low <= status && status <= high);
  const settings = {
    path: probe.target || '/',
    method: method === 'GET' ? undefined : method,
    host: probe.host ?? probe.headers.find(([name]) => name.toLowerCase() === 'host')?.[1],
    codec_client_type: pool.protocol === 'http2' ? 'HTTP2' : undefined,
    request_headers_to_add: unlessEmpty(
      headers.map(([key, value]) => ({
        header: { key, value: formatText(value) },
        append_action: key.toLowerCase() === 'user-agent' ? OVERWRITE : undefined,
      })),
    ),
    send: probe.body && takesBody ? hex(probe.body) : undefined,
    receive: probe.bodyContains ? [hex(probe.bodyContains)] : undefined,
    // Envoy would look at the first kilobyte only.
    response_buffer_size: probe.bodyContains ? 16384 : undefined,
    expected_statuses: statusRanges(passes),
    retriable_statuses: fall > 1 ? unlessEmpty(statusRanges((status) => !passes(status))) : undefined,
  };
  return settings.retriable_statuses
    ? why(settings, { retriable_statuses: 'a bad status counts as one failure' })
    : settings;
}

/** Half-open, and within the bounds that Envoy takes. */
function statusRanges(holds: (status: number) => boolean): { start: number; end: number }[] {
  const ranges: { start: number; end: number }[] = [];
  for (let status = 100; status < 600; status++) {
    const last = ranges.at(-1);
    if (holds(status) && last?.end === status) last.end++;
    else if (holds(status)) ranges.push({ start: status, end: status + 1 });
  }
  return ranges;
}

export function checkOverrides({ check, address }: Server): Settings | undefined {
  if (!check) return { disable_active_health_check: true };
  const ownPort = address.kind === 'inet' ? address.port : undefined;
  const port = check.port ?? ownPort;
  if (check.host && isIpAddress(check.host) && port !== undefined)
    return { address: socketAddress({ kind: 'inet', host: check.host, port }) };
  return unlessBlank({ port_value: port === ownPort || ownPort === undefined ? undefined : port });
}

export function reportUncheckable(pool: Pool, ledger: Ledger): void {
  for (const { check, address, origins } of pool.servers) {
    const lost = check?.host ? !isIpAddress(check.host) : check?.port !== undefined && address.kind === 'unix';
    if (lost) ledger.note(origins.slice(0, 1), CLUSTERS.checkAddress());
  }
}

const GATEWAY_STATUSES = [502, 503, 504];
/** With fewer hosts, Envoy never ejects by success rate. */
const STATISTICAL_HOSTS = 5;

export function outlierDetection(
  { failures, forMs, statuses }: NonNullable<Pool['ejection']>,
  hosts: number,
  ledger: Ledger,
): Settings {
  const onGateway = statuses.length > 0 && statuses.every((status) => GATEWAY_STATUSES.includes(status));
  const onAny = !onGateway && statuses.some((status) => status >= 500);
  if (failures > 1 || statuses.length) ledger.notice(CLUSTERS.ejectionCounts());
  const off = hosts >= STATISTICAL_HOSTS ? 0 : undefined;
  return {
    split_external_local_origin_errors: true,
    consecutive_local_origin_failure: failures,
    consecutive_5xx: onAny ? failures : undefined,
    enforcing_consecutive_5xx: onAny ? undefined : 0,
    consecutive_gateway_failure: onGateway ? failures : undefined,
    enforcing_consecutive_gateway_failure: onGateway ? 100 : undefined,
    enforcing_success_rate: off,
    enforcing_local_origin_success_rate: off,
    max_ejection_percent: 100,
    base_ejection_time: positive(forMs),
    max_ejection_time: positive(forMs),
    // Servers come back only at these sweeps.
    interval: positive(Math.min(1000, forMs / 5)),
  };
}
