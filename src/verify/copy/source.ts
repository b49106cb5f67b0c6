// What the copies of both sources have in common.
import type { Directive } from '../../model/directive.js';
import type { Copy, Reason } from './stage.js';

export interface SourceCopy {
  readonly copy: Copy;
  /**
   * Lines that were taken out because nothing is known of them, each with a configuration that holds only its keyword.
   * If the proxy does not know that either, the line is a mistake, and the user should hear of it.
   */
  readonly strangers: readonly { readonly directive: Directive; readonly keywordAlone: string }[];
}

/** A pattern for whole names, from words in which `*` stands for anything. */
export function names(words: string): RegExp {
  const patterns = words
    .trim()
    .split(/\s*,\s*|\s*\n\s*/)
    .filter(Boolean);
  return new RegExp(`^(${patterns.map((one) => one.replaceAll('.', '\\.').replaceAll('*', '.*')).join('|')})$`);
}

export type Objections = readonly (readonly [Reason, RegExp])[];

export const reasonAgainst = (name: string, objections: Objections): Reason =>
  objections.find(([, pattern]) => pattern.test(name))?.[0] ?? 'unknown';
