// The script that works values and conditions out before routing, and leaves them in the metadata.
import type { Condition } from '../../model/expression.js';
import { Facts } from '../../model/facts.js';
import { keyOf } from '../../model/key.js';
import { allOf, ALWAYS, and, anyOf, conjuncts, isAlways, not } from '../../model/logic.js';
import { choice, EMPTY } from '../../model/values.js';
import { isCondition, leavesOf, type Expression } from '../../model/walk.js';
import { Compiler, type Surroundings } from './compiler.js';
import { HANDLE, Script } from './script.js';
import { block, name, quoted } from './syntax.js';
import { isCostly } from './traits.js';

/** How many of the rules before one are asked whether they take the request. */
const MOST_EARLIER = 64;

/**
 * Lua and the route table cannot disagree on these. They might on a repeated header or an odd port in Host, and a check
 * that is skipped for a request which then reaches its route would let it in.
 */
function isPlain(condition: Condition): boolean {
  const isPlainLeaf = (leaf: Expression): boolean =>
    leaf.kind === 'part'
      ? /^(path|normalPath|target|method)$/.test(leaf.part)
      : leaf.kind === 'header' && leaf.name === 'host';
  return !isCostly(condition) && leavesOf(condition).every(isPlainLeaf) && !keyOf(condition).includes('kind:"share"');
}

/** What one virtual host computes. */
export class Computations {
  private readonly nodes = new Map<string, { node: Expression; guards: Condition[] }>();
  private readonly earlier: Condition[] = [];

  get keys(): string[] {
    return [...this.nodes.keys()];
  }

  /** A route takes the requests that meet this, so no later rule sees them. */
  taken(when: Condition): void {
    if (this.earlier.length < MOST_EARLIER && isPlain(when)) this.earlier.push(when);
  }

  /** `compiles` says whether Lua can test a condition. */
  add(key: string, node: Expression, needed: Condition, compiles: (guard: Condition) => boolean): void {
    const guards = this.nodes.get(key)?.guards ?? [];
    this.nodes.set(key, { node, guards: [...guards, isCostly(node) ? this.guardFor(needed, compiles) : ALWAYS] });
  }

  /** The cheap part of `needed`. A value that is always needed may be for a log, which earlier routes write too. */
  private guardFor(needed: Condition, compiles: (guard: Condition) => boolean): Condition {
    if (isAlways(needed)) return ALWAYS;
    const own = allOf(conjuncts(needed).filter((one) => isPlain(one) && compiles(one)));
    const known = new Facts().given(own).simplifier();
    return and(own, not(anyOf(this.earlier.filter(compiles).map(known.condition))));
  }

  /** With `reroutes`, some route matches on the results. */
  write(surroundings: Surroundings, reroutes: boolean): string {
    const script = new Script();
    const guarded = [...this.nodes].map(([key, { node, guards }]) => ({
      key,
      node: isCondition(node) ? and(anyOf(guards), node) : choice(anyOf(guards), node, EMPTY),
    }));
    const compiler = new Compiler(
      script,
      surroundings,
      guarded.map(({ node }) => node),
    );
    const statements = guarded.map(({ key, node }) =>
      isCondition(node)
        ? script.call('flag', HANDLE, quoted(key), compiler.compile(node)).text
        : script.call('save', HANDLE, quoted(key), compiler.oneLine(node)).text,
    );
    const run = script.call('must', name('compute'), HANDLE).text;
    return script.write(
      block('local function compute(handle)', [...compiler.locals, ...statements]),
      block('function envoy_on_request(handle)', [run, ...(reroutes ? ['handle:clearRouteCache()'] : [])]),
    );
  }
}
