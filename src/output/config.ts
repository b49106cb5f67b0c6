import { posix } from 'node:path';
import type { Bootstrap } from '../envoy/resources.js';
import { isSiteFolder } from '../input/workspace.js';
import type { Report } from '../report/report.js';
import { writeJson } from './json.js';
import { writeYaml, type Span } from './yaml.js';

/** The bootstrap as the text of a file. JSON has no comments, and so no spans. */
export function renderConfig(
  bootstrap: Bootstrap,
  report: Report,
  format: 'yaml' | 'json' = 'yaml',
): { text: string; spans: Span[] } {
  if (format === 'json') return { text: writeJson(bootstrap), spans: [] };
  const nameOf = portableNames(report);
  const main = nameOf(report.filesRead[0] ?? '');
  const heading = `Translated from ${main} by envoy-migrate, for Envoy ${report.minimumEnvoy} or later.`;
  return writeYaml(bootstrap, [heading], nameOf);
}

/** Names files from the configuration's own folder, so that the output is the same wherever that and the user are. */
export function portableNames({ filesRead }: Report): (file: string) => string {
  const home = posix.dirname(filesRead[0] ?? '');
  const base = isSiteFolder(home) ? posix.dirname(home) : home;
  const names = new Map(
    filesRead.map((file) => {
      const way = posix.relative(base, file);
      const isInside = !way.startsWith('../') && posix.isAbsolute(base) === posix.isAbsolute(file);
      return [file, isInside ? way : posix.basename(file)];
    }),
  );
  return (file) => names.get(file) ?? file;
}
