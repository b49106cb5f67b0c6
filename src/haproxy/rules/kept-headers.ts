// A variable holds what a response header, or the status, was when it was set. The model reads them where the variable
// is used, so what is changed in between is first copied to a header that nothing edits.
import type { HeaderValue, Value } from '../../model/expression.js';
import { leavesOfStep, mapResponseStep } from '../../model/map-rule.js';
import { rewriter } from '../../model/rewrite.js';
import type { ResponseStep } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { present } from '../../model/tests.js';
import { header, part } from '../../model/values.js';
import type { Expression } from '../../model/walk.js';

const STATUS = ':status';

const nameOf = (node: Expression): string | undefined =>
  node.kind === 'header' && node.of === 'response'
    ? node.name
    : node.kind === 'part' && node.part === 'status'
      ? STATUS
      : undefined;

const readsVariable = (step: ResponseStep): boolean => leavesOfStep(step).some(({ kind }) => kind === 'variable');

const namesRead = (step: ResponseStep): string[] => [
  ...new Set(leavesOfStep(step).flatMap((leaf) => nameOf(leaf) ?? [])),
];

const edits = (step: ResponseStep, name: string): boolean =>
  step.kind === 'status'
    ? name === STATUS
    : (step.kind === 'header' || step.kind === 'rewriteHeader') && step.name === name;

/** Whether a step that does more than assign comes after an edit of the header. */
function isReadLate(name: string, later: readonly ResponseStep[]): boolean {
  const edit = later.findIndex((step) => edits(step, name));
  return edit >= 0 && later.slice(edit + 1).some((step) => step.kind !== 'assign' && readsVariable(step));
}

export function keepingHeaders(steps: readonly ResponseStep[]): ResponseStep[] {
  const removals: ResponseStep[] = [];
  const kept = steps.flatMap((step, at): ResponseStep[] => {
    const names = step.kind === 'assign' ? namesRead(step).filter((name) => isReadLate(name, steps.slice(at + 1))) : [];
    if (!names.length) return [step];
    const copyOf = (name: string): string => `x-kept-${at}-${name.replace(':', '')}`;
    const copies = names.flatMap((name): ResponseStep[] => {
      const lines = header(name, 'response', 'all');
      const content = name === STATUS ? { value: part('status') } : { value: lines, when: present(lines) };
      const removal = { ...editHeader('remove', copyOf(name), step.origins), on: step.on };
      removals.push({ ...removal, on: steps.at(-1)?.on ?? step.on });
      return [removal, { ...editHeader('set', copyOf(name), step.origins, content), on: step.on }];
    });
    const copied = (node: Value): HeaderValue | undefined => {
      const name = nameOf(node);
      return name && names.includes(name)
        ? header(copyOf(name), 'response', node.kind === 'header' ? node.lines : 'first')
        : undefined;
    };
    const toCopy = rewriter({
      value: copied,
      condition(node) {
        const copy = node.kind === 'present' ? copied(node.value) : undefined;
        return copy && present(copy);
      },
    });
    return [...copies, mapResponseStep(step, toCopy)];
  });
  return [...kept, ...removals];
}
