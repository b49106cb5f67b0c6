import type { Bootstrap } from '../envoy/resources.js';
import type { Report } from '../report/report.js';
import { writeYaml, type Span } from './yaml.js';

/** The bootstrap as the text of a file. JSON has no comments, and so no spans. */
export function renderConfig(
  bootstrap: Bootstrap,
  report: Report,
  format: 'yaml' | 'json' = 'yaml',
): { text: string; spans: Span[] } {
  if (format === 'json') return { text: `${JSON.stringify(bootstrap, undefined, 2)}\n`, spans: [] };
  return writeYaml(bootstrap, [
    `Translated from ${report.filesRead[0]} by envoy-migrate, for Envoy ${report.minimumEnvoy} or later.`,
  ]);
}
