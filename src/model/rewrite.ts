// Rebuilds expressions with some nodes replaced, folding whatever that makes constant.
import type { Condition, HeaderValue, PairValue, Value } from './expression.js';
import { allOf, anyOf, not } from './logic.js';
import { present, test } from './tests.js';
import { capture, choice, concat, convert, foldPair, lookup } from './values.js';
import type { Expression } from './walk.js';

export interface Replacements {
  /** Is offered each node before its operands. What it returns is final. */
  readonly value?: (node: Value) => Value | undefined;
  readonly condition?: (node: Condition) => Condition | undefined;
}

export interface Rewriter {
  readonly value: (node: Value) => Value;
  readonly condition: (node: Condition) => Condition;
}

/** A node in which nothing changes comes back as the same object. */
export function rewriter(replace: Replacements): Rewriter {
  let done: Map<Expression, Expression> | undefined;

  function value(node: Value): Value {
    if (node.kind === 'literal') return node;
    let result = done?.get(node) as Value | undefined;
    if (!result) (done ??= new Map()).set(node, (result = replace.value?.(node) ?? rebuildValue(node)));
    return result;
  }

  function condition(node: Condition): Condition {
    if (node.kind === 'constant') return node;
    let result = done?.get(node) as Condition | undefined;
    if (!result) (done ??= new Map()).set(node, (result = replace.condition?.(node) ?? rebuildCondition(node)));
    return result;
  }

  function withInput(node: PairValue): PairValue {
    const input = value(node.input);
    return input === node.input ? node : { ...node, input };
  }

  function rebuildValue(node: Value): Value {
    switch (node.kind) {
      case 'concat': {
        const parts = node.parts.map(value);
        return parts.every((piece, i) => piece === node.parts[i]) ? node : concat(...parts);
      }
      case 'pair':
        return foldPair(withInput(node));
      case 'capture':
        return value(node.input) === node.input ? node : capture(value(node.input), node.regex, node.group);
      case 'convert':
        return value(node.input) === node.input ? node : convert(value(node.input), node.conversion);
      case 'choice': {
        const when = condition(node.when);
        if (when.kind === 'constant') return value(when.holds ? node.then : node.otherwise);
        const [then, otherwise] = [value(node.then), value(node.otherwise)];
        return when === node.when && then === node.then && otherwise === node.otherwise
          ? node
          : choice(when, then, otherwise);
      }
      case 'lookup': {
        const [input, fallback] = [value(node.input), value(node.fallback)];
        const changed = node.rows.some((row) => value(row.value) !== row.value);
        if (!changed && input === node.input && fallback === node.fallback) return node;
        return lookup(
          input,
          changed ? node.rows.map((row) => ({ ...row, value: value(row.value) })) : node.rows,
          fallback,
        );
      }
      default:
        return node;
    }
  }

  function rebuildCondition(node: Condition): Condition {
    switch (node.kind) {
      case 'and':
      case 'or': {
        const operands = node.operands.map(condition);
        if (operands.every((operand, i) => operand === node.operands[i])) return node;
        return node.kind === 'and' ? allOf(operands) : anyOf(operands);
      }
      case 'not':
        return condition(node.operand) === node.operand ? node : not(condition(node.operand));
      case 'test': {
        const subject = node.value.kind === 'pair' ? withInput(node.value) : value(node.value);
        return subject === node.value ? node : test(subject, node.match, node.each);
      }
      case 'present': {
        const subject: HeaderValue | PairValue = node.value.kind === 'pair' ? withInput(node.value) : node.value;
        return subject === node.value ? node : present(subject);
      }
      case 'exists':
        return value(node.path) === node.path ? node : { ...node, path: value(node.path) };
      case 'share':
        return !node.key || value(node.key) === node.key ? node : { ...node, key: value(node.key) };
      default:
        return node;
    }
  }

  return { value, condition };
}
