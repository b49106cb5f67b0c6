// Reads an Envoy configuration that the user wrote or edited, as one static bootstrap.
import { posix } from 'node:path';
import { parse, YAMLError } from 'yaml';
import { decode } from '../../input/decode.js';
import { diskFiles } from '../../input/disk.js';
import { InputError } from '../../input/error.js';
import { at, copyOf, isObject, objectsOf, visit, type Json, type JsonObject } from '../json.js';

/** Maps whose keys are the user's own, and those that are the user's own all the way down. */
const NAMED =
  /^(typed_per_filter_config|typed_extension_protocol_options|policies|providers|source_codes|map|content_types|cluster_min_healthy_percentages|requirement_map)$/;
const DATA = /^(filter_metadata|static_layer|json_format|filter_context|transport_socket_match_criteria)$/;

/** Protobuf's JSON also takes `socketAddress` for `socket_address`. One spelling is easier to make safe. */
function inSnakeCase(node: Json, key = ''): Json {
  if (Array.isArray(node)) return node.map((item) => inSnakeCase(item, key === 'transport_socket_matches' ? key : ''));
  if (!isObject(node) || DATA.test(key)) return node;
  const entries = Object.entries(node).map(([name, inner]) => {
    if (NAMED.test(key)) return [name, inSnakeCase(inner)];
    const spelled = name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    return [spelled, key === 'transport_socket_matches' && name === 'match' ? inner : inSnakeCase(inner, spelled)];
  });
  return Object.fromEntries(entries) as JsonObject;
}

function readDocument(file: string): JsonObject {
  const content = diskFiles.read(file);
  if (content === undefined) throw new InputError('no such file, or it cannot be read', { file });
  try {
    const document = parse(decode(content).text, { merge: true, maxAliasCount: 1_000_000, logLevel: 'error' }) as Json;
    if (isObject(document)) return inSnakeCase(copyOf(document)) as JsonObject;
  } catch (error) {
    if (!(error instanceof Error)) throw error;
    const place = error instanceof YAMLError ? error.linePos?.[0] : undefined;
    const reason = error.message.replace(/( at line \d+|\n)[^]*/, '');
    throw new InputError(reason, { file, line: place?.line, column: place?.col });
  }
  throw new InputError('this is not an Envoy bootstrap', { file });
}

/** Resources that Envoy would load from files are put in place. A file that is not at its path is sought nearby. */
export function readEnvoyConfig(file: string): JsonObject {
  const resourcesOf = (source: Json): JsonObject[] => {
    if (!source) return [];
    const path = at(source, 'path_config_source', 'path') ?? at(source, 'path');
    if (typeof path !== 'string')
      throw new InputError('it takes resources from a management server, which verify does not contact', { file });
    const nearby = posix.join(posix.dirname(file), posix.basename(path));
    const { resources } = readDocument(diskFiles.read(nearby) === undefined ? path : nearby);
    return objectsOf(resources).map((resource) => ({ ...resource, '@type': undefined }));
  };
  const { dynamic_resources, static_resources, ...rest } = readDocument(file);
  const all = (kind: string, discovery: string): JsonObject[] => [
    ...objectsOf(at(static_resources, kind)),
    ...resourcesOf(at(dynamic_resources, discovery)),
  ];
  const resources = {
    listeners: all('listeners', 'lds_config'),
    clusters: all('clusters', 'cds_config'),
    secrets: at(static_resources, 'secrets'),
  };
  if (!resources.listeners.length) throw new InputError('this Envoy configuration has no listener', { file });
  visit(resources, (node) => {
    if (isObject(node.rds)) {
      const wanted = node.rds.route_config_name;
      node.route_config = resourcesOf(node.rds.config_source).find(({ name }) => name === wanted);
      node.rds = undefined;
    }
    if (isObject(node.eds_cluster_config)) {
      const wanted = node.eds_cluster_config.service_name ?? node.name;
      node.load_assignment = resourcesOf(node.eds_cluster_config.eds_config).find((one) => one.cluster_name === wanted);
    }
  });
  return { ...rest, static_resources: resources };
}
