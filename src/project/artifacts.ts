// The files that belong to a configuration. Each is named after the whole name of its source, so that no two meet.
import { existsSync, readdirSync, readFileSync, type Dirent } from 'node:fs';
import { join } from 'node:path';

export const REPORT_KINDS = ['json', 'html', 'md', 'sarif', 'txt'] as const;
export type ReportKind = (typeof REPORT_KINDS)[number];

export const SUMMARY_FILE = 'summary.json';
export const INDEX_FILE = 'index.html';

export const configFile = (name: string, format: 'yaml' | 'json'): string => `${name}.envoy.${format}`;
export const reportFile = (name: string, kind: ReportKind): string => `${name}.report.${kind}`;
export const routesFile = (name: string): string => `${name}.routes.yaml`;

const GENERATED = new RegExp(String.raw`\.(?:envoy\.(?:yaml|json)|report\.(?:${REPORT_KINDS.join('|')}))$`);

/** The name of the configuration that a generated file belongs to. */
export const ownerOf = (file: string): string | undefined =>
  GENERATED.test(file) ? file.replace(GENERATED, '') : undefined;
export const isRoutesFile = (file: string): boolean => file.endsWith(routesFile(''));
export const isArtifact = (file: string): boolean => GENERATED.test(file) || isRoutesFile(file);

/** Whether we wrote this file, and so may remove it: the user's own may be named alike. */
export function isOurs(path: string): boolean {
  const starts = (file: string, opening: RegExp): boolean =>
    existsSync(file) && opening.test(readFileSync(file, 'utf8'));
  if (path.endsWith('.yaml')) return starts(path, /^# .* by envoy-migrate\b/);
  return starts(reportFile(ownerOf(path) ?? path, 'json'), /^\{\s*"version": 1,\s*"source": "/);
}

/** The files and folders in a folder, in an order that no locale changes, without hidden ones and packages. */
export function entriesOf(folder: string): Dirent[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** The generated files below a folder, but for those below `except`. */
export function generatedFiles(folder: string, except: string): string[] {
  if (folder === except || !existsSync(folder)) return [];
  return entriesOf(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? generatedFiles(path, except) : GENERATED.test(path) ? [path] : [];
  });
}
