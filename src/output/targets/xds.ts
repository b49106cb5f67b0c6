// Splits a bootstrap into the files that Envoy watches.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { LARGE_REGEXES } from '../../envoy/lowering.js';
import { Names } from '../../envoy/names.js';
import { withRuntimeValues } from '../../envoy/operation.js';
import { typed, type Cluster, type EnvoyListener, type Settings } from '../../envoy/resources.js';
import { shellWord } from '../../report/words.js';
import { portableNames } from '../config.js';
import { isSettings, mapSettings } from '../settings.js';
import type { OutputFile } from '../write.js';
import { writeYaml } from '../yaml.js';
import { BOOTSTRAP_FILE, concurrency, withShareIn, type Subject } from './files.js';
import { RUNTIME_FOLDER } from './plan.js';

export const HEADING = 'Written by envoy-migrate, and replaced when it translates into this folder again.';

/** Each watched file costs an inotify instance, of which a user has 128 by default. Envoy aborts without one. */
const MOST_WATCHED = 40;
/** A listener that changes keeps its open connections for this long. */
const DRAIN_SECONDS = 7 * 24 * 3600;

const TYPES = {
  listener: 'envoy.config.listener.v3.Listener',
  cluster: 'envoy.config.cluster.v3.Cluster',
  routes: 'envoy.config.route.v3.RouteConfiguration',
  endpoints: 'envoy.config.endpoint.v3.ClusterLoadAssignment',
  certificates: 'transport_sockets.tls.v3.Secret',
} as const;

export const PART_FOLDERS = ['routes', 'endpoints', 'certificates'] as const;

export interface Part extends OutputFile {
  readonly folder: (typeof PART_FOLDERS)[number];
  /** The files that it names, without which its listener would refuse every handshake. */
  readonly reads: readonly string[];
}

export interface Layout {
  readonly bootstrap: OutputFile;
  readonly listeners: OutputFile;
  readonly clusters: readonly Cluster[];
  readonly clustersFile: (clusters: readonly Cluster[]) => OutputFile;
  readonly parts: readonly Part[];
}

const fingerprint = (node: unknown): string =>
  createHash('sha256').update(JSON.stringify(node)).digest('hex').slice(0, 8);

type ResourceFile = (path: string, type: string, resources: readonly Settings[]) => OutputFile;

const resourceFiles =
  (nameOf: (file: string) => string): ResourceFile =>
  (path, type, resources) => ({
    path,
    content: writeYaml({ resources: resources.map((one) => typed(type, one)) }, [HEADING], nameOf).text,
  });

/** Collects the files of single resources, and gives the source from which Envoy reads each. */
class Parts {
  readonly all = new Map<string, Part>();

  constructor(
    private readonly root: string,
    private readonly resourceFile: ResourceFile,
  ) {}

  add(folder: Part['folder'], name: string, resource: Settings, reads: readonly string[] = []): { path: string } {
    const path = join(this.root, folder, `${name}.yaml`);
    if (!this.all.has(path))
      this.all.set(path, { ...this.resourceFile(path, TYPES[folder], [resource]), folder, reads });
    return { path };
  }
}

/** A part is named for the settings around it, so that an older listener or cluster never reads a newer one's. */
const partName = (name: unknown, surroundings: unknown): string =>
  `${new Names().take(String(name))}-${fingerprint(surroundings)}`;

