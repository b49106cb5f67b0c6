import type { Condition, Value } from './expression.js';
import { choice, EMPTY } from './values.js';

/** Beyond this many assignments, a look-up would be slower than a copy. */
const LONGEST_CHAIN = 16;

/** The variables of a program at one point. An assignment gives new bindings, and leaves these as they are. */
export class Bindings {
  static readonly NONE = new Bindings(new Map());

  private constructor(
    private readonly settled: ReadonlyMap<string, Value>,
    private readonly latest?: Link,
  ) {}

  /** Empty until it is set. */
  get(name: string): Value {
    for (let link = this.latest; link; link = link.before) if (link.name === name) return link.value;
    return this.settled.get(name) ?? EMPTY;
  }

  with(name: string, value: Value): Bindings {
    const length = (this.latest?.length ?? 0) + 1;
    if (length > LONGEST_CHAIN) return new Bindings(this.toMap().set(name, value));
    return new Bindings(this.settled, { name, value, before: this.latest, length });
  }

  /** These where the condition holds, and the others elsewhere. */
  or(when: Condition, others: Bindings): Bindings {
    if (others === this) return this;
    const merged = others.toMap();
    for (const name of new Set([...this.toMap().keys(), ...merged.keys()]))
      merged.set(name, choice(when, this.get(name), others.get(name)));
    return new Bindings(merged);
  }

  private toMap(): Map<string, Value> {
    const upTo = (link?: Link): Map<string, Value> =>
      link ? upTo(link.before).set(link.name, link.value) : new Map(this.settled);
    return upTo(this.latest);
  }
}

interface Link {
  readonly name: string;
  readonly value: Value;
  readonly before?: Link;
  readonly length: number;
}
