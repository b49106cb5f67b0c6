export type Verdict = 'mapped' | 'approximated' | 'unmapped' | 'not-needed';

/** One entry of the catalogue, filled in. */
export interface Finding {
  /** Stable: users filter and group by it. */
  readonly code: string;
  readonly verdict: Verdict;
  /** What differs or is lost, and when that would show. For `not-needed`, why nobody could tell. */
  readonly message: string;
  /** What to do about it. */
  readonly remedy?: string;
}

export const approximated = (code: string, message: string, remedy?: string): Finding => ({
  code,
  verdict: 'approximated',
  message,
  remedy,
});
export const unmapped = (code: string, message: string, remedy: string): Finding => ({
  code,
  verdict: 'unmapped',
  message,
  remedy,
});
export const notNeeded = (code: string, message: string): Finding => ({ code, verdict: 'not-needed', message });

/** Something to know that changes no verdict: a misprint that was read as meant, a stock file that was assumed. */
export interface Notice {
  readonly code: string;
  /**
   * `difference`: Envoy behaves otherwise, whichever directives are written. `dead`: it has no effect in the source.
   * `edit`: a change to make in the old proxy's configuration.
   */
  readonly kind: 'edit' | 'warning' | 'difference' | 'dead';
  readonly message: string;
  /** For an edit, the lines that take the directive's place. None: delete it. */
  readonly replacement?: readonly string[];
}

export const warning = (code: string, message: string): Notice => ({ code, kind: 'warning', message });
export const difference = (code: string, message: string): Notice => ({ code, kind: 'difference', message });
export const dead = (code: string, message: string): Notice => ({ code, kind: 'dead', message });
export const edit = (code: string, message: string, replacement?: readonly string[]): Notice => ({
  code,
  kind: 'edit',
  message,
  replacement,
});

/** A row of the tables of supported directives. */
export interface SupportedDirective {
  readonly name: string;
  /** The verdict that it usually gets. Its arguments can make that worse. */
  readonly support: Verdict;
  readonly note?: string;
}
