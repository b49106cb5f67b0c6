// A variable holds what a response header was when it was set. The model reads a header where the variable is used,
// so a header that is edited in between is first copied to one that nothing edits.
import { leavesOfStep, mapResponseStep } from '../../model/map-rule.js';
import { rewriter } from '../../model/rewrite.js';
import type { ResponseStep } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { present } from '../../model/tests.js';
import { header } from '../../model/values.js';

const readsVariable = (step: ResponseStep): boolean => leavesOfStep(step).some(({ kind }) => kind === 'variable');

function headersRead(step: ResponseStep): string[] {
  const leaves = leavesOfStep(step);
  return [...new Set(leaves.flatMap((leaf) => (leaf.kind === 'header' && leaf.of === 'response' ? [leaf.name] : [])))];
}

const edits = (step: ResponseStep, name: string): boolean =>
  (step.kind === 'header' || step.kind === 'rewriteHeader') && step.name === name;

/** Whether a step that does more than assign comes after an edit of the header. */
function isReadLate(name: string, later: readonly ResponseStep[]): boolean {
  const edit = later.findIndex((step) => edits(step, name));
  return edit >= 0 && later.slice(edit + 1).some((step) => step.kind !== 'assign' && readsVariable(step));
}

export function keepingHeaders(steps: readonly ResponseStep[]): ResponseStep[] {
  const removals: ResponseStep[] = [];
  const kept = steps.flatMap((step, at): ResponseStep[] => {
    const names =
      step.kind === 'assign' ? headersRead(step).filter((name) => isReadLate(name, steps.slice(at + 1))) : [];
    if (!names.length) return [step];
    const copyOf = (name: string): string => `x-kept-${at}-${name}`;
    const copies = names.flatMap((name): ResponseStep[] => {
      const value = header(name, 'response', 'all');
      const removal = { ...editHeader('remove', copyOf(name), step.origins), on: step.on };
      removals.push({ ...removal, on: steps.at(-1)?.on ?? step.on });
      return [
        removal,
        { ...editHeader('set', copyOf(name), step.origins, { value, when: present(value) }), on: step.on },
      ];
    });
    const toCopy = rewriter({
      value: (node) =>
        node.kind === 'header' && node.of === 'response' && names.includes(node.name)
          ? { ...node, name: copyOf(node.name) }
          : undefined,
      condition: (node) =>
        node.kind === 'present' &&
        node.value.kind === 'header' &&
        node.value.of === 'response' &&
        names.includes(node.value.name)
          ? present({ ...node.value, name: copyOf(node.value.name) })
          : undefined,
    });
    return [...copies, mapResponseStep(step, toCopy)];
  });
  return [...kept, ...removals];
}
