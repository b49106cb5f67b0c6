// The report for a pull request. All text from the source is in code spans or escaped, so none becomes markup.
import {
  countVerdicts,
  findingGroups,
  noticeGroups,
  PURPOSES,
  totalLine,
  versionLine,
  type Group,
  type Standing,
} from './digest.js';
import type { Notice } from './finding.js';
import type { NoticeReport, Report } from './report.js';
import { placeName, printable } from './words.js';

const MOST_LINES = 20;
const FINDINGS: readonly (readonly [Standing, string])[] = [
  ['blocked', 'Blocked'],
  ['unmapped', 'Unmapped'],
  ['approximated', 'Approximated'],
  ['waived', 'Waived'],
];
const NOTICES: readonly (readonly [Notice['kind'], string])[] = [
  ['edit', 'Changes to the old proxy'],
  ['warning', 'Warnings'],
  ['dead', 'Dead configuration'],
  ['difference', 'Differences in Envoy'],
];

/** Inside a span, only a run of backticks as long as its fence ends it. */
function code(text: string): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  const [fence, pad] = ['`'.repeat(longest + 1), longest ? ' ' : ''];
  return `${fence}${pad}${printable(text)}${pad}${fence}`;
}

/** Flags go in code spans, and so do words that a code host would turn into links or mentions. */
function prose(text: string): string {
  return printable(text)
    .split(/(--[a-z-]+(?: (?:'[^']*'|\S*[=:]\S*[^\s.,]))?|(?<!\S)\S*(?:@|:\/\/|www\.|#\d)\S*)/)
    .map((part, at) => (at % 2 ? code(part) : part.replace(/[\\`*_[\]|~$#&<>]/g, (one) => ENTITIES[one] ?? `\\${one}`)))
    .join('')
    .replace(/^(\d*)([-+.)])/, '$1\\$2');
}

const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

export function renderMarkdown(report: Report): string {
  const groups = findingGroups(
    report,
    FINDINGS.map(([standing]) => standing),
  );
  const notices = noticeGroups(report);
  const sections = [
    `# Migration of ${code(report.filesRead[0] ?? report.source)} to Envoy`,
    `**${totalLine(countVerdicts(report))}**`,
    `The output is for Envoy ${report.minimumEnvoy} or later.`,
    ...FINDINGS.map(([wanted, title]) =>
      section(title, groups.filter(({ standing }) => standing === wanted).map(findingItem)),
    ),
    ...NOTICES.map(([wanted, title]) =>
      section(title, notices.filter(([{ kind }]) => kind === wanted).map(noticeItem)),
    ),
    section(
      'Envoy version',
      report.minimumEnvoyReasons.map((need) => `- ${prose(versionLine(need))}`),
    ),
    section(
      'Put in place',
      report.runtimeFiles.map(({ path, purpose }) => `- ${code(path)} (${PURPOSES[purpose]})`),
    ),
    section(
      'Files read',
      report.filesRead.map((file) => `- ${code(file)}`),
    ),
  ];
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}

function section(title: string, items: readonly string[]): string {
  return items.length ? `## ${title}\n\n${items.join('\n')}` : '';
}

function findingItem({ directives, advice }: Group): string {
  return item(advice.map(prose).join(' '), directives);
}

function noticeItem(group: readonly [NoticeReport, ...NoticeReport[]]): string {
  const { message, replacement = [] } = group[0];
  return item(
    [prose(message), ...replacement.map(code)].join('\\\n  '),
    group.filter(({ file }) => file),
  );
}

function item(said: string, lines: readonly Pick<NoticeReport, 'file' | 'line' | 'text'>[]): string {
  const shown = lines
    .slice(0, MOST_LINES)
    .map((one) => `${code(placeName(one))}${one.text ? ` ${code(one.text)}` : ''}`);
  const rest = lines.length > MOST_LINES ? [`and ${lines.length - MOST_LINES} more`] : [];
  return [`- ${said}`, ...[...shown, ...rest].map((line) => `  - ${line}`)].join('\n');
}
