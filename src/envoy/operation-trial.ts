// A route that cannot be lowered is handed to the old proxy on the spot. A connection cannot be, so that is tried first.
import type { Origins } from '../model/directive.js';
import type { Listener } from '../model/proxy.js';
import type { Rules } from '../model/rule.js';
import { Ledger } from '../report/ledger.js';
import { lower } from './bootstrap.js';

class TrialLedger extends Ledger {
  blocked = false;

  override block(origins: Origins): void {
    this.blocked ||= origins.length > 0;
  }
}

/** Whether Envoy would refuse something on this listener that the source served. Nothing of the trial is kept. */
export function blocksWhenLowered(listener: Listener<Rules>, lua: boolean): boolean {
  const ledger = new TrialLedger();
  lower({ listeners: [listener], process: {} }, { lua }, ledger);
  return ledger.blocked;
}
