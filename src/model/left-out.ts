// What the source reached, and the rules no longer hold because something unknown stands in the way.
import { MODEL } from '../report/catalogue/model.js';
import type { Ledger } from '../report/ledger.js';
import type { Origins } from './directive.js';
import type { Pool } from './pool.js';
import type { Rule, Rules } from './rule.js';
import { unknownsIn } from './walk.js';

const isStandIn = ({ outcome }: Rule): boolean => outcome.kind === 'block';
const poolsOf = (rules: Rules): Pool[] =>
  rules.flatMap(({ outcome }) => (outcome.kind === 'forward' ? [outcome.pool] : []));

function originsOf({ origins, steps, responseSteps = [] }: Rule): Origins {
  const acting = [...steps, ...responseSteps].filter(({ kind }) => kind !== 'assign');
  return [...origins, ...acting.flatMap((step) => step.origins)];
}

export class LeftOut {
  private readonly wanted: Rules[] = [];
  private readonly written: Rules[] = [];

  /** Takes one list of rules, before and after its unknowns were settled. */
  compare(asInSource: Rules, settled: Rules): void {
    if (settled.some((rule) => isStandIn(rule) || rule.widenedBy)) this.wanted.push(asInSource);
    this.written.push(settled);
  }

  /** Tells the directives that no rule holds, and returns the pools that no rule uses. */
  report(ledger: Ledger): Pool[] {
    if (!this.wanted.length) return [];
    const isWaived = ({ when, origins }: Rule): boolean =>
      [...unknownsIn(when), ...origins.slice(0, 1)].some((one) => ledger.isWaived(one));
    const wanted = this.wanted.flat().filter((rule) => !isStandIn(rule) && !isWaived(rule));
    const written = this.written.flat().filter((rule) => !isStandIn(rule));
    const used = new Set(poolsOf(written));
    const standby = [...new Set(poolsOf(wanted))].filter((pool) => !used.has(pool));
    const held = new Set([...written.flatMap(originsOf), ...standby.flatMap(({ origins }) => origins)]);
    const unexplained = [...new Set(wanted.flatMap(originsOf))].filter(
      (origin) => !held.has(origin) && !ledger.isLost(origin),
    );
    ledger.note(unexplained, MODEL.behind());
    return standby;
  }
}
