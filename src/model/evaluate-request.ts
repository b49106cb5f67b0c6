// One actual request, and what each part of the model is for it.
import type { Part } from './expression.js';
import type { Pool } from './pool.js';
import { escapePath, lowerAscii } from './text.js';

/** Names in lower case, in the order of the lines. */
export type HeaderLines = readonly (readonly [name: string, value: string])[];

/** A request as the client sent it, or on a stream listener a connection. */
export interface Request {
  readonly method: string;
  readonly target: string;
  readonly headers: HeaderLines;
  /** Whatever does not follow from the above: `clientAddress`, `localPort`, `sni`, `protocol`. */
  readonly parts: Partial<Record<Part, string>>;
  readonly connection?: Partial<Record<'tlsHello' | 'certificatePresented' | 'certificateValid', boolean>>;
}

export interface Response {
  readonly status: number;
  readonly headers: HeaderLines;
}

/** What lies outside the request. By default every server is up and answers 200, and no file exists. */
export interface World {
  readonly kindOfFile?: (path: string) => 'file' | 'folder' | undefined;
  readonly isDown?: (pool: Pool) => boolean;
  /** To a forwarded request, or to the question of an `ask` step. */
  readonly answer?: (pool: Pool, purpose: 'forward' | 'ask') => Response;
}

export function headerValues(lines: HeaderLines, name: string): string[] {
  return lines.filter(([one]) => one === name).map(([, value]) => value);
}

export function hostNameOf(host: string): string {
  return lowerAscii(host).replace(/:\d*$/, '').replace(/\.$/, '');
}

/** Undefined for a path that climbs above the root or holds a broken escape, which a normalising proxy refuses. */
export function normalisePath(path: string): string | undefined {
  if (/%(?![0-9a-f]{2})|%00/i.test(path)) return undefined;
  // Bytes above ASCII stay escaped, since they need not be UTF-8.
  const decoded = escapePath(path.replaceAll('%', '\0'))
    .replace(/%00([0-9a-f]{2})/gi, (_, hex: string) =>
      hex < '80' ? escapePath(String.fromCharCode(parseInt(hex, 16))) : `%${hex.toUpperCase()}`,
    )
    .split('/');
  const kept: string[] = [];
  for (const segment of decoded) {
    if (segment === '..' && kept.pop() === undefined) return undefined;
    if (segment !== '' && segment !== '.' && segment !== '..') kept.push(segment);
  }
  const endsInFolder = kept.length > 0 && ['', '.', '..'].includes(decoded.at(-1) ?? '');
  return `/${kept.join('/')}${endsInFolder ? '/' : ''}`;
}

export function basicCredentials(request: Request): { user: string; password: string } | undefined {
  const [, encoded] = /^basic +(\S+)/i.exec(headerValues(request.headers, 'authorization')[0] ?? '') ?? [];
  const text = Buffer.from(encoded ?? '', 'base64').toString();
  const colon = text.indexOf(':');
  return colon < 0 ? undefined : { user: text.slice(0, colon), password: text.slice(colon + 1) };
}

/** Undefined for a part that only a running proxy knows. */
export function partOf(request: Request, part: Part): string | undefined {
  const mark = request.target.indexOf('?');
  const [path, suffix] = mark < 0 ? [request.target, ''] : [request.target.slice(0, mark), request.target.slice(mark)];
  const given = request.parts[part];
  if (given !== undefined) return given;
  switch (part) {
    case 'method':
      return request.method;
    case 'protocol':
      return 'HTTP/1.1';
    case 'target':
      return request.target;
    case 'path':
      return path;
    case 'normalPath':
      return normalisePath(path) ?? path;
    case 'query':
      return suffix.slice(1);
    case 'querySuffix':
      return suffix;
    case 'hostName':
      return hostNameOf(headerValues(request.headers, 'host')[0] ?? '');
    case 'peerAddress':
      return request.parts.clientAddress;
    case 'basicUser':
      return basicCredentials(request)?.user ?? '';
    case 'sni':
    case 'alpn':
      return '';
    default:
      return part.startsWith('certificate') && !request.connection?.certificatePresented ? '' : undefined;
  }
}
