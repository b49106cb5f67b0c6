import type { Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { isIpAddress } from '../../model/network.js';
import type { Pool } from '../../model/pool.js';
import { equals } from '../../model/tests.js';
import type { UpstreamTls } from '../../model/tls.js';
import { choice, isEmpty, literal } from '../../model/values.js';
import { TLS } from '../../report/catalogue/tls.js';
import type { Ledger } from '../../report/ledger.js';
import { stateValue } from '../filter-state.js';
import { extension, unlessEmpty, type Extension, type Settings } from '../resources.js';
import type { TlsSettings } from './parameters.js';

const textOf = (value: Value | undefined): string | undefined =>
  value?.kind === 'literal' && !isEmpty(value) ? value.text : undefined;
const isComputed = (value: Value | undefined): value is Value => value !== undefined && value.kind !== 'literal';

export function upstreamTls(tls: UpstreamTls, alpn: readonly string[], settings: TlsSettings): Extension {
  const name = textOf(tls.verify?.name);
  if (tls.verify?.name) settings.ledger.notice(TLS.commonNameIgnored());
  const names: Settings[] | undefined =
    name === undefined ? undefined : [{ san_type: isIpAddress(name) ? 'IP_ADDRESS' : 'DNS', matcher: { exact: name } }];
  return extension('envoy.transport_sockets.tls', 'transport_sockets.tls.v3.UpstreamTlsContext', {
    sni: textOf(tls.sni),
    common_tls_context: {
      tls_params: settings.parameters(tls, 'upstream'),
      alpn_protocols: unlessEmpty([...alpn]),
      tls_certificates: tls.certificate && [settings.certificate(tls.certificate)],
      validation_context: tls.verify && { ...settings.trust(tls.verify), match_typed_subject_alt_names: names },
    },
  });
}

/** A name that differs from one request to the next, and the key of filter state in which Envoy looks for it. */
export interface ComputedName {
  readonly key: string;
  readonly value: Value;
  /** Without it, a certificate for any name would pass. */
  readonly guards: boolean;
  readonly tls: UpstreamTls;
  /** Whether all servers ask for it. Filter state cannot tell them apart. */
  readonly uniform: boolean;
}

export function computedNames(pool: Pool): ComputedName[] {
  if (!pool.dynamic?.tls && !pool.servers.some(({ tls }) => tls)) return [];
  const all = [pool.dynamic?.tls, ...pool.servers.map((server) => server.tls)].filter((tls) => tls !== undefined);
  const find = (key: string, guards: boolean, read: (tls: UpstreamTls) => Value | undefined): ComputedName[] => {
    const tls = all.find((one) => isComputed(read(one)));
    const value = tls && read(tls);
    if (!tls || !value) return [];
    // With no name to look for, Envoy would take any.
    const sure = guards ? choice(equals(value, ''), literal('invalid'), value) : value;
    return [{ key, value: sure, guards, tls, uniform: all.every((one) => same(read(one), value)) }];
  };
  return [
    ...find('envoy.network.upstream_server_name', false, (tls) => tls.sni),
    ...find('envoy.network.upstream_subject_alt_names', true, (tls) => tls.verify?.name),
  ];
}

/** Filter state that gives the cluster its computed names. Left out if one that guards cannot be had. */
export function nameState(
  pool: Pool,
  format: (value: Value) => string | undefined,
  ledger: Ledger,
): Settings[] | undefined {
  const state: Settings[] = [];
  for (const { key, value, guards, tls, uniform } of computedNames(pool)) {
    const written = format(value);
    if (written === undefined) ledger.note(tls.origins.slice(0, 1), TLS.uncomputedName(guards));
    else state.push(stateValue(key, written));
    if (written === undefined && guards) return undefined;
    if (!uniform) ledger.note(tls.origins.slice(0, 1), TLS.sharedName());
  }
  return state;
}
