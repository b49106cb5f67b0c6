import type { Directive } from '../model/directive.js';

/** Accepts the loss of the directives that it covers. */
export interface Waiver {
  /** As the user wrote it. */
  readonly label: string;
  readonly reason?: string;
  /** `surroundings` gives the lines that name the sections and blocks around the directive. */
  covers(directive: Directive, surroundings: () => readonly Directive[]): boolean;
}

/** Reads `FILE:LINE[:COLUMN]`, or a directive's name. */
export function parseWaiver(label: string): Waiver {
  const [, file, line, column] = /^(.+?):(\d+)(?::(\d+))?$/.exec(label) ?? [];
  if (file === undefined) return { label, covers: (directive) => directive.name === label };
  const path = file.replace(/^\.\//, '');
  return {
    label,
    covers: (directive) =>
      (directive.file === path || directive.file.endsWith(`/${path}`)) &&
      directive.line === Number(line) &&
      (column === undefined || directive.column === Number(column)),
  };
}
