// The report as one page: the findings, then the source, coloured by verdict, beside the Envoy configuration.
import { groupBy } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import {
  countVerdicts,
  findingGroups,
  noticeGroups,
  PURPOSES,
  standingOf,
  STANDINGS,
  totalLine,
  versionLine,
} from '../digest.js';
import type { MarkedOutput, ReportSubject } from '../render.js';
import type { DirectiveReport, NoticeReport, Report } from '../report.js';
import { outputMask, secretMask } from '../secrets.js';
import { placeName } from '../words.js';
import { badge, escapeHtml, filterBox, htmlDocument } from './document.js';
import { PAGE_SCRIPT } from './page-script.js';
import { PAGE_STYLE } from './page-style.js';

/** The browser lays out only the chunks of lines that are in view. */
const CHUNK = 100;
const MOST_LINKS = 12;

/** Gives the id of a source line's element, if the line is shown. */
type LineId = (place: Pick<NoticeReport, 'file' | 'line'>) => string | undefined;

export function renderPage(subject: ReportSubject): string {
  const { report, sources, ledger } = subject;
  // Files with no directive are not shown: they are lists, error pages and passwords.
  const files = [...new Set(report.directives.map(({ file }) => file))].filter((file) => sources.has(file));
  const numbers = new Map(files.map((file, at) => [file, at]));
  const idOf: LineId = ({ file = '', line }) =>
    line && numbers.has(file) ? `s${numbers.get(file)}-${line}` : undefined;
  const byLine = groupBy(report.directives, (one) => idOf(one) ?? '');
  const output = subject.output();
  const mask = secretMask(ledger.secrets);

  const listing = files.map((file) => {
    const rows = linesOf(mask(sources.get(file) ?? '')).map((text, at) => {
      const id = idOf({ file, line: at + 1 }) ?? '';
      return sourceRow(id, at + 1, text, byLine.get(id));
    });
    return `<h3>${escapeHtml(file)}</h3>\n${chunked(rows)}`;
  });
  const envoy = linesOf(outputMask(ledger.secrets)(output.text)).map(
    (text, at) => `<div data-n="${at + 1}">${escapeHtml(text)}</div>`,
  );
  const title = `${report.filesRead[0] ?? report.source} → Envoy`;
  const body = `${heading(title, report)}
<main>
<nav id="findings" aria-label="Findings"><h2>Findings</h2><div class="scroll">${findings(report, idOf)}</div></nav>
<section id="source"><h2 id="source-title">Source</h2><div class="scroll code" tabindex="0" role="listbox" aria-labelledby="source-title">${listing.join('\n')}</div></section>
<section id="output"><h2 id="output-title">Envoy</h2><div class="scroll code" tabindex="0" role="region" aria-labelledby="output-title">${chunked(envoy)}</div></section>
<aside id="detail" aria-live="polite" tabindex="0"><p class="faint">Click a line on either side to see its counterpart. Keys: ↑ ↓ or j k move, n p go to the next or previous finding, / searches.</p></aside>
</main>`;
  return htmlDocument({ title, style: PAGE_STYLE, body, script: PAGE_SCRIPT, data: links(subject, output, idOf) });
}

const linesOf = (text: string): string[] => text.replace(/\n$/, '').split('\n');

function chunked(rows: readonly string[]): string {
  const chunks: string[] = [];
  for (let at = 0; at < rows.length; at += CHUNK) {
    const lazy = rows.length > 20 * CHUNK ? ' lazy' : '';
    chunks.push(`<div class="chunk${lazy}">\n${rows.slice(at, at + CHUNK).join('\n')}\n</div>`);
  }
  return chunks.join('');
}

function sourceRow(id: string, line: number, text: string, directives: readonly DirectiveReport[] = []): string {
  const worst = STANDINGS.find((standing) => directives.some((one) => standingOf(one) === standing));
  return `<div id="${id}" data-n="${line}"${worst ? ` class="${worst}" role="option"` : ''}>${escapeHtml(text)}</div>`;
}

