import type { Pool } from '../../model/pool.js';
import { socketAddress } from '../address.js';
import { from } from '../annotation.js';
import { Names } from '../names.js';
import { optionalDuration, type Cluster } from '../resources.js';

/** Makes a cluster of a pool when it is first used, so a pool that nothing reaches is left out. */
export class Clusters {
  readonly all: Cluster[] = [];
  private readonly byPool = new Map<Pool, string>();
  private readonly names = new Names();

  nameOf(pool: Pool): string {
    const known = this.byPool.get(pool);
    if (known) return known;
    const name = this.names.take(pool.name);
    this.byPool.set(pool, name);
    const lb_endpoints = pool.servers.map((server) => ({ endpoint: { address: socketAddress(server.address) } }));
    const load_assignment = { cluster_name: name, endpoints: [{ lb_endpoints }] };
    this.all.push(
      from(pool.origins, `cluster ${name}`, {
        name,
        connect_timeout: optionalDuration(pool.connectTimeoutMs),
        load_assignment,
      }),
    );
    return name;
  }
}
