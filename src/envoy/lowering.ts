import type { Address } from '../model/pool.js';
import type { Ledger } from '../report/ledger.js';
import type { Clusters } from './cluster/clusters.js';
import type { EnvoyListener, Settings } from './resources.js';

export interface LoweringOptions {
  /** False: native Envoy only. */
  readonly lua: boolean;
  readonly admin?: Address;
}

/** What every part of the lowering shares. */
export interface Lowering {
  readonly options: LoweringOptions;
  readonly ledger: Ledger;
  readonly clusters: Clusters;
  /** Listeners that only Envoy itself can reach. They have no address. */
  readonly innerListeners: EnvoyListener[];
  /** Runtime keys that the bootstrap sets. */
  readonly runtime: Settings;
  /** Further top-level settings of the bootstrap. */
  readonly bootstrap: Settings;
}

/** The runtime key that lifts Envoy's small default limit on the size of a regex. */
export const LARGE_REGEXES = { 're2.max_program_size.error_level': 1_000_000 };
