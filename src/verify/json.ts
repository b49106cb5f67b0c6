// An Envoy configuration that may have been written by hand, and so has no type to rely on.
export type Json = string | number | boolean | null | undefined | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

export const isObject = (node: Json): node is JsonObject =>
  typeof node === 'object' && node !== null && !Array.isArray(node);

/** Envoy also takes a lone object where a list belongs. */
export const objectsOf = (node: Json): JsonObject[] => (Array.isArray(node) ? node : [node]).filter(isObject);

export function at(node: Json, ...path: readonly string[]): Json {
  return path.reduce((inner, key) => (isObject(inner) ? inner[key] : undefined), node);
}

/** Shows each object, outer ones first, with the key that it or its list stands under. */
export function visit(node: Json, look: (object: JsonObject, key: string) => void, key = ''): void {
  if (Array.isArray(node)) for (const item of node) visit(item, look, key);
  if (!isObject(node)) return;
  look(node, key);
  for (const [name, inner] of Object.entries(node)) visit(inner, look, name);
}

/** A copy in which nothing is shared, so that each place can be changed by itself. */
export const copyOf = (node: object): JsonObject => JSON.parse(JSON.stringify(node)) as JsonObject;

export const typeOf = (node: Json): string => String(at(node, '@type') ?? '').replace(/^.*\//, '');
