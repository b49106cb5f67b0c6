import type { Ledger } from '../report/ledger.js';
import type { SourceFile, Workspace } from './workspace.js';

/** What a front end is given. */
export interface Reading {
  /** One configuration, in order. */
  readonly sources: readonly SourceFile[];
  readonly workspace: Workspace;
  /** Variables that the user gave. */
  readonly env: Readonly<Record<string, string>>;
  /** The process's environment, which HAProxy reads and nginx does not. `env` wins over it. */
  readonly ambientEnv: Readonly<Record<string, string | undefined>>;
  readonly ledger: Ledger;
}
