// How Envoy spells each thing that an expression can read: as a `%…%` command, and in CEL.
import type { HeaderValue, Measure, Part, Value } from '../../model/expression.js';
import { remembering } from '../../model/remember.js';
import { celString } from './escape.js';

/** The namespace of the dynamic metadata that generated Lua writes. */
export const METADATA = 'migrate';

/** Envoy overwrites X-Forwarded-Proto before any filter runs, so the client's own is kept under this name. */
export const CLIENT_PROTO = 'x-client-proto';

export interface Spelling {
  readonly command?: string;
  /** Always a string, never an error. */
  readonly cel?: string;
  /** Of a header: shorter, but an error where it is missing. */
  readonly unguardedCel?: string;
  /** The CEL needs the string functions that only the variables filter has. */
  readonly extended?: boolean;
}

export const metadataCel = (key: string): string => `metadata.filter_metadata['${METADATA}'][${celString(key)}]`;
export const fromMetadata = (key: string): Spelling => ({
  command: `%DYNAMIC_METADATA(${METADATA}:${key})%`,
  cel: metadataCel(key),
});

/** The metadata key under which an `ask` step leaves a header of its answer. */
export const answerKey = ({ name, lines }: HeaderValue): string =>
  `${lines === 'all' ? 'whole_answer' : 'answer'}.${name}`;

export function headerName({ name, of }: HeaderValue): string {
  if (of === 'response') return name;
  return name === 'host' ? ':authority' : name === 'x-forwarded-proto' ? CLIENT_PROTO : name;
}

export const headerMap = ({ of }: HeaderValue): string => (of === 'response' ? 'response.headers' : 'request.headers');

const withoutPort = (address: string): string => `re.extract(${address}, r'^\\[?([0-9a-f.:]*?)\\]?:\\d+$', r'\\1')`;

const PARTS: Readonly<Record<Part, Spelling>> = {
  method: { command: '%REQ(:method)%', cel: 'request.method' },
  scheme: { command: '%REQ(:scheme)%', cel: 'request.scheme' },
  protocol: { command: '%PROTOCOL%', cel: 'request.protocol' },
  target: { command: '%REQ(:path)%', cel: 'request.path' },
  path: { command: '%PATH(NQ:PATH)%', cel: 'request.url_path' },
  normalPath: { command: '%PATH(NQ:PATH)%', cel: 'request.url_path' },
  query: { cel: 'request.query' },
  querySuffix: {
    command: "%CEL(request.path.contains('?') ? '?' : '')%%CEL(request.query)%",
    cel: "re.extract(request.path, r'^[^?]*(.*)', r'\\1')",
  },
  hostName: {
    cel: "(request.host.startsWith('[') ? request.host.split(']')[0] + ']' : (request.host + ':').replace('.:', ':').split(':')[0]).lowerAscii()",
    extended: true,
  },
  clientAddress: { command: '%DOWNSTREAM_REMOTE_ADDRESS_WITHOUT_PORT%', cel: withoutPort('source.address') },
  clientPort: { command: '%DOWNSTREAM_REMOTE_PORT%' },
  peerAddress: { command: '%DOWNSTREAM_DIRECT_REMOTE_ADDRESS_WITHOUT_PORT%' },
  localAddress: { command: '%DOWNSTREAM_LOCAL_ADDRESS_WITHOUT_PORT%', cel: withoutPort('destination.address') },
  localPort: { command: '%DOWNSTREAM_LOCAL_PORT%' },
  sni: { command: '%REQUESTED_SERVER_NAME%', cel: 'connection.requested_server_name' },
  alpn: { cel: "(request.protocol == 'HTTP/2' ? 'h2' : request.protocol == 'HTTP/3' ? 'h3' : 'http/1.1')" },
  tlsVersion: { command: '%DOWNSTREAM_TLS_VERSION%', cel: 'connection.tls_version' },
  tlsCipher: { command: '%DOWNSTREAM_TLS_CIPHER%' },
  certificateSubject: {
    command: '%DOWNSTREAM_PEER_SUBJECT%',
    cel: "(connection.mtls ? connection.subject_peer_certificate : '')",
  },
  certificateIssuer: { command: '%DOWNSTREAM_PEER_ISSUER%' },
  certificateSerial: { command: '%DOWNSTREAM_PEER_SERIAL%' },
  certificateSha1: { command: '%DOWNSTREAM_PEER_FINGERPRINT_1%' },
  certificatePem: { command: '%DOWNSTREAM_PEER_CERT%' },
  basicUser: {},
  requestId: { command: '%UNIQUE_ID%' },
  machineName: { command: '%HOSTNAME%' },
  status: { command: '%RESPONSE_CODE%' },
  upstreamAddress: { command: '%UPSTREAM_REMOTE_ADDRESS%' },
};

