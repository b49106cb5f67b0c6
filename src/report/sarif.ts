// The report as SARIF 2.1.0, for code scanning: a result for each loss and each notice.
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { groupBy } from '../model/collections.js';
import type { NoticeReport, Report } from './report.js';
import { printable } from './words.js';

interface Issue extends Omit<NoticeReport, 'kind'> {
  readonly level: 'error' | 'warning' | 'note';
  readonly tag: string;
  readonly waived?: boolean;
  readonly waiverReason?: string;
}

/** `folder` leads from the root of the repository to where the report's file names start. */
export function renderSarif(report: Report, folder = '.'): string {
  const issues = issuesOf(report);
  const rules = [...groupBy(issues, ({ code }) => code)].map(([id, [{ tag }]]) => ({
    id,
    shortDescription: { text: `${tag}: ${id.replaceAll('-', ' ')}` },
    properties: { tags: [tag] },
  }));
  const fingerprint = fingerprinter();
  const results = issues.map((issue) => ({
    ruleId: issue.code,
    level: issue.level,
    message: { text: plainText(issue.message) },
    // Code hosts refuse a result with no place, so one about the whole configuration stands on its first line.
    locations: [{ physicalLocation: locationOf({ ...issue, file: issue.file ?? report.filesRead[0] }, folder) }],
    partialFingerprints: { 'directive/v1': fingerprint(issue) },
    suppressions: issue.waived ? [{ kind: 'external', justification: issue.waiverReason }] : undefined,
  }));
  const run = { tool: { driver: { name: 'envoy-migrate', rules } }, columnKind: 'utf16CodeUnits', results };
  const log = { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] };
  return `${JSON.stringify(log, undefined, 2)}\n`;
}

function issuesOf({ directives, notices }: Report): Issue[] {
  const losses = directives.filter(({ verdict }) => verdict === 'unmapped' || verdict === 'approximated');
  return [
    ...losses.map((one): Issue => ({
      ...one,
      code: one.code ?? one.verdict,
      message: [one.message, one.remedy].filter(Boolean).join(' '),
      level: one.blocks ? 'error' : one.verdict === 'unmapped' ? 'warning' : 'note',
      tag: one.verdict,
    })),
    ...notices.map((one): Issue => ({
      ...one,
      message: [one.message, ...(one.replacement ?? [])].join(' '),
      level: one.kind === 'warning' || one.kind === 'edit' ? 'warning' : 'note',
      tag: one.kind,
    })),
  ];
}

/** Even in plain text, SARIF reads `[text](target)` as a link and `{0}` as a placeholder. */
function plainText(message: string): string {
  return printable(message)
    .replace(/\[([^[\]]*)\](?=\()/g, '\\[$1\\]')
    .replace(/[{}]/g, '$&$&');
}

function locationOf({ file = '', line = 1, column, text }: Issue, folder: string): object {
  const path = posix.isAbsolute(file) ? file : posix.join(folder, file);
  const uri = Buffer.from(path).toString().split('/').map(encodeURIComponent).join('/');
  return {
    artifactLocation: { uri: posix.isAbsolute(path) ? `file://${uri}` : uri },
    region: { startLine: line, startColumn: column, snippet: text === undefined ? undefined : { text } },
  };
}

/** Leaves the line number out, so that an alert stays the same one when lines move. */
function fingerprinter(): (issue: Issue) => string {
  const seen = new Map<string, number>();
  return ({ file, code, text }) => {
    const digest = createHash('sha256').update([file, code, text].join('\n')).digest('hex').slice(0, 16);
    seen.set(digest, (seen.get(digest) ?? 0) + 1);
    return `${digest}:${seen.get(digest)}`;
  };
}
