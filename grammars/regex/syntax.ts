// A regular expression as it was written. Nothing here says whether an engine can run it.

export type Alternatives = readonly (readonly Term[])[];

export type Term = Atom | Repeated;

export type Atom =
  | Character
  | Escape
  | { readonly kind: 'dot' | 'caret' | 'dollar' }
  | { readonly kind: 'class'; readonly text: string; readonly negated: boolean; readonly members: readonly Member[] }
  /** `opening` is `(`, `(?:`, `(?<name>`, `(?!` and so on. */
  | { readonly kind: 'group'; readonly opening: string; readonly body: Alternatives }
  /** `(?i)`, `(?-i)`. */
  | { readonly kind: 'flags'; readonly text: string }
  /** A recursion, a named back reference, a callout or a verb. */
  | { readonly kind: 'special'; readonly text: string };

export interface Character {
  readonly kind: 'character';
  readonly code: number;
}

/** An escape that does not stand for one character: `\d`, `\b`, `\1`, `\p{L}`. */
export interface Escape {
  readonly kind: 'escape';
  readonly text: string;
}

export type Member =
  | Character
  | Escape
  | { readonly kind: 'range'; readonly from: number; readonly to: number }
  | { readonly kind: 'named'; readonly name: string; readonly negated: boolean };

export interface Repeated {
  readonly kind: 'repeated';
  readonly atom: Atom;
  readonly min: number;
  readonly max: number;
  readonly mode: 'greedy' | 'lazy' | 'possessive';
}

export class RegexSyntaxError extends Error {}
