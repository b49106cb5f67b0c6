import type { FlatProxy } from '../model/proxy.js';
import type { Ledger } from '../report/ledger.js';
import { socketAddress } from './address.js';
import { Clusters } from './cluster/clusters.js';
import { limitConnections, lowerListener } from './listener.js';
import type { Lowering, LoweringOptions } from './lowering.js';
import { Names } from './names.js';
import { unlessEmpty, type Bootstrap } from './resources.js';

export function lower(proxy: FlatProxy, options: LoweringOptions, ledger: Ledger): Bootstrap {
  const lowering: Lowering = {
    options,
    ledger,
    clusters: new Clusters(ledger),
    innerListeners: [],
    runtime: {},
    bootstrap: {},
  };
  const names = new Names();
  const listeners = proxy.listeners.flatMap((listener) =>
    lowerListener({ ...listener, name: names.take(listener.name) }, lowering),
  );
  for (const pool of proxy.standby ?? []) lowering.clusters.nameOf(pool);
  limitConnections(proxy.process, lowering);
  const { runtime } = lowering;
  return {
    static_resources: {
      listeners: [...listeners, ...lowering.innerListeners],
      clusters: unlessEmpty(lowering.clusters.all),
    },
    admin: options.admin && { address: socketAddress(options.admin) },
    layered_runtime: Object.keys(runtime).length ? { layers: [{ name: 'static', static_layer: runtime }] } : undefined,
    ...lowering.bootstrap,
  };
}
