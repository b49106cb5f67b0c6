// The TLS contexts of a listener, each of which becomes a filter chain.
import { groupBy } from '../../model/collections.js';
import type { Condition } from '../../model/expression.js';
import { keyOf } from '../../model/key.js';
import { ALWAYS } from '../../model/logic.js';
import { test, textMatch } from '../../model/tests.js';
import type { ListenerTls } from '../../model/tls.js';
import { part } from '../../model/values.js';
import { TLS } from '../../report/catalogue/tls.js';
import type { Ledger } from '../../report/ledger.js';
import { from, why } from '../annotation.js';
import { duration, extension, unlessEmpty, type Extension, type Settings } from '../resources.js';
import type { Sharing } from '../sharing.js';
import type { TlsSettings } from './parameters.js';

/** Envoy builds the whole route table once for each chain. */
const MOST_ROUTE_COPIES = 2000;
const FEW_CHAINS = 8;

/** As few contexts as serve the same clients alike, or for a large listener nearly alike. */
export function mergeContexts(given: readonly ListenerTls[], rules: number, ledger: Ledger): ListenerTls[] {
  const exact = merge(given, (tls) => tls.certificates);
  if (exact.length <= FEW_CHAINS || exact.length * rules <= MOST_ROUTE_COPIES) return exact;
  const merged = merge(exact, () => undefined);
  if (merged.length < exact.length) ledger.notice(TLS.mergedContexts());
  return merged;
}

function merge(contexts: readonly ListenerTls[], alsoAlike: (tls: ListenerTls) => unknown): ListenerTls[] {
  const groups = groupBy(contexts, (tls) =>
    keyOf({ ...tls, names: undefined, isDefault: undefined, certificates: alsoAlike(tls) }),
  );
  return [...groups.values()].map((group) => {
    // A client that no certificate names gets the first.
    const lead = group.find((tls) => tls.isDefault) ?? group[0];
    const certificates = new Map([lead, ...group].flatMap((tls) => tls.certificates).map((one) => [keyOf(one), one]));
    const joined = (key: 'ciphers' | 'curves') => ({
      origins: [...new Set(group.flatMap((tls) => tls[key]?.origins ?? []))],
    });
    return {
      ...lead,
      names: group.flatMap((tls) => tls.names),
      certificates: [...certificates.values()],
      ciphers: lead.ciphers && { ...lead.ciphers, ...joined('ciphers') },
      curves: lead.curves && { ...lead.curves, ...joined('curves') },
      origins: [...new Set([lead, ...group].flatMap((tls) => tls.origins))],
    };
  });
}

/** Which context takes which clients, in order: exact names, the longest suffix, the longest prefix, the default. */
export function contextOrder(contexts: readonly ListenerTls[]): { when: Condition; tls: ListenerTls }[] {
  const fallback = contexts.find((tls) => tls.isDefault);
  const named = contexts.flatMap((tls) => tls.names.map((name) => ({ name: name.toLowerCase(), tls })));
  const longest = (isWild: (name: string) => boolean): typeof named =>
    named.filter(({ name }) => isWild(name)).sort((a, b) => b.name.length - a.name.length);
  const wild = [...longest((name) => name.startsWith('*.')), ...longest((name) => name.endsWith('.*'))];
  // The default context needs its names only to win them from another's wildcard.
  const contested = wild.some(({ tls }) => tls !== fallback);
  const matters = ({ tls }: { tls: ListenerTls }): boolean => contested || tls !== fallback;
  const exact = groupBy(
    named.filter((one) => one.name !== '' && !one.name.includes('*') && matters(one)),
    ({ tls }) => tls,
  );
  const onName = (kind: 'equals' | 'prefix' | 'suffix', texts: string[]): Condition =>
    test(part('sni'), textMatch(kind, texts));
  return [
    ...[...exact].map(([tls, names]) => ({
      tls,
      when: onName(
        'equals',
        names.map(({ name }) => name),
      ),
    })),
    ...wild.filter(matters).map(({ name, tls }) => ({
      tls,
      when: name.startsWith('*') ? onName('suffix', [name.slice(1)]) : onName('prefix', [name.slice(0, -1)]),
    })),
    ...(fallback ? [{ tls: fallback, when: ALWAYS }] : []),
  ];
}

export function listenerTls(tls: ListenerTls, settings: TlsSettings, sharing: Sharing): Extension {
  const clients = tls.clientCertificates;
  const asks = clients?.mode === 'ask' || undefined;
  if (tls.certificates.length > 1) settings.ledger.notice(TLS.certificateChoice());
  const validation_context = clients && {
    ...settings.trust(clients),
    // Envoy counts the authority's own certificate too.
    max_verify_depth: clients.maxDepth === undefined ? undefined : Math.min(100, clients.maxDepth + 1),
    trust_chain_verification: asks && 'ACCEPT_UNTRUSTED',
  };
  const context: Settings = {
    common_tls_context: {
      tls_certificates: tls.certificates.map((one) => settings.certificate(one)),
      alpn_protocols: unlessEmpty([...tls.alpn]),
      tls_params: sharing.share('tls_params', settings.parameters(tls, 'listener')),
      validation_context,
    },
    require_client_certificate: clients && clients.mode === 'required',
    session_timeout:
      tls.sessionTimeoutMs === undefined ? undefined : duration(Math.ceil(tls.sessionTimeoutMs / 1000) * 1000),
    disable_stateless_session_resumption: asks ?? (!tls.sessionTickets || undefined),
    disable_stateful_session_resumption: asks,
  };
  if (asks)
    why(context, { disable_stateful_session_resumption: 'a resumed session forgets that its certificate was valid' });
  return from(
    tls.origins,
    undefined,
    extension('envoy.transport_sockets.tls', 'transport_sockets.tls.v3.DownstreamTlsContext', context),
  );
}

/** QUIC fixes the version, the suites and the ALPN. */
export function quicTls(tls: ListenerTls, settings: TlsSettings): Extension {
  const tls_certificates = tls.certificates.map((one) => settings.certificate(one));
  return from(
    tls.origins,
    undefined,
    extension('envoy.transport_sockets.quic', 'transport_sockets.quic.v3.QuicDownstreamTransport', {
      downstream_tls_context: { common_tls_context: { tls_certificates } },
    }),
  );
}
