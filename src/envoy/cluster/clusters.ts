import { entryOf } from '../../model/collections.js';
import type { Pool } from '../../model/pool.js';
import type { Ledger } from '../../report/ledger.js';
import { Names } from '../names.js';
import type { Cluster } from '../resources.js';
import { Sharing } from '../sharing.js';
import { TlsSettings } from '../tls/parameters.js';
import { lowerPool } from './cluster.js';
import type { Usage } from './subsets.js';

interface Entry {
  readonly name: string;
  readonly usage: Usage;
  /** Changes the finished cluster. */
  refine?: (cluster: Cluster) => Cluster;
}

/** Makes a cluster of each pool that is used, so a pool that nothing reaches is left out. */
export class Clusters {
  readonly tls: TlsSettings;
  private readonly entries = new Map<Pool, Entry>();
  private readonly variants = new Map<Pool | undefined, Map<string, Pool>>();
  private readonly others: Cluster[] = [];
  private readonly names = new Names();

  constructor(ledger: Ledger) {
    this.tls = new TlsSettings(ledger);
  }

  nameOf(pool: Pool): string {
    return this.entryOf(pool).name;
  }

  usageOf(pool: Pool): Usage {
    return this.entryOf(pool).usage;
  }

  /** Adds a cluster that stands for no pool, under a free name near the wanted one, and returns that name. */
  add(wanted: string, make: (name: string) => Cluster): string {
    const name = this.names.take(wanted);
    this.others.push(make(name));
    return name;
  }

  refine(pool: Pool, change: (cluster: Cluster) => Cluster): void {
    this.entryOf(pool).refine = change;
  }

  /** A pool that the lowering makes, from another or from none, and that is the same object for every listener that asks. */
  variant(pool: Pool | undefined, key: string, derive: () => Pool): Pool {
    return entryOf(
      entryOf(this.variants, pool, () => new Map<string, Pool>()),
      key,
      derive,
    );
  }

  /** To be read once the routes are made, since a cluster has only what they need of it. */
  get all(): Cluster[] {
    const sharing = new Sharing();
    const ofPools = [...this.entries].map(([pool, { name, usage, refine }]) => {
      const cluster = lowerPool(name, pool, usage, this.tls, sharing);
      return refine?.(cluster) ?? cluster;
    });
    return [...ofPools, ...this.others];
  }

  private entryOf(pool: Pool): Entry {
    return entryOf(this.entries, pool, () => ({
      name: this.names.take(pool.name),
      usage: { retries: false, logsServers: false, preferred: new Set<string>() },
    }));
  }
}
