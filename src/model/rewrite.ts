// Rebuilds expressions with some nodes replaced, folding whatever that makes constant.
import { entryOf } from './collections.js';
import type { Condition, HeaderValue, PairValue, Test, Value } from './expression.js';
import { allOf, anyOf, not } from './logic.js';
import { remembering } from './remember.js';
import { present, test } from './tests.js';
import { capture, choice, concat, convert, foldPair, lookup } from './values.js';
import type { Expression } from './walk.js';

export interface Replacements {
  /** Is offered each node before its operands. What it returns is final. */
  value?(node: Value): Value | undefined;
  condition?(node: Condition): Condition | undefined;
}

export interface Rewriter {
  value(node: Value): Value;
  condition(node: Condition): Condition;
}

/** A node in which nothing changes comes back as the same object. */
export const rewriter = (replace: Replacements): Rewriter => new Rebuilder(replace);

const onParts = remembering((_: Test) => new Map<Value, Condition>());

/** A test that many sites share stays one object, so that its key is made once. */
const testOnPart = (node: Test, subject: Value): Condition =>
  entryOf(onParts(node), subject, () => test(subject, node.match, node.each));

class Rebuilder implements Rewriter {
  private done: Map<Expression, Expression> | undefined;

  constructor(private readonly replace: Replacements) {}

  value(node: Value): Value {
    if (node.kind === 'literal') return node;
    if (node.kind === 'part' || node.kind === 'variable') return this.replace.value?.(node) ?? node;
    let result = this.done?.get(node) as Value | undefined;
    if (!result) this.keep(node, (result = this.replace.value?.(node) ?? this.rebuildValue(node)));
    return result;
  }

  condition(node: Condition): Condition {
    if (node.kind === 'constant') return node;
    if (node.kind === 'test' && (node.value.kind === 'part' || node.value.kind === 'variable'))
      return this.replace.condition?.(node) ?? this.rebuildCondition(node);
    let result = this.done?.get(node) as Condition | undefined;
    if (!result) this.keep(node, (result = this.replace.condition?.(node) ?? this.rebuildCondition(node)));
    return result;
  }

  private keep(node: Expression, result: Expression): void {
    (this.done ??= new Map()).set(node, result);
  }

  private withInput(node: PairValue): PairValue {
    const input = this.value(node.input);
    return input === node.input ? node : { ...node, input };
  }

  private rebuildValue(node: Value): Value {
    switch (node.kind) {
      case 'concat': {
        const parts = node.parts.map((piece) => this.value(piece));
        return parts.every((piece, i) => piece === node.parts[i]) ? node : concat(...parts);
      }
      case 'pair':
        return foldPair(this.withInput(node));
      case 'capture':
      case 'convert': {
        const input = this.value(node.input);
        if (input === node.input) return node;
        return node.kind === 'capture' ? capture(input, node.regex, node.group) : convert(input, node.conversion);
      }
      case 'choice': {
        const when = this.condition(node.when);
        if (when.kind === 'constant') return this.value(when.holds ? node.then : node.otherwise);
        const then = this.value(node.then);
        const otherwise = this.value(node.otherwise);
        return when === node.when && then === node.then && otherwise === node.otherwise
          ? node
          : choice(when, then, otherwise);
      }
      case 'lookup': {
        const [input, fallback] = [this.value(node.input), this.value(node.fallback)];
        const changed = node.rows.some((row) => this.value(row.value) !== row.value);
        if (!changed && input === node.input && fallback === node.fallback) return node;
        const rows = changed ? node.rows.map((row) => ({ ...row, value: this.value(row.value) })) : node.rows;
        return lookup(input, rows, fallback);
      }
      default:
        return node;
    }
  }

  private rebuildCondition(node: Condition): Condition {
    switch (node.kind) {
      case 'and':
      case 'or': {
        const operands = node.operands.map((operand) => this.condition(operand));
        if (operands.every((operand, i) => operand === node.operands[i])) return node;
        return node.kind === 'and' ? allOf(operands) : anyOf(operands);
      }
      case 'not': {
        const operand = this.condition(node.operand);
        return operand === node.operand ? node : not(operand);
      }
      case 'test': {
        const subject = node.value.kind === 'pair' ? this.withInput(node.value) : this.value(node.value);
        if (subject === node.value) return node;
        return subject.kind === 'part' ? testOnPart(node, subject) : test(subject, node.match, node.each);
      }
      case 'present': {
        const subject: HeaderValue | PairValue = node.value.kind === 'pair' ? this.withInput(node.value) : node.value;
        return subject === node.value ? node : present(subject);
      }
      case 'exists': {
        const path = this.value(node.path);
        return path === node.path ? node : { ...node, path };
      }
      case 'share': {
        const key = node.key && this.value(node.key);
        return key === node.key ? node : { ...node, key };
      }
      default:
        return node;
    }
  }
}
