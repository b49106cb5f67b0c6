// A URL and curl's options as a request to one listener.
import { InputError } from '../input/error.js';
import { isWildcard } from '../model/address.js';
import { hostNameOf, type HeaderLines, type Request } from '../model/evaluate-request.js';
import { isIpAddress } from '../model/network.js';
import type { FlatProxy, Listener } from '../model/proxy.js';
import type { Rules } from '../model/rule.js';

export interface Question {
  /** `http`, `https`, `tcp`, `tls` or `udp`. With no scheme it is `http`, and a bare path goes to `localhost`. */
  readonly url: string;
  readonly method?: string;
  /** A list may repeat a name. */
  readonly headers?: Readonly<Record<string, string>> | HeaderLines;
  /** The client's IP address. */
  readonly client?: string;
}

/** From a range that is set aside for documentation, so no real allow list holds it. */
const SOME_CLIENT = '203.0.113.10';

const DEFAULT_PORTS: Readonly<Record<string, number>> = { http: 80, https: 443, tls: 443 };

interface Destination {
  readonly scheme: string;
  readonly authority: string;
  readonly name: string;
  readonly port?: number;
  readonly target: string;
}

/** Not with the URL class, which would resolve dots and change escapes: the proxy gets the path as it is written. */
export function parseUrl(url: string): Destination {
  const [, given = 'http', written = '', rest = ''] = /^(?:([a-z]+):\/\/)?([^/?#]*)([^#]*)/i.exec(url) ?? [];
  const [scheme, authority] = [given.toLowerCase(), written || 'localhost'];
  const [, host, port] = /^(\[[0-9a-f:.]+\]|[^\s:@[\]]+)(?::(\d+))?$/i.exec(authority) ?? [];
  if (!url || !host || Number(port) > 65535 || /\s/.test(rest) || !/^(https?|tcp|tls|udp)$/.test(scheme))
    throw new InputError(`"${url}" is not a URL: write http://HOST[:PORT]/PATH, or https://, tcp://, tls:// or udp://`);
  const name = hostNameOf(host).replace(/^\[|\]$/g, '');
  return { scheme, authority, name, port: port ? Number(port) : undefined, target: rest.replace(/^(?!\/)/, '/') };
}

function schemeOf(listener: Listener<Rules>): string {
  if (listener.kind === 'http') return listener.tls.length ? 'https' : 'http';
  return listener.tls.length ? 'tls' : listener.kind;
}

/** A URL with no port means the scheme's usual one, or else the only one on which that scheme is served. */
function findListener(proxy: FlatProxy, { scheme, name, port }: Destination) {
  const bound = proxy.listeners.flatMap((listener) =>
    listener.addresses.flatMap((address) => (address.kind === 'inet' ? [{ ...address, listener }] : [])),
  );
  const speaking = bound.filter(({ listener }) =>
    listener.kind === 'tcp' && !listener.tls.length
      ? scheme !== 'udp'
      : schemeOf(listener) === scheme || (listener.kind === 'tcp' && scheme === 'https'),
  );
  let found = speaking.filter((one) => one.port === (port ?? DEFAULT_PORTS[scheme]));
  const exact = speaking.filter(({ listener }) => schemeOf(listener) === scheme);
  if (!found.length && port === undefined && new Set(exact.map((one) => one.port)).size === 1) found = exact;
  const chosen = found.find(({ host }) => host === name) ?? found.find(({ host }) => isWildcard(host)) ?? found[0];
  if (chosen) return chosen;
  const offered = [...new Set(bound.map((one) => `${schemeOf(one.listener)} on port ${one.port}`))];
  throw new InputError(
    `nothing listens for ${scheme} on port ${port ?? DEFAULT_PORTS[scheme] ?? '(none given)'}; ` +
      (offered.length ? `there is ${offered.slice(0, 12).join(', ')}` : 'the configuration has no listener on a port'),
  );
}

export function requestFor(proxy: FlatProxy, question: Question): { listener: Listener<Rules>; request: Request } {
  const destination = parseUrl(question.url);
  const { listener, host, port } = findListener(proxy, destination);
  const { method = 'GET', client = SOME_CLIENT, headers: given = [] } = question;
  if (!isIpAddress(client)) throw new InputError(`the client "${client}" is not an IP address`);
  const lines = (Array.isArray(given) ? (given as HeaderLines) : Object.entries(given)).map(
    ([name, value]): [string, string] => [name.toLowerCase(), String(value)],
  );
  const tlsHello = destination.scheme === 'https' || destination.scheme === 'tls';
  const numeric = isIpAddress(destination.name);
  const request: Request = {
    method,
    target: destination.target,
    headers: lines.some(([name]) => name === 'host') ? lines : [['host', destination.authority], ...lines],
    parts: {
      clientAddress: client,
      localAddress: numeric ? destination.name : isWildcard(host) ? undefined : host,
      localPort: String(port),
      sni: tlsHello && !numeric ? destination.name : '',
    },
    connection: { tlsHello },
  };
  return { listener, request };
}
