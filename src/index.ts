import type { Source, TranslateOptions } from './options.js';
import { renderConfig } from './output/config.js';
import { compile } from './pipeline.js';
import type { Report } from './report/report.js';

export { diskFiles } from './input/disk.js';
export { InputError } from './input/error.js';
export { memoryFiles, type FileSystem } from './input/files.js';
export type { Source, TranslateOptions } from './options.js';
export { readPatch } from './output/patch-file.js';
export type { Patch } from './output/patch.js';
export { goldenSuite, type CheckOptions, type GoldenCase } from './project/check.js';
export type { Verdict } from './report/finding.js';
export type { DirectiveReport, Report } from './report/report.js';

export interface Translation {
  /** The Envoy bootstrap, as the text of a YAML or JSON file. */
  readonly config: string;
  readonly report: Report;
}

/**
 * Translates one HAProxy or nginx configuration: its text, or the files that make it up, in order. Reads nothing but
 * `options.files`, and throws an `InputError` for input that cannot be read.
 */
export function translate(input: string | readonly Source[], options: TranslateOptions = {}): Translation {
  const { bootstrap, report } = compile(
    typeof input === 'string' ? [{ file: 'input', content: input }] : input,
    options,
  );
  return { config: renderConfig(bootstrap, report, options.format).text, report };
}
