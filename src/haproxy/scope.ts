import type { Configuration } from './configuration.js';
import type { Line, Section } from './syntax/section.js';

/** A request or connection on its way through the sections. */
export interface Exchange {
  readonly config: Configuration;
  readonly frontend: Section;
  /** Once one has been chosen. */
  readonly backend?: Section;
  /** False where bytes are passed on unread. */
  readonly http: boolean;
}

/** When an expression is read, which decides what its fetches can see. `connection` is before any PROXY header. */
export type Phase = 'connection' | 'request' | 'response' | 'log';

/** Where an expression stands. */
export interface Scope extends Exchange {
  readonly phase: Phase;
  /** The section whose rules are running. The line may be in its defaults. */
  readonly proxy: Section;
  readonly line: Line;
  /** The value is only shown, in a log or on an error page, so a part that cannot be had is left out. */
  readonly describes?: boolean;
}

export type Stage = Omit<Scope, 'line'>;
