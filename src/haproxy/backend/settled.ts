import type { Value } from '../../model/expression.js';
import { rewriter } from '../../model/rewrite.js';
import { header } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { initialValue } from '../expression/state.js';

/**
 * A pool is shared by all rules, so its values cannot follow what any one of them did. This says a value in terms of
 * the request as it came. Undefined if it rests on a variable, or on something unknown.
 */
export function settled(value: Value): Value | undefined {
  const plain = rewriter({
    value(node) {
      if (node.kind === 'variable') return initialValue(node.name);
      return node.kind === 'header' && node.of === 'edited' ? header(node.name, 'request', node.lines) : undefined;
    },
    condition: (node) =>
      node.kind === 'present' && node.value.kind === 'header' ? { ...node, value: header(node.value.name) } : undefined,
  }).value(value);
  return leavesOf(plain).some(({ kind }) => kind === 'variable' || kind === 'unknown') ? undefined : plain;
}
