import type { Listener } from '../model/proxy.js';
import type { Rules } from '../model/rule.js';
import { socketAddress } from './address.js';
import { from } from './annotation.js';
import { lowerHttp } from './http/manager.js';
import type { Lowering } from './lowering.js';
import { unlessEmpty, type EnvoyListener } from './resources.js';

export function lowerListener(listener: Listener<Rules>, lowering: Lowering): EnvoyListener[] {
  const [address, ...others] = listener.addresses.map(socketAddress);
  if (!address || listener.kind !== 'http') return [];
  const { name } = listener;
  const additional_addresses = unlessEmpty(others.map((other) => ({ address: other })));
  return [
    from(listener.origins, `listener ${name}`, {
      name,
      address,
      additional_addresses,
      filter_chains: [{ filters: lowerHttp(listener, lowering) }],
    }),
  ];
}
