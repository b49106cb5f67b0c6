// What the copies of both sources have in common.
import type { Directive } from '../../model/directive.js';
import type { Reason } from './stage.js';

export interface SourceCopy {
  readonly copy: Copy;
  /**
   * Lines that were taken out because nothing is known of them, each with a configuration that holds only its keyword.
   * If the proxy does not know that either, the line is a mistake, and the user should hear of it.
   */
  readonly strangers: readonly { readonly directive: Directive; readonly keywordAlone: string }[];
}

export type Objections = readonly (readonly [Reason, RegExp])[];

export const reasonAgainst = (name: string, objections: Objections): Reason =>
  objections.find(([, pattern]) => pattern.test(name))?.[0] ?? 'unknown';

/** A configuration whose lines remember where they came from, so that a complaint can name the user's own. */
export class Copy {
  private readonly lines: string[] = [];
  private readonly origins: (Directive | undefined)[] = [];

  add(text: string, origin?: Directive): void {
    this.lines.push(text);
    this.origins.push(origin);
  }

  get text(): string {
    return `${this.lines.join('\n')}\n`;
  }

  originOf(line: number): Directive | undefined {
    return this.origins[line - 1];
  }
}
