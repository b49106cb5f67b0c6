// Builds and, or and not, folding as it goes.
import type { Condition, Match, Test } from './expression.js';
import { keyOf, same } from './key.js';
import { unknownsIn } from './walk.js';

export const ALWAYS: Condition = { kind: 'constant', holds: true };
export const NEVER: Condition = { kind: 'constant', holds: false };

export const constant = (holds: boolean): Condition => (holds ? ALWAYS : NEVER);
export const isAlways = (condition: Condition): boolean => condition.kind === 'constant' && condition.holds;
export const isNever = (condition: Condition): boolean => condition.kind === 'constant' && !condition.holds;

export function not(operand: Condition): Condition {
  if (operand.kind === 'constant') return constant(!operand.holds);
  return operand.kind === 'not' ? operand.operand : { kind: 'not', operand };
}

export const and = (...operands: readonly Condition[]): Condition => allOf(operands);
export const or = (...operands: readonly Condition[]): Condition => anyOf(operands);
export const allOf = (operands: readonly Condition[]): Condition => join('and', operands);
export const anyOf = (operands: readonly Condition[]): Condition => join('or', operands);

/** `then` where `when` holds, and `otherwise` elsewhere. */
export function either(when: Condition, then: Condition, otherwise: Condition): Condition {
  if (same(then, otherwise)) return then;
  if (isAlways(then)) return or(when, otherwise);
  if (isAlways(otherwise)) return or(not(when), then);
  return or(and(when, then), and(not(when), otherwise));
}

/** The conditions that must all hold for this one to. */
export function conjuncts(condition: Condition): readonly Condition[] {
  if (condition.kind === 'and')
    return condition.operands.every(isAtom) ? condition.operands : condition.operands.flatMap(conjuncts);
  if (condition.kind === 'not' && condition.operand.kind === 'or') {
    return condition.operand.operands.flatMap((operand) => conjuncts(not(operand)));
  }
  return isAlways(condition) ? [] : [condition];
}

const isAtom = ({ kind }: Condition): boolean => kind !== 'and' && kind !== 'not' && kind !== 'constant';

function join(kind: 'and' | 'or', given: readonly Condition[]): Condition {
  const decisive = kind === 'or';
  const flat: Condition[] = [];
  for (const operand of given) {
    if (operand.kind === kind) for (const inner of operand.operands) flat.push(inner);
    else if (operand.kind !== 'constant') flat.push(operand);
    else if (operand.holds === decisive) return operand;
  }
  if (flat.length < 2) return flat[0] ?? constant(!decisive);

  const distinct = new Map<string, Condition>();
  for (const operand of flat) distinct.set(keyOf(operand), operand);
  for (const operand of flat) {
    // One line can have two unknowns, and the negation of one says nothing of the other.
    const negated = operand.kind === 'not' ? operand.operand : undefined;
    if (negated && distinct.has(keyOf(negated)) && !unknownsIn(negated).length) return constant(decisive);
  }
  const operands = kind === 'or' ? mergeLists([...distinct.values()]) : [...distinct.values()];
  return operands.length === 1 && operands[0] ? operands[0] : { kind, operands };
}

/** Alternatives that test one value in one way become one test with a longer list. */
function mergeLists(operands: readonly Condition[]): Condition[] {
  const groups = new Map<string, Condition[]>();
  for (const operand of operands) {
    const key = listKey(operand) ?? keyOf(operand);
    const group = groups.get(key);
    if (group) group.push(operand);
    else groups.set(key, [operand]);
  }
  return [...groups.values()].flatMap((group): Condition[] => {
    const [first] = group;
    if (first?.kind !== 'test' || group.length === 1) return group;
    return [
      {
        ...first,
        match: mergeMatches(
          first.match,
          (group as Test[]).map((test) => test.match),
        ),
      },
    ];
  });
}

function listKey(operand: Condition): string | undefined {
  if (operand.kind !== 'test' || operand.match.kind === 'regex' || operand.match.kind === 'range') return undefined;
  const { match } = operand;
  return `${keyOf(operand.value)} ${operand.each} ${match.kind} ${'texts' in match ? match.ignoreCase : match.lenient}`;
}

function mergeMatches(first: Match, all: readonly Match[]): Match {
  if ('texts' in first)
    return { ...first, texts: [...new Set(all.flatMap((one) => ('texts' in one ? one.texts : [])))] };
  const networks = all.flatMap((one) => (one.kind === 'network' ? one.networks : []));
  return first.kind === 'network' ? { ...first, networks } : first;
}
