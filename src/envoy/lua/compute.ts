// The script that works values and conditions out before routing, and leaves them in the metadata.
import type { Condition } from '../../model/expression.js';
import { Facts } from '../../model/facts.js';
import { keyOf } from '../../model/key.js';
import { allOf, ALWAYS, and, anyOf, conjuncts, isAlways, not } from '../../model/logic.js';
import { choice, EMPTY } from '../../model/values.js';
import { isCondition, leavesOf, type Expression } from '../../model/walk.js';
import { Compiler, type Surroundings } from './compiler.js';
import { PAGE_HEADER } from './redirect.js';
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
      : leaf.kind === 'header' && (leaf.name === 'host' || leaf.name === PAGE_HEADER);
  return !isCostly(condition) && leavesOf(condition).every(isPlainLeaf);
}

/** What one virtual host computes. */
export class Computations {
  /** A node is worked out where any of its guards holds. They are kept by the rule's own tests. */
  private readonly nodes = new Map<string, { node: Expression; guards: Map<string, Condition> }>();
  private readonly routed: Condition[] = [];
  private readonly earlier: Condition[] = [];

  /** `compiles` says whether Lua can test a condition. */
  constructor(private readonly compiles: (guard: Condition) => boolean) {}

  get keys(): string[] {
    return [...this.nodes.keys()];
  }

  /** A route takes the requests that meet this, so no later rule sees them. */
  taken(when: Condition): void {
    this.routed.push(when);
  }

  /** Few sites compute anything, so the rules are looked at only when one does. */
  private earlierRules(): readonly Condition[] {
    const isPage = (leaf: Expression): boolean => leaf.kind === 'header' && leaf.name === PAGE_HEADER;
    for (const when of this.routed.splice(0))
      if (this.earlier.length < MOST_EARLIER && !leavesOf(when).some(isPage) && isPlain(when)) this.earlier.push(when);
    return this.earlier;
  }

  /** A value that is always needed may be for a log, which the earlier routes write too. */
  add(key: string, node: Expression, needed: Condition): void {
    const guards = this.nodes.get(key)?.guards ?? new Map<string, Condition>();
    this.nodes.set(key, { node, guards });
    if (!isCostly(node) || isAlways(needed)) return void guards.set('', ALWAYS);
    const own = allOf(conjuncts(needed).filter((one) => isPlain(one) && this.compiles(one)));
    // An earlier guard has fewer rules before it, and so holds wherever this one would.
    if (guards.has(keyOf(own)) || guards.has(keyOf(ALWAYS))) return;
    const known = new Facts().given(own).simplifier();
    guards.set(
      keyOf(own),
      and(
        own,
        not(
          anyOf(
            this.earlierRules()
              .filter(this.compiles)
              .map((one) => known.condition(one)),
          ),
        ),
      ),
    );
  }

  /** With `reroutes`, some route matches on the results. */
  write(surroundings: Surroundings, reroutes: boolean): string {
    const script = new Script();
    const guarded = [...this.nodes].map(([key, { node, guards }]) => ({
      key,
      node: isCondition(node)
        ? and(anyOf([...guards.values()]), node)
        : choice(anyOf([...guards.values()]), node, EMPTY),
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
