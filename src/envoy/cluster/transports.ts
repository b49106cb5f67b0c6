// How a cluster connects to its servers: in clear or by TLS, with or without a PROXY protocol header.
import { commonest, groupBy } from '../../model/collections.js';
import { keyOf } from '../../model/key.js';
import type { Pool, Server } from '../../model/pool.js';
import { CLUSTERS } from '../../report/catalogue/clusters.js';
import { from } from '../annotation.js';
import { extension, type Extension, type Settings } from '../resources.js';
import type { Sharing } from '../sharing.js';
import type { TlsSettings } from '../tls/parameters.js';
import { upstreamTls } from '../tls/upstream.js';

type Transport = Pick<Server, 'tls' | 'proxyProtocol'>;

export interface Transports {
  readonly settings: Settings;
  /** The label that picks the server's transport, unless it has the cluster's own. */
  labelOf(server: Server): string | undefined;
  /** The same for health checks that connect otherwise than requests do. */
  readonly checkLabel?: string;
}

const IN_CLEAR: Transports = { settings: {}, labelOf: () => undefined };

const identify = ({ tls, proxyProtocol }: Transport): string => keyOf({ tls, proxyProtocol });

const checkTransport = ({ check, tls, proxyProtocol, origins }: Server): Transport => ({
  tls: check?.tls ? (tls ?? { alpn: [], origins }) : undefined,
  proxyProtocol: check?.proxyProtocol ? (proxyProtocol ?? 1) : undefined,
});

export function transportsOf(pool: Pool, tlsSettings: TlsSettings, sharing: Sharing): Transports {
  const servers: readonly Transport[] = pool.dynamic ? [pool.dynamic] : pool.servers;
  const forChecks = commonCheckTransport(pool, tlsSettings);
  if (!forChecks && !servers.some(({ tls, proxyProtocol }) => tls ?? proxyProtocol)) return IN_CLEAR;
  const kinds = groupBy([...servers, ...(forChecks ? [forChecks] : [])], identify);
  const main = commonest(servers.map(identify));
  const others = [...kinds.keys()].filter((key) => key !== main || (forChecks && key === identify(forChecks)));
  const label = (key: string): string => `transport_${others.indexOf(key) + 1}`;
  const socket = (key: string | undefined): Extension | undefined => {
    // All are made, so that each server's own line hears of what its TLS settings lose.
    const alike = kinds.get(key ?? '')?.map((transport) => transportSocket(transport, pool, tlsSettings));
    return sharing.share('transport', alike?.[0]);
  };
  const matches = others.map((key) => ({
    name: label(key),
    match: { transport: label(key) },
    transport_socket: socket(key) ?? clearText(),
  }));
  return {
    settings: { transport_socket: socket(main), transport_socket_matches: matches.length ? matches : undefined },
    labelOf: (server) => (identify(server) === main ? undefined : label(identify(server))),
    checkLabel: forChecks && label(identify(forChecks)),
  };
}

/** A check has one transport for all servers, or else each server's own. */
function commonCheckTransport(pool: Pool, { ledger }: TlsSettings): Transport | undefined {
  const checked = pool.check ? pool.servers.filter(({ check }) => check) : [];
  const odd = checked.filter((server) => identify(checkTransport(server)) !== identify(server));
  if (!odd[0]) return undefined;
  if (new Set(checked.map((server) => identify(checkTransport(server)))).size === 1) return checkTransport(odd[0]);
  for (const { origins } of odd) ledger.note(origins.slice(0, 1), CLUSTERS.checkTransport());
  return undefined;
}

const clearText = (): Extension =>
  extension('envoy.transport_sockets.raw_buffer', 'transport_sockets.raw_buffer.v3.RawBuffer');

function transportSocket({ tls, proxyProtocol }: Transport, pool: Pool, settings: TlsSettings): Extension | undefined {
  // For HTTP, the cluster's protocol decides what is offered; an offer of anything else could only break it.
  const inner = tls && from(tls.origins, undefined, upstreamTls(tls, pool.protocol ? [] : tls.alpn, settings));
  if (!proxyProtocol) return inner;
  return extension(
    'envoy.transport_sockets.upstream_proxy_protocol',
    'transport_sockets.proxy_protocol.v3.ProxyProtocolUpstreamTransport',
    {
      config: { version: `V${proxyProtocol}` },
      transport_socket: inner ?? clearText(),
    },
  );
}