function heading(title: string, report: Report): string {
  const byStanding = groupBy(report.directives, standingOf);
  const filters = STANDINGS.filter((one) => byStanding.has(one)).map((one) =>
    filterBox(one, byStanding.get(one)?.length ?? 0),
  );
  return `<header><h1>${escapeHtml(title)}</h1>
<span class="faint">${totalLine(countVerdicts(report))}. For Envoy ${report.minimumEnvoy} or later.</span>
<div class="controls"><input type="search" id="search" placeholder="Search (/)" aria-label="Search">${filters.join('')}<span id="count" class="faint" role="status"></span></div></header>`;
}

function findings(report: Report, idOf: LineId): string {
  const card = (
    kind: string,
    said: readonly string[],
    places: readonly Pick<NoticeReport, 'file' | 'line' | 'text'>[],
  ): string => {
    const items = places.slice(0, MOST_LINKS).map((one) => {
      const place = idOf(one)
        ? `<a href="#${idOf(one)}">${escapeHtml(placeName(one))}</a>`
        : escapeHtml(placeName(one));
      return `<li>${place} <code>${escapeHtml(one.text ?? '')}</code></li>`;
    });
    if (places.length > MOST_LINKS) items.push(`<li class="faint">and ${places.length - MOST_LINKS} more</li>`);
    const paragraphs = said.map((text) => `<p>${escapeHtml(text)}</p>`).join('');
    return `<article data-kind="${kind}">${badge(kind)}${items.length ? `<ul>${items.join('')}</ul>` : ''}${paragraphs}</article>`;
  };
  const list = (title: string, items: readonly string[]): string =>
    items.length
      ? `<article><h3>${title}</h3>${items.map((item) => `<p>${escapeHtml(item)}</p>`).join('')}</article>`
      : '';
  return [
    ...findingGroups(report, ['blocked', 'unmapped', 'approximated', 'waived']).map((group) =>
      card(group.standing, group.advice, group.directives),
    ),
    ...noticeGroups(report).map((group) =>
      card(
        group[0].kind,
        [group[0].message, ...(group[0].replacement ?? [])],
        group.filter(({ file }) => file),
      ),
    ),
    list('Needs', report.minimumEnvoyReasons.map(versionLine)),
    list(
      'Put in place',
      report.runtimeFiles.map(({ path, purpose }) => `${path} (${PURPOSES[purpose]})`),
    ),
    list('Files read', report.filesRead),
  ].join('\n');
}

/** For the script: each span of the output with its source lines, and what there is to say about each of those. */
function links({ report, ledger }: ReportSubject, output: MarkedOutput, idOf: LineId): object {
  const marked = new Set<Directive>(output.spans.flatMap(({ origins }) => origins));
  const notices = groupBy(report.notices, (one) => idOf(one) ?? '');
  const texts = new Map<string, number>();
  const intern = (text: string): number => texts.get(text) ?? texts.set(text, texts.size).size - 1;
  const lines = [...groupBy(report.directives, (one) => idOf(one) ?? '')].map(([id, directives]) => {
    // A setting with no lines of its own is shown as part of what its section became.
    const carriers = directives.flatMap((one) => {
      const directive = one.output && ledger.directiveAt(one);
      const carrier = directive && [directive, ...ledger.enclosing(directive)].find((header) => marked.has(header));
      return carrier && idOf(carrier) !== id ? [idOf(carrier)] : [];
    });
    const said = [
      ...directives.map((one) => [standingOf(one), one.text, ...remarks(one)]),
      ...(notices.get(id) ?? []).map(({ kind, message, replacement = [] }) => [kind, '', message, ...replacement]),
    ];
    return [id, { said: said.map((words) => words.map(intern)), partOf: carriers[0] }];
  });
  return {
    spans: output.spans.map(({ first, last, origins }) => [
      first,
      last,
      ...new Set(origins.flatMap((one) => idOf(one) ?? [])),
    ]),
    lines: Object.fromEntries(lines),
    texts: [...texts.keys()],
  };
}

function remarks({ message, remedy, waiverReason, output }: DirectiveReport): string[] {
  const said = [
    message,
    remedy,
    waiverReason && `Waived: ${waiverReason}`,
    output && `In the output: ${output.join(', ')}.`,
  ];
  return said.filter((text) => text !== undefined);
}