export function xdsLayout(subject: Subject): Layout {
  const { folder, name } = subject.target;
  // Envoy checks a regex's size against the limit with which it started.
  const limits = withRuntimeValues(subject.bootstrap, LARGE_REGEXES);
  const { static_resources, ...settings } = withShareIn(`${join(folder, RUNTIME_FOLDER)}/`, limits);
  const { listeners: inline, clusters: given = [], ...otherResources } = static_resources;
  const nameOf = portableNames(subject.report);
  const resourceFile = resourceFiles(nameOf);
  const parts = new Parts(folder, resourceFile);

  // What the bootstrap itself names, such as a sink's cluster, must be there before any file is read.
  const mentions = JSON.stringify(settings);
  const isStatic = (cluster: Cluster): boolean =>
    mentions.includes(`"cluster_name":${JSON.stringify(cluster.name)}`) ||
    mentions.includes(`cluster":${JSON.stringify(cluster.name)}`);
  const secured = watchCertificates({ listeners: inline, clusters: given.filter((one) => !isStatic(one)) }, parts);
  const listeners = watchRoutes(secured.listeners, parts);
  const clusters = watchEndpoints(secured.clusters, parts);

  const [listenersPath, clustersPath] = [join(folder, 'listeners.yaml'), join(folder, 'clusters.yaml')];
  const statics = { ...otherResources, ...(given.some(isStatic) && { clusters: given.filter(isStatic) }) };
  const bootstrap = {
    node: { id: name, cluster: name },
    dynamic_resources: {
      cds_config: { path_config_source: { path: clustersPath } },
      lds_config: { path_config_source: { path: listenersPath } },
    },
    static_resources: Object.keys(statics).length ? statics : undefined,
    ...settings,
  };
  const path = join(folder, BOOTSTRAP_FILE);
  const drain = ['--drain-strategy', 'immediate', '--drain-time-s', String(DRAIN_SECONDS)];
  const usage = ['envoy', '-c', path, ...concurrency(subject.plan), ...drain].map(shellWord).join(' ');
  return {
    bootstrap: { path, content: writeYaml(bootstrap, [HEADING, `Run: ${usage}`], nameOf).text },
    listeners: resourceFile(listenersPath, TYPES.listener, listeners),
    clusters,
    clustersFile: (listed) => resourceFile(clustersPath, TYPES.cluster, listed),
    parts: [...parts.all.values()],
  };
}

/** Routes rest on their chain's filters: a deny that reads a variable would let all through where none is set. */
function watchRoutes(listeners: readonly EnvoyListener[], parts: Parts): readonly EnvoyListener[] {
  if (listeners.filter((one) => JSON.stringify(one, withoutRoutes).includes('"route_config"')).length > MOST_WATCHED)
    return listeners;
  const done = new Map<unknown, unknown>();
  const detach = (filters: object, listener: string): object =>
    mapSettings(filters, ({ route_config, ...manager }) => {
      if (!isSettings(route_config)) return undefined;
      const name = partName(listener, JSON.stringify(filters, withoutRoutes));
      const path_config_source = parts.add('routes', name, { ...route_config, name });
      return { ...manager, rds: { route_config_name: name, config_source: { path_config_source } } };
    });
  return listeners.map((listener) =>
    mapSettings(listener, (chain) => {
      if (!Array.isArray(chain.filters)) return undefined;
      if (!done.has(chain.filters)) done.set(chain.filters, detach(chain.filters, listener.name));
      return { ...chain, filters: done.get(chain.filters) };
    }),
  );
}

const withoutRoutes = (key: string, value: unknown): unknown =>
  key === 'route_config' && isSettings(value) ? String(value.name) : value;

function watchEndpoints(clusters: readonly Cluster[], parts: Parts): readonly Cluster[] {
  const isPlain = ({ type = 'STATIC', cluster_type, load_assignment }: Cluster): boolean =>
    type === 'STATIC' && !cluster_type && isSettings(load_assignment);
  if (clusters.filter(isPlain).length > MOST_WATCHED) return clusters;
  return clusters.map((cluster) => {
    if (!isPlain(cluster)) return cluster;
    const { load_assignment, ...settings } = cluster;
    // A new endpoint takes no request before its first check. A new cluster waits for that, while the old one serves.
    const name = partName(cluster.name, cluster.health_checks ? cluster : settings);
    const path_config_source = parts.add('endpoints', name, { ...(load_assignment as Settings), cluster_name: name });
    return { ...settings, type: 'EDS', eds_cluster_config: { service_name: name, eds_config: { path_config_source } } };
  });
}

/** Envoy's watches miss a link that is removed and made anew, as Certbot does it. Polling does not, and costs none. */
function watchCertificates<Root extends object>(resources: Root, parts: Parts): Root {
  const source = (certificate: Settings): Settings => {
    const reads = Object.values(certificate).flatMap((one) =>
      isSettings(one) && typeof one.filename === 'string' ? [one.filename] : [],
    );
    const name = partName(reads[0]?.split('/').slice(-2).join('-') ?? 'inline', certificate);
    const { path } = parts.add('certificates', name, { name, tls_certificate: certificate }, reads);
    return { name, sds_config: { path_config_source: { path, poll_interval: '2s' } } };
  };
  return mapSettings(resources, (node) => {
    if (!Array.isArray(node.tls_certificates)) return undefined;
    const { tls_certificates, ...context } = node;
    return { tls_certificate_sds_secret_configs: (tls_certificates as Settings[]).map(source), ...context };
  });
}
