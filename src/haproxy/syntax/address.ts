// The addresses of `bind` and `server` lines.
import { isIpAddress } from '../../model/network.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { fail } from '../problem.js';

export type Endpoint =
  /** A path that starts with `@` is abstract. */
  | { readonly kind: 'unix'; readonly path: string }
  | {
      readonly kind: 'inet';
      /** An IP address without brackets, or a name. Any address is `0.0.0.0` or `::`. */
      readonly host: string;
      /** Left out if none is written. `last` is `first` unless it is a range. */
      readonly ports?: { readonly first: number; readonly last: number };
      /** The port has a sign: it is an offset from the one that the client connected to. */
      readonly relative: boolean;
      readonly quic: boolean;
      readonly family?: 4 | 6;
    };

/** Reads one address, such as `*:80`, `:::443`, `[::1]:8000-8010`, `app:+1000`, `quic4@:443` or `abns@name`. */
export function parseEndpoint(text: string): Endpoint {
  const [, prefix = '', rest = ''] = /^(?:(?:stream\+)?([a-z]+[46]?)@)?(.*)$/s.exec(text) ?? [];
  if (!text || (!rest && !/[46]$/.test(prefix))) fail(SYNTAX.invalid(text, 'an address'));
  if (prefix === 'abns' || prefix === 'abnsz') return { kind: 'unix', path: `@${rest}` };
  if (prefix === 'unix' || prefix === 'uxst' || (!prefix && rest.startsWith('/'))) return { kind: 'unix', path: rest };
  if (!/^(|ip|ipv[46]|(mp)?tcp[46]?|quic[46])$/.test(prefix)) fail(SYNTAX.addressFamily(prefix));

  const family = prefix.endsWith('6') ? 6 : prefix.endsWith('4') ? 4 : undefined;
  const [, written = '', port = ''] = /^\[(.*)\](?::(.*))?$/.exec(rest) ?? /^(.*):(.*)$/.exec(rest) ?? ['', rest];
  const host = ['', '*', '0'].includes(written) ? (family === 6 ? '::' : '0.0.0.0') : written;
  if (!isIpAddress(host) && !/^(?![\d.]+$)\w[\w.-]*$/.test(host)) fail(SYNTAX.invalid(text, 'an address'));
  const endpoint = {
    kind: 'inet',
    host,
    relative: /^[-+]/.test(port),
    quic: prefix.startsWith('quic'),
    family,
  } as const;
  if (!port) return endpoint;

  const [, first, last = first] = /^([-+]?\d+)(?:-(\d+))?$/.exec(port) ?? [];
  const ports = { first: Number(first), last: Number(last) };
  if (!(ports.first > -65536 && ports.first <= ports.last && ports.last < 65536)) fail(SYNTAX.invalid(port, 'a port'));
  return { ...endpoint, ports };
}
