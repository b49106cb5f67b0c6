// nginx's own variables.
import type { Condition, Measure, Part, Value } from '../../model/expression.js';
import { not } from '../../model/logic.js';
import { equals, matches, present } from '../../model/tests.js';
import { capture, choice, concat, convert, EMPTY, header, literal, pair, part } from '../../model/values.js';
import * as state from './state.js';

export interface BuiltIn {
  readonly value: Value;
  /** How Envoy's text differs. */
  readonly differs?: string;
}

export const PRESENTED: Condition = { kind: 'connection', fact: 'certificatePresented' };
export const VALID: Condition = { kind: 'connection', fact: 'certificateValid' };

const PARTS: Readonly<Record<string, Part>> = {
  scheme: 'scheme',
  host: 'hostName',
  request_uri: 'target',
  remote_port: 'clientPort',
  remote_user: 'basicUser',
  realip_remote_addr: 'peerAddress',
  proxy_protocol_addr: 'clientAddress',
  proxy_protocol_port: 'clientPort',
  proxy_protocol_server_addr: 'localAddress',
  proxy_protocol_server_port: 'localPort',
  server_addr: 'localAddress',
  hostname: 'machineName',
  status: 'status',
  upstream_addr: 'upstreamAddress',
  ssl_server_name: 'sni',

  ssl_alpn_protocol: 'alpn',
  ssl_protocol: 'tlsVersion',
  ssl_cipher: 'tlsCipher',
  ssl_client_s_dn: 'certificateSubject',
  ssl_client_i_dn: 'certificateIssuer',
  ssl_client_fingerprint: 'certificateSha1',
  ssl_client_escaped_cert: 'certificatePem',
};

const MEASURES: Readonly<Record<string, Measure>> = {
  bytes_sent: 'bytesSent',
  body_bytes_sent: 'bodyBytesSent',
  bytes_received: 'bytesReceived',
  request_length: 'bytesReceived',
  upstream_response_length: 'bodyBytesSent',
  upstream_status: 'upstreamStatus',
  connection: 'connectionId',
  request_time: 'totalMs',
  session_time: 'totalMs',
  upstream_response_time: 'upstreamMs',
  upstream_connect_time: 'connectMs',
  upstream_header_time: 'firstByteMs',
};

const time = (format: string, utc = false): Value => ({ kind: 'time', format, utc, offsetSeconds: 0 });
const onOff = (when: Condition, text: string): Value => choice(when, literal(text), EMPTY);
const isProtocol = (name: string): Condition => equals(part('protocol'), name);
const forwardedFor = (): Value & { kind: 'header' } => header('x-forwarded-for', 'request', 'all');

const PORT = { source: ':(\\d+)$', ignoreCase: false };

const OTHERS: Readonly<Record<string, () => Value>> = {
  uri: () => convert(state.URI, { kind: 'urlDecode' }),
  document_uri: () => convert(state.URI, { kind: 'urlDecode' }),
  args: () => state.ARGS,
  query_string: () => state.ARGS,
  is_args: () => onOff(not(equals(state.ARGS, '')), '?'),
  request_method: () => state.METHOD,
  remote_addr: () => state.REMOTE_ADDRESS,
  binary_remote_addr: () => state.REMOTE_ADDRESS,
  server_name: () => state.SERVER_NAME,
  server_port: () => state.SERVER_PORT,
  document_root: () => state.DOCUMENT_ROOT,
  realpath_root: () => state.DOCUMENT_ROOT,
  request_filename: () => state.FILE_NAME,
  proxy_host: () => state.PROXY_HOST,
  proxy_port: () => state.PROXY_PORT,
  invalid_referer: () => state.INVALID_REFERER,
  request_port: () => capture(header('host'), PORT, 1),
  is_request_port: () => onOff(matches(header('host'), PORT), ':'),
  https: () => onOff(equals(part('scheme'), 'https'), 'on'),
  http2: () =>
    choice(isProtocol('HTTP/2'), choice(equals(part('scheme'), 'https'), literal('h2'), literal('h2c')), EMPTY),
  http3: () => onOff(isProtocol('HTTP/3'), 'h3'),
  content_type: () => header('content-type'),
  content_length: () => header('content-length'),
  proxy_add_x_forwarded_for: () =>
    concat(choice(present(forwardedFor()), concat(forwardedFor(), ', '), EMPTY), state.REMOTE_ADDRESS),
  ssl_client_serial: () => convert(part('certificateSerial'), { kind: 'upper' }),
  ssl_client_verify: () =>
    choice(
      equals(part('scheme'), 'https'),
      choice(PRESENTED, choice(VALID, literal('SUCCESS'), literal('FAILED:certificate not trusted')), literal('NONE')),
      EMPTY,
    ),
  ssl_early_data: () => EMPTY,
  time_local: () => time('%d/%b/%Y:%H:%M:%S %z'),
  time_iso8601: () => time('%Y-%m-%dT%H:%M:%S%Ez'),
  msec: () => time('%s.%3f', true),
  date_gmt: () => time('%A, %d-%b-%Y %H:%M:%S GMT', true),
  date_local: () => time('%A, %d-%b-%Y %H:%M:%S %Z'),
};

