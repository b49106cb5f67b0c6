import { MODEL } from '../report/catalogue/model.js';
import type { Ledger } from '../report/ledger.js';
import type { Directive, Origins } from './directive.js';

/** Finds the directives that decide nothing on any listener. */
export class Reach {
  private readonly doubted = new Set<Directive>();
  private readonly reached: Origins[] = [];

  /** Here, no request gets to the first of these. */
  miss([origin]: Origins): void {
    if (origin) this.doubted.add(origin);
  }

  hit(origins: Origins): void {
    if (origins.length) this.reached.push(origins);
  }

  report(ledger: Ledger): void {
    if (!this.doubted.size) return;
    for (const origins of this.reached) for (const origin of origins) this.doubted.delete(origin);
    const told = new Set(
      [...ledger.notices.values()].filter(({ kind }) => kind === 'dead').map(({ file, line }) => `${file}:${line}`),
    );
    for (const origin of this.doubted) {
      if (!told.has(`${origin.file}:${origin.line}`)) ledger.notice(MODEL.unreachable(), origin);
    }
  }
}
