// Walks resources whatever their type.
import type { Settings } from '../envoy/resources.js';

export const isSettings = (node: unknown): node is Settings =>
  typeof node === 'object' && node !== null && !Array.isArray(node);

/**
 * A copy in which `replace` has its say on each map, outermost first; what it returns is final. Remarks are kept, and an
 * object that stands in several places still does.
 */
export function mapSettings<Root extends object>(root: Root, replace: (node: Settings) => Settings | undefined): Root {
  const done = new Map<object, unknown>();
  const rebuild = (node: object): object => {
    const copy = Object.assign(Array.isArray(node) ? [] : {}, node) as Settings;
    for (const key of Object.keys(copy)) copy[key] = visit(copy[key]);
    return copy;
  };
  const visit = (node: unknown): unknown => {
    if (typeof node !== 'object' || node === null) return node;
    if (!done.has(node)) done.set(node, (isSettings(node) ? replace(node) : undefined) ?? rebuild(node));
    return done.get(node);
  };
  return visit(root) as Root;
}
