import { extname } from 'node:path';
import { InputError } from '../input/error.js';
import type { Origins } from '../model/directive.js';
import { renderPage } from './html/page.js';
import type { Ledger } from './ledger.js';
import { renderMarkdown } from './markdown.js';
import type { Report } from './report.js';
import { renderSarif } from './sarif.js';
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
  readonly ledger: Ledger;
  /** Where the report's file names start, if not at the root of the repository. */
  readonly folder?: string;
  /** Called only for the formats that show it. */
  output(): MarkedOutput;
}

export type ReportFormat = 'text' | 'json' | 'markdown' | 'sarif' | 'html';

const BY_EXTENSION: Readonly<Record<string, ReportFormat>> = {
  '.txt': 'text',
  '.json': 'json',
  '.md': 'markdown',
  '.sarif': 'sarif',
  '.html': 'html',
};

/** Throws for an extension that names no format, so call it before any work is done. */
export function reportFormat(path: string): ReportFormat {
  const format = /\.sarif\.json$/i.test(path) ? 'sarif' : BY_EXTENSION[extname(path).toLowerCase()];
  if (format) return format;
  throw new InputError(`a report's name must end in one of ${Object.keys(BY_EXTENSION).join(', ')}`, { file: path });
}

export function renderReport(format: ReportFormat, subject: ReportSubject): string {
  switch (format) {
    case 'text':
      return renderText(subject.report, { verbose: true });
    case 'json':
      return `${JSON.stringify(subject.report, undefined, 2)}\n`;
    case 'markdown':
      return renderMarkdown(subject.report);
    case 'sarif':
      return renderSarif(subject.report, subject.folder);
    case 'html':
      return renderPage(subject);
  }
}