const own = <Entry>(table: Readonly<Record<string, Entry>>, name: string): Entry | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

/** A configuration pays for the finer points of a variable only if it can meet them. */
export interface Circumstances {
  /** Headers with an underscore in their name reach the variables too. */
  readonly underscores?: boolean;
  readonly multiplexes?: boolean;
  readonly isStream?: boolean;
}

function ofStream(name: string): BuiltIn | undefined {
  const preread = (value: Value): Value => choice(state.isRaised(state.PREREADS), value, EMPTY);
  switch (name) {
    case 'protocol':
      return { value: state.TRANSPORT };
    case 'ssl_preread_server_name':
      return { value: preread(part('sni')) };
    case 'ssl_preread_alpn_protocols':
      return { value: preread(part('alpn')) };
    case 'ssl_preread_protocol': {
      const value = preread(onOff({ kind: 'connection', fact: 'tlsHello' }, 'TLSv1.3'));
      return { value, differs: 'it is TLSv1.3 for every TLS client' };
    }
    default:
      return undefined;
  }
}

export function builtIn(
  name: string,
  { underscores = false, multiplexes, isStream }: Circumstances = {},
): BuiltIn | undefined {
  const special = isStream ? ofStream(name) : undefined;
  if (special) return special;
  if (name === 'server_protocol' || name === 'request') {
    const protocol = concat(
      part('protocol'),
      multiplexes ? onOff(equals(part('protocol'), 'HTTP/2', 'HTTP/3'), '.0') : '',
    );
    return { value: name === 'request' ? concat(part('method'), ' ', part('target'), ' ', protocol) : protocol };
  }
  if (name === 'request_id') return { value: part('requestId'), differs: 'it is a UUID, with dashes' };
  if (name === 'upstream_cache_status') return { value: EMPTY, differs: 'it is empty, since nothing is cached' };
  const [isPart, measure] = [own(PARTS, name), own(MEASURES, name)];
  const value = isPart
    ? part(isPart)
    : measure
      ? ({ kind: 'measure', measure, inSeconds: measure.endsWith('Ms') || undefined } as const)
      : (own(OTHERS, name)?.() ?? byPrefix(name, underscores));
  const mayBeAbsent = value && !isStream && name.startsWith('proxy_protocol_');
  return value && { value: mayBeAbsent ? choice(state.isRaised(state.HAS_PROXY_HEADER), value, EMPTY) : value };
}

/** Names that no client spells with underscores. */
const STANDARD = /^(user|accept|content|cache|if|sec|access|x_forwarded|x_real|x_requested)_/;

function byPrefix(variable: string, underscores: boolean): Value | undefined {
  const [, family, name = ''] = /^(http|sent_http|upstream_http|upstream_cookie|cookie|arg)_(.+)$/.exec(variable) ?? [];
  const dashed = name.replaceAll('_', '-');
  const first = { name, ignoreCase: true, pick: 'first' } as const;
  switch (family) {
    case 'http': {
      const usual = header(dashed, 'request', /^(cookie|x-forwarded-for)$/.test(dashed) ? 'all' : 'first');
      return underscores && dashed !== name && !STANDARD.test(name)
        ? choice(present(usual), usual, header(name))
        : usual;
    }
    case 'sent_http':
    case 'upstream_http':
      return header(dashed, 'response');
    case 'upstream_cookie':
      return capture(
        header('set-cookie', 'response', 'all'),
        { source: `(?:^|,)${name}=([^;,]*)`, ignoreCase: true },
        1,
      );
    case 'cookie':
      return pair(header('cookie', 'request', 'all'), { ...first, separators: '; ' });
    case 'arg':
      return pair(state.ARGS, { ...first, separators: '&' });
    default:
      return undefined;
  }
}
