// Looks inside expressions.
import { NONE } from './collections.js';
import type { Directive } from './directive.js';
import type { Condition, Value } from './expression.js';
import { remembering } from './remember.js';

export type Expression = Value | Condition;

export function operandsOf(node: Expression): readonly Expression[] {
  switch (node.kind) {
    case 'concat':
      return node.parts;
    case 'pair':
    case 'capture':
    case 'convert':
      return [node.input];
    case 'choice':
      return [node.when, node.then, node.otherwise];
    case 'lookup':
      return [node.input, ...node.rows.map((row) => row.value), node.fallback];
    case 'and':
    case 'or':
      return node.operands;
    case 'not':
      return [node.operand];
    case 'test':
    case 'present':
      return [node.value];
    case 'exists':
      return [node.path];
    case 'share':
      return node.key ? [node.key] : [];
    default:
      return [];
  }
}

/** What an expression reads in the end: its nodes without operands, literals and constants aside. */
export function leavesOf(node: Expression): readonly Expression[] {
  if (node.kind === 'literal' || node.kind === 'constant') return NONE;
  if (node.kind === 'test') return leavesOf(node.value);
  return node.kind === 'capture' || node.kind === 'convert' ? leavesOf(node.input) : leavesBelow(node);
}

const leavesBelow = remembering((node: Expression): readonly Expression[] => {
  const operands = operandsOf(node);
  if (!operands.length) return [node];
  let found: readonly Expression[] = NONE;
  let many: Set<Expression> | undefined;
  for (const operand of operands) {
    const leaves = leavesOf(operand);
    if (!found.length) found = leaves;
    else if (leaves !== found) for (const leaf of leaves) (many ??= new Set(found)).add(leaf);
  }
  return many && many.size > found.length ? [...many] : found;
});

const isUnknownLeaf = ({ kind }: Expression): boolean => kind === 'unknown';
export const isUnknown = (node: Expression): boolean => leavesOf(node).some(isUnknownLeaf);

/** The directives whose untranslated parts flow into the expression. */
export function unknownsIn(node: Expression): Directive[] {
  if (!isUnknown(node)) return [];
  return [...new Set(leavesOf(node).flatMap((leaf) => (leaf.kind === 'unknown' ? [leaf.origin] : [])))];
}

/** The number of nodes if shared operands were written out each time, which can be vast. */
export function sizeOf(node: Expression): number {
  if (node.kind === 'literal') return 1;
  if (node.kind === 'test') return 1 + sizeOf(node.value);
  return node.kind === 'capture' ? 1 + sizeOf(node.input) : sizeBelow(node);
}

const sizeBelow = remembering((node: Expression): number =>
  operandsOf(node).reduce((size, operand) => size + sizeOf(operand), 1),
);

/** Whether the expression has a value only once there is a response. */
export const readsResponse = (node: Expression): boolean => leavesOf(node).some(isOfResponse);

const isOfResponse = (leaf: Expression): boolean =>
  leaf.kind === 'measure' ||
  leaf.kind === 'fromUpstream' ||
  (leaf.kind === 'header' && leaf.of === 'response') ||
  (leaf.kind === 'part' && (leaf.part === 'status' || leaf.part === 'upstreamAddress'));

const CONDITIONS = new Set([
  'constant',
  'and',
  'or',
  'not',
  'test',
  'present',
  'connection',
  'fromUpstream',
  'authenticated',
  'exists',
  'serversUp',
  'share',
]);

export function isCondition(node: Expression): node is Condition {
  return CONDITIONS.has(node.kind);
}
