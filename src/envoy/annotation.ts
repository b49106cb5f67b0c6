// Remarks that ride on resources under symbol keys: they survive a spread, and JSON leaves them out.
import type { Directive, Origins } from '../model/directive.js';
import type { Condition } from '../model/expression.js';

export const SOURCE = Symbol('source');
export const WHY = Symbol('why');
export const SHARED = Symbol('shared');
export const TAKES = Symbol('takes');

export interface Annotated {
  /** `label` marks a resource, such as `route api`: the YAML names its first origin in a comment above it. */
  [SOURCE]?: { readonly origins: Origins; readonly label?: string };
  /** A few words for some of the object's keys. */
  [WHY]?: Readonly<Record<string, string>>;
  /** An object that stands in several places is written once in YAML, under this anchor. */
  [SHARED]?: string;
  /** On a route: the condition of its rule, by which `explain` finds it. */
  [TAKES]?: Condition;
}

export function from<Node extends object>(origins: Origins, label: string | undefined, node: Node): Node {
  (node as Annotated)[SOURCE] = { origins, label };
  return node;
}

export function why<Node extends object>(node: Node, reasons: Partial<Record<keyof Node, string>>): Node {
  const earlier = (node as Annotated)[WHY];
  (node as Annotated)[WHY] = (earlier ? { ...earlier, ...reasons } : reasons) as Record<string, string>;
  return node;
}

export function shared<Node extends object>(anchor: string, node: Node): Node {
  (node as Annotated)[SHARED] = anchor;
  return node;
}

/** The directives behind the node and what it holds, as far as that is its own. */
export function originsWithin(root: Annotated): Origins {
  const origins = new Set<Directive>();
  const visit = (node: Annotated): void => {
    for (const origin of node[SOURCE]?.origins ?? []) origins.add(origin);
    if (node[SHARED]) return;
    for (const inner of Object.values(node) as unknown[]) if (typeof inner === 'object' && inner) visit(inner);
  };
  visit(root);
  return [...origins];
}

const MOST_PLACES = 8;

/** For each directive, the labels of the resources that it went into. */
export function placesOf(root: object): Map<Directive, string[]> {
  const places = new Map<Directive, string[]>();
  const seen = new Set<object>();
  const mark = (origin: Directive, label: string): void => {
    const labels = places.get(origin);
    if (!labels) places.set(origin, [label]);
    else if (labels.length < MOST_PLACES && !labels.includes(label)) labels.push(label);
  };
  const visit = (node: Annotated, outer: string): void => {
    if (node[SHARED] && seen.size === seen.add(node).size) return;
    const source = node[SOURCE];
    const label = source?.label ?? outer;
    if (source) for (const origin of source.origins) mark(origin, label);
    if (Array.isArray(node)) {
      for (const inner of node as unknown[]) if (typeof inner === 'object' && inner) visit(inner, label);
    } else {
      for (const key in node) {
        const inner = (node as Record<string, unknown>)[key];
        if (typeof inner === 'object' && inner) visit(inner, label);
      }
    }
  };
  visit(root, 'bootstrap');
  return places;
}
