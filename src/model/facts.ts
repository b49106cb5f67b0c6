// What is known of a request at some point of a program, and what follows from it.
import { entryOf } from './collections.js';
import type { Condition, Match, Test, Value } from './expression.js';
import { implication, leadingText } from './implication.js';
import { keyOf } from './key.js';
import { conjuncts, constant, not } from './logic.js';
import { rewriter, type Rewriter } from './rewrite.js';
import { isPart, literal } from './values.js';
import { isUnknown } from './walk.js';

export class Facts {
  private truths?: Map<string, boolean>;
  /** Tests that hold, by the key of their value. */
  private holding?: Map<string, Test[]>;

  constructor(private readonly outer?: Facts) {}

  /** These facts and one more. Later additions to these show through. */
  given(condition: Condition): Facts {
    const inner = new Facts(this);
    inner.add(condition);
    return inner;
  }

  add(condition: Condition): void {
    for (const fact of conjuncts(condition)) {
      if (isUnknown(fact)) continue;
      (this.truths ??= new Map()).set(keyOf(fact.kind === 'not' ? fact.operand : fact), fact.kind !== 'not');
      if (fact.kind === 'test' && !fact.each)
        entryOf((this.holding ??= new Map()), keyOf(fact.value), () => []).push(fact);
    }
  }

  exclude(condition: Condition): void {
    this.add(not(condition));
  }

  /** Folds whatever these facts decide. */
  simplifier(): Rewriter {
    return rewriter(this);
  }

  /** The constant that the condition is, if these facts decide it. */
  condition(node: Condition): Condition | undefined {
    const holds = this.decide(node);
    return holds === undefined ? undefined : constant(holds);
  }

  /** Other values read better as they are, but a known path decides rewrites and file names. */
  value(node: Value): Value | undefined {
    if (!isPart(node, 'normalPath')) return undefined;
    for (const { match } of this.testsOn(keyOf(node))) {
      const text = onlyText(match);
      if (text !== undefined) return literal(text);
    }
    return undefined;
  }

  private decide(node: Condition): boolean | undefined {
    if (node.kind === 'not' || node.kind === 'unknown') return undefined;
    const recorded = this.recorded(keyOf(node));
    if (recorded !== undefined || node.kind !== 'test' || node.each) return recorded;
    for (const match of this.matchesOf(node.value)) {
      const follows = implication(match, node.match);
      if (follows !== undefined) return follows;
    }
    return undefined;
  }

  /** A text starts as its first piece does. */
  private matchesOf(value: Value): Match[] {
    const own = this.testsOn(keyOf(value)).map(({ match }) => match);
    const first = value.kind === 'concat' ? value.parts[0] : undefined;
    if (!first) return own;
    const starts = this.matchesOf(first).map((match) => (match.kind === 'regex' ? leadingText(match.regex) : match));
    return [...own, ...starts.flatMap((start) => (start?.kind === 'prefix' ? [start] : []))];
  }

  private recorded(key: string): boolean | undefined {
    return this.truths?.get(key) ?? this.outer?.recorded(key);
  }

  private testsOn(key: string): readonly Test[] {
    const own = this.holding?.get(key);
    const outer = this.outer?.testsOn(key) ?? [];
    return own && outer.length ? [...own, ...outer] : (own ?? outer);
  }
}

function onlyText(match: Match): string | undefined {
  return match.kind === 'equals' && !match.ignoreCase && match.texts.length === 1 ? match.texts[0] : undefined;
}