/** Parts that CEL has as numbers. */
export const NUMBERS: Partial<Record<Part, string>> = {
  status: 'response.code',
  localPort: 'destination.port',
  clientPort: 'source.port',
};

const MEASURES: Readonly<Record<Measure, string>> = {
  bytesReceived: '%DOWNSTREAM_WIRE_BYTES_RECEIVED%',
  bodyBytesReceived: '%BYTES_RECEIVED%',
  bytesSent: '%DOWNSTREAM_WIRE_BYTES_SENT%',
  bodyBytesSent: '%BYTES_SENT%',
  totalMs: '%DURATION%',
  requestMs: '%REQUEST_DURATION%',
  connectMs: '%COMMON_DURATION(US_CX_BEG:US_CX_END:ms)%',
  firstByteMs: '%RESPONSE_DURATION%',
  upstreamMs: '%COMMON_DURATION(US_TX_BEG:US_RX_END:ms)%',
  // The details of a tunnel say how it was closed.
  upstreamStatus: "%CEL(response.code_details == 'via_upstream' || response.code == 101 ? response.code : '-')%",
  poolName: '%UPSTREAM_CLUSTER%',
  serverName: '%UPSTREAM_HOST_NAME%',
  retries: '%CEL(upstream.request_attempt_count - 1u)%',
  endFlags: '%RESPONSE_FLAGS%',
  connectionId: '%CONNECTION_ID%',
};

/** `normalising`: Lua has put the normal path in `:path`, and the client's own in metadata. */
export function spell(value: Value, normalising: boolean): Spelling {
  switch (value.kind) {
    case 'part':
      return normalising && (value.part === 'path' || value.part === 'target')
        ? fromMetadata(value.part)
        : PARTS[value.part];
    case 'measure':
      return { command: MEASURES[value.measure] };
    case 'time':
      return value.offsetSeconds ? {} : { command: `%START_TIME${value.utc ? '' : '_LOCAL'}(${value.format})%` };
    case 'header':
      return spellHeader(value);
    default:
      return {};
  }
}

const spellHeader = remembering((value: HeaderValue): Spelling => {
  if (value.of === 'answer') return fromMetadata(answerKey(value));
  const [name, map] = [headerName(value), headerMap(value)];
  if (name === ':authority') return { command: '%REQ(:authority)%', cel: 'request.host' };
  const command = /^[\w.-]+$/.test(name) ? `%${value.of === 'response' ? 'RESP' : 'REQ'}(${name})%` : undefined;
  // Envoy itself joins the lines of the headers that it knows; for others, the command gives only the first.
  const unguardedCel = `${map}[${celString(name)}]`;
  return {
    command: isOneLine(value) ? command : undefined,
    cel: `(${celString(name)} in ${map} ? ${unguardedCel} : '')`,
    unguardedCel,
  };
});

const JOINED =
  /^(x-forwarded-(for|host|port)|x-client-proto|x-request-id|user-agent|content-(type|length)|upgrade|via|cookie)$/;

/** Whether one line is all that there is to read of the header. */
export const isOneLine = (value: HeaderValue): boolean => value.lines === 'first' || JOINED.test(headerName(value));
