// How Lua reads each part of a request.
import type { HeaderValue, Part, Value } from '../../model/expression.js';
import { answerKey, headerName } from '../expression/leaves.js';
import { HANDLE, type Script } from './script.js';
import { call, Inexpressible, join, method, name, orEmpty, quoted, type Code } from './syntax.js';

const TLS: Partial<Record<Part, string>> = {
  tlsVersion: 'tlsVersion',
  tlsCipher: 'ciphersuiteString',
  certificateSubject: 'subjectPeerCertificate',
  certificateIssuer: 'issuerPeerCertificate',
  certificateSerial: 'serialNumberPeerCertificate',
  certificatePem: 'urlEncodedPemEncodedPeerCertificate',
};

const ADDRESSES: Partial<Record<Part, string>> = {
  clientAddress: 'downstreamRemoteAddress',
  clientPort: 'downstreamRemoteAddress',
  peerAddress: 'downstreamDirectRemoteAddress',
  localAddress: 'downstreamLocalAddress',
  localPort: 'downstreamLocalAddress',
};

const info = (detail: string): Code => name(`handle:streamInfo():${detail}()`);

export const allLines = (value: HeaderValue): Code =>
  method(name('handle:headers()'), 'get', quoted(headerName(value)));

export function readHeader(value: HeaderValue, script: Script): Code {
  if (value.of === 'answer') return script.call('saved', HANDLE, quoted(answerKey(value)));
  return value.lines === 'all' ? orEmpty(allLines(value)) : script.call('header', HANDLE, quoted(headerName(value)));
}

/** `normalising`: the normal path is in `:path`, and the client's own in metadata. */
export function readPart(part: Part, normalising: boolean, script: Script): Code {
  const header = (wanted: string): Code => script.call('header', HANDLE, quoted(wanted));
  const [detail, address] = [TLS[part], ADDRESSES[part]];
  if (detail) return script.call('tls', HANDLE, quoted(detail));
  if (address && part.endsWith('Port')) return orEmpty(method(info(address), 'match', quoted(':(%d+)$')));
  if (address) return script.call('without_port', info(address));
  if (normalising && (part === 'path' || part === 'target')) return script.call('saved', HANDLE, quoted(part));
  switch (part) {
    case 'method':
    case 'scheme':
    case 'status':
      return header(`:${part}`);
    case 'target':
      return header(':path');
    case 'path':
    case 'normalPath':
      return method(header(':path'), 'match', quoted('^[^?]*'));
    case 'query':
      return orEmpty(method(header(':path'), 'match', quoted('%?(.*)')));
    case 'querySuffix':
      return orEmpty(method(header(':path'), 'match', quoted('%?.*')));
    case 'hostName':
      return script.call('host_name', HANDLE);
    case 'protocol':
      return info('protocol');
    case 'alpn':
      return join('or', [
        name(`({ ["HTTP/2"] = "h2", ["HTTP/3"] = "h3" })[${info('protocol').text}]`),
        quoted('http/1.1'),
      ]);
    case 'sni':
      return method(info('requestedServerName'), 'lower');
    case 'basicUser':
      return orEmpty(script.call('credentials', HANDLE));
    case 'requestId':
      return script.call('random_id');
    case 'machineName':
      return script.constant(
        'machine',
        method(script.call('read_file', quoted('/proc/sys/kernel/hostname')), 'match', quoted('%S*')).text,
      );
    default:
      throw new Inexpressible();
  }
}

/** Lua has no time of the request's start, so this is the time at which it runs. */
export function readTime({ format, utc, offsetSeconds }: Extract<Value, { kind: 'time' }>): Code {
  const seconds = name(
    `os.time()${offsetSeconds ? ` ${offsetSeconds < 0 ? '-' : '+'} ${Math.abs(offsetSeconds)}` : ''}`,
  );
  const pieces = format.match(/%3f|%s|(?:%(?!3f|s).?|[^%])+/gs) ?? [''];
  return join(
    '..',
    pieces.map((piece) => {
      if (piece === '%s') return call('tostring', seconds);
      if (piece === '%3f') return method(quoted('%03d'), 'format', name('handle:timestamp() % 1000'));
      return call('os.date', quoted(`${utc ? '!' : ''}${piece}`), seconds);
    }),
  );
}
