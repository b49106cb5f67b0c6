import { extname } from 'node:path';
import { InputError } from '../input/error.js';
import type { Origins } from '../model/directive.js';
import type { Report } from './report.js';
import { renderText } from './text.js';

/** The Envoy configuration as YAML, and for ranges of its lines (from 1, inclusive) the directives that they carry. */
export interface MarkedOutput {
  readonly text: string;
  readonly spans: readonly { readonly first: number; readonly last: number; readonly origins: Origins }[];
}

/** All that a report in any format shows. */
export interface ReportSubject {
  readonly report: Report;
  /** The text of each file that was read. */
  readonly sources: ReadonlyMap<string, string>;
  readonly secrets: ReadonlySet<string>;
  /** Called only for the formats that show it. */
  output(): MarkedOutput;
}

export type ReportFormat = 'text' | 'json';

const BY_EXTENSION: Readonly<Record<string, ReportFormat>> = { '.txt': 'text', '.json': 'json' };

/** Throws for an extension that names no format, so call it before any work is done. */
export function reportFormat(path: string): ReportFormat {
  const format = BY_EXTENSION[extname(path).toLowerCase()];
  if (format) return format;
  throw new InputError(`a report's name must end in one of ${Object.keys(BY_EXTENSION).join(', ')}`, { file: path });
}

export function renderReport(format: ReportFormat, subject: ReportSubject): string {
  switch (format) {
    case 'text':
      return renderText(subject.report, { verbose: true });
    case 'json':
      return `${JSON.stringify(subject.report, undefined, 2)}\n`;
  }
}
