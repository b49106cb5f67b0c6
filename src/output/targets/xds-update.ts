// Replaces the files under a running Envoy. It applies each file alone, so every state on the way must serve.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'yaml';
import type { Cluster, Settings } from '../../envoy/resources.js';
import { InputError } from '../../input/error.js';
import { DEPLOY } from '../../report/catalogue/deploy.js';
import { writeFiles, type OutputFile, type WriteOptions } from '../write.js';
import { shareFile, type Subject } from './files.js';
import { RUNTIME_FOLDER } from './plan.js';
import { HEADING, PART_FOLDERS, xdsLayout, type Layout, type Part } from './xds.js';

/** What Envoy is given to read a file, since without its admin interface it cannot be asked. */
const READ_MS = 1000;
const DNS_MS = 2000;
const LONGEST_WAIT_MS = 30_000;

function contentOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

const isChanged = ({ path, content }: OutputFile): boolean => contentOf(path) !== content;

/** Returns what the user must know of the update. */
export async function updateXds(subject: Subject, options: WriteOptions): Promise<string[]> {
  const layout = xdsLayout(subject);
  const { folder } = subject.target;
  const write = (files: readonly OutputFile[]): void => writeFiles(files.filter(isChanged), options);
  const clusters = layout.clustersFile(layout.clusters);
  const before = contentOf(layout.bootstrap.path);
  if (!before?.includes(HEADING)) {
    write([...layout.parts, clusters, layout.listeners, ...shareFile(subject), layout.bootstrap]);
    mkdirSync(join(folder, RUNTIME_FOLDER), { recursive: true });
    return [];
  }

  refuseMissingCertificates(layout.parts);
  const running = runningClusters(clusters.path);
  const names = new Set(layout.clusters.map(({ name }) => name));
  const retired = [...running.values()].filter(({ name }) => !names.has(name));
  const added = layout.clusters.filter(({ name }) => !running.has(name));
  const drains = isChanged(layout.listeners);

  // Clusters come before the routes that name them, and go after.
  const routes = layout.parts.filter((part) => part.folder === 'routes');
  const both = layout.clustersFile([...layout.clusters, ...retired]);
  write([...layout.parts.filter((part) => part.folder !== 'routes'), both]);
  if (added.length) await sleep(Math.min(LONGEST_WAIT_MS, Math.max(...added.map(warmingMs))));
  // A listener that starts to split must find its share.
  write([...shareFile(subject), ...routes, layout.listeners, layout.bootstrap]);
  // The connections of a replaced listener go on with their old routes, so the next translation tidies up.
  if (!drains) {
    if (retired.length) await sleep(READ_MS);
    write([clusters]);
    removeStale(folder, layout);
  }
  const settings = (text: string): string => text.replace(/^#.*\n/gm, '');
  return settings(before) === settings(layout.bootstrap.content) ? [] : [DEPLOY.restartNeeded(layout.bootstrap.path)];
}

/** Envoy would take the new listener without its certificate. A file that this user may not see can still be there. */
function refuseMissingCertificates(parts: readonly Part[]): void {
  const isMissing = (file: string): boolean => {
    try {
      return file.startsWith('/') && !statSync(file, { throwIfNoEntry: false });
    } catch {
      return false;
    }
  };
  const file = parts.flatMap(({ path, reads }) => (existsSync(path) ? [] : reads)).find(isMissing);
  if (file) throw new InputError('a running Envoy would need this file at once, and it is not there', { file });
}

function runningClusters(path: string): Map<string, Cluster> {
  try {
    const { resources } = parse(contentOf(path) ?? '', { maxAliasCount: -1 }) as { resources: Cluster[] };
    return new Map(resources.map((cluster) => [cluster.name, cluster]));
  } catch {
    // Envoy cannot have read such a file either.
    return new Map();
  }
}

/** A cluster takes requests once its names are resolved and its first health checks are over. */
function warmingMs({ type, cluster_type, health_checks = [] }: Cluster): number {
  const checks = (health_checks as Settings[]).map(({ timeout }) => parseFloat(String(timeout)) * 1000 || 0);
  return READ_MS + (cluster_type || String(type).endsWith('DNS') ? DNS_MS : 0) + Math.max(0, ...checks);
}

function removeStale(root: string, { parts }: Layout): void {
  const wanted = new Set(parts.map(({ path }) => path));
  for (const folder of PART_FOLDERS.map((name) => join(root, name)).filter(existsSync)) {
    for (const path of readdirSync(folder).map((name) => join(folder, name)))
      if (!wanted.has(path) && contentOf(path)?.startsWith(`# ${HEADING}`)) rmSync(path);
  }
}
