// Probes from an access log or a list of URLs.
import { parseUrl } from '../../explain/request.js';
import { InputError } from '../../input/error.js';
import type { SourceFile } from '../../input/workspace.js';
import { portOf } from '../doors.js';
import { canComeFrom, withHost } from './edits.js';
import { withHeader, type Probe } from './probe.js';

const MOST_REPLAYED = 10_000;

/** The request line as nginx's, HAProxy's and Envoy's usual formats log it, or a line of its own with or without a method. */
const LOGGED = /"([A-Z]+) (\/\S*|https?:\/\/\S+) HTTP\/[\d.]+"(?: \d{3} \S+ "([^"]*)" "([^"]*)")?/;
const LISTED = /^(?:([A-Z]+)\s+)?(\/\S*|https?:\/\/\S+)(?:\s+HTTP\/[\d.]+)?$/;
const CLIENT = /^(?:.*?haproxy\[\d+\]: )?(?:([\d.]+)(?::\d+)?|([\da-f:]+)) /;

/** Where a URL leads. A bare path has no host and no port, so it goes to each HTTP listener. */
function aim(url: string, plains: readonly Probe[]): Probe[] {
  const overHttp = plains.filter(({ listener }) => listener?.kind === 'http');
  const firsts = (probes: readonly Probe[]): Probe[] =>
    probes.filter(({ listener }, at) => probes.findIndex((one) => one.listener === listener) === at);
  const { scheme, authority, port, target } = parseUrl(url);
  if (url.startsWith('/')) return firsts(overHttp).flatMap((plain) => withHost({ ...plain, target }, mainHost(plain)));
  const tls = scheme === 'https';
  const onPort = plains.filter(({ door }) => !door.udp && portOf(door) === (port ?? (tls ? 443 : 80)));
  const chosen = onPort.length ? onPort.slice(0, 1) : firsts(overHttp.filter((plain) => plain.tls === tls));
  return chosen.flatMap((plain) => withHost({ ...plain, target, tls }, authority));
}

/** The name of the site that takes unknown hosts, which is the likeliest to have written the log. */
function mainHost({ listener, headers }: Probe): string {
  const hosts = listener?.kind === 'http' ? listener.sites.find((site) => site.hosts.includes('*'))?.hosts : [];
  return hosts?.find((host) => !host.includes('*')) ?? headers[0]?.[1] ?? '';
}

function probesFor(line: string, plains: readonly Probe[]): Probe[] {
  const [, method = 'GET', url, referer, agent] = LOGGED.exec(line) ?? LISTED.exec(line) ?? [];
  if (!url || method === 'CONNECT' || /[^!-~]/.test(url)) return [];
  const [, v4, v6] = CLIENT.exec(line) ?? [];
  const client = v4 ?? v6 ?? '';
  const logged = (text?: string): string | undefined =>
    text && text !== '-' && /^[ -~]+$/.test(text) ? text : undefined;
  try {
    return aim(url, plains).map((probe) => ({
      ...withHeader(withHeader(probe, 'referer', logged(referer)), 'user-agent', logged(agent)),
      method,
      purpose: 'a replayed request',
      client: canComeFrom(probe, client) ? client : probe.client,
    }));
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** `plains` has the plainest probe for each door. Repeats are sent once. */
export function replayProbes(
  { file, text }: SourceFile,
  plains: readonly Probe[],
): { probes: Probe[]; skipped: number } {
  const probes = new Map<string, Probe>();
  let skipped = 0;
  for (const line of text.split('\n').map((one) => one.trim())) {
    if (!line || line.startsWith('#')) continue;
    const found = probes.size < MOST_REPLAYED ? probesFor(line, plains) : [];
    if (!found.length) skipped++;
    for (const probe of found)
      probes.set(JSON.stringify([probe.door.address, probe.method, probe.target, probe.headers, probe.client]), probe);
  }
  if (!probes.size)
    throw new InputError('no line here is a URL, a path or a log entry that a listener of the configuration takes', {
      file,
    });
  return { probes: [...probes.values()], skipped };
}
