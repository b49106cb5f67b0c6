// Reads an expression at one point of a program.
import type { Bindings } from './bindings.js';
import type { Origins } from './directive.js';
import type { Condition, HeaderValue, Part, Value } from './expression.js';
import type { Facts } from './facts.js';
import { afterEdits, type HeaderState } from './headers.js';
import { rewriter, type Replacements, type Rewriter } from './rewrite.js';
import type { HeaderEdit, Step } from './rule.js';

/** What a request has been through. */
export interface State {
  readonly variables: Bindings;
  readonly steps: readonly Step[];
}

export interface Standpoint {
  readonly facts: Facts;
  readonly origins: Origins;
  readonly surroundings: {
    /** Parts that are the same for every request here. */
    readonly constants: Partial<Record<Part, Value>>;
    /** Is told of the work that is done, and throws when it grows out of all proportion to the source. */
    readonly spend: (steps: number, origins: Origins) => void;
  };
}

/** Says expressions in terms of the request as it came, and folds what is known here. */
export class Reader implements Rewriter {
  private substituter?: Rewriter;
  private folder?: Rewriter;

  constructor(
    private readonly state: State,
    private readonly place: Standpoint,
  ) {}

  /** For what was read earlier, where less was known. */
  get fold(): Rewriter {
    return (this.folder ??= rewriter(new Folding(this.place)));
  }

  value(node: Value): Value {
    return node.kind === 'literal' ? node : this.fold.value(this.substitute.value(node));
  }

  condition(node: Condition): Condition {
    return node.kind === 'constant' ? node : this.fold.condition(this.substitute.condition(node));
  }

  private get substitute(): Rewriter {
    return (this.substituter ??= rewriter(new Substitution(this.state, this.place)));
  }
}

class Substitution implements Replacements {
  constructor(
    private readonly state: State,
    private readonly place: Standpoint,
  ) {}

  value(node: Value): Value | undefined {
    if (node.kind === 'variable') return this.state.variables.get(node.name);
    if (node.kind === 'part') return this.place.surroundings.constants[node.part];
    return node.kind === 'header' && node.of === 'edited' ? this.edited(node.name, node.lines).value : undefined;
  }

  condition(node: Condition): Condition | undefined {
    return node.kind === 'present' && node.value.kind === 'header' && node.value.of === 'edited'
      ? this.edited(node.value.name, 'first').present
      : undefined;
  }

  private edited(name: string, lines: HeaderValue['lines']): HeaderState {
    const edits = this.state.steps.filter((step): step is HeaderEdit => step.kind === 'header' && step.name === name);
    return afterEdits(name, lines, edits);
  }
}

class Folding implements Replacements {
  constructor(private readonly place: Standpoint) {}

  value(node: Value): Value | undefined {
    this.place.surroundings.spend(1, this.place.origins);
    return this.place.facts.value(node);
  }

  condition(node: Condition): Condition | undefined {
    this.place.surroundings.spend(1, this.place.origins);
    return this.place.facts.condition(node);
  }
}
