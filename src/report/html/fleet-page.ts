import { fleetTotal, staleLine, STATUSES, type FleetEntry, type FleetSummary } from '../fleet.js';
import { badge, escapeHtml, filterBox, htmlDocument } from './document.js';

const MOST_NAMES = 6;

const STYLE = `
main { display: grid; grid-template-columns: minmax(0, 1fr) 380px; gap: 24px; padding: 16px; align-items: start; }
h2 { margin: 0 0 6px; }
table + h2, p + h2 { margin-top: 24px; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 5px 8px; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top; }
th { background: var(--panel); font-size: 12px; }
td:not(.number), p { overflow-wrap: break-word; }
td:first-child { overflow-wrap: anywhere; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
code.blocked { color: var(--tone); }
button { font: inherit; color: var(--accent); background: none; border: 0; padding: 0; text-align: left; cursor: pointer; }
button[aria-pressed=true] { font-weight: 700; text-decoration: underline; }
@media (max-width: 1000px) { main { display: block; } section { overflow-x: auto; margin-bottom: 24px; } }
`;

const SCRIPT = `
const all = (selector) => [...document.querySelectorAll(selector)];
const search = document.getElementById('search');
const rows = all('[data-status]');
function filter() {
  const on = all('[name=show]:checked').map((box) => box.value);
  const rank = document.querySelector('[aria-pressed=true]')?.value;
  for (const row of rows) {
    const found = row.textContent.toLowerCase().includes(search.value.trim().toLowerCase());
    row.hidden = !found || !on.includes(row.dataset.status) || (!!rank && !row.dataset.ranks.split(' ').includes(rank));
  }
  document.getElementById('count').textContent = rows.filter((row) => !row.hidden).length + ' shown';
}
addEventListener('input', filter);
addEventListener('click', ({ target }) => {
  if (!target.matches('button')) return;
  const press = target.ariaPressed !== 'true';
  for (const button of all('button')) button.setAttribute('aria-pressed', press && button === target);
  filter();
});
addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === search) return;
  event.preventDefault();
  search.focus();
});
`;

export function renderFleetPage(summary: FleetSummary): string {
  const { totals, configurations, unmapped, staleWaivers, skipped } = summary;
  const ranks = new Map(unmapped.map(({ name }, at) => [name, at]));
  const filters = STATUSES.filter((status) => totals[status]).map((status) => filterBox(status, totals[status]));
  const ranking = unmapped.map(
    ({ name, configurations: held, blocked }, at) =>
      `<tr><td><button value="${at}" aria-pressed="false">${escapeHtml(name)}</button></td>${numbers('td', [held, blocked])}</tr>`,
  );
  const notes = (title: string, lines: readonly string[]): string =>
    lines.length ? `<h2>${title}</h2>${lines.map((line) => `<p>${escapeHtml(line)}</p>`).join('\n')}` : '';
  const body = `<header><h1>Migration to Envoy</h1><span class="faint">${fleetTotal(summary)}</span>
<div class="controls"><input type="search" id="search" placeholder="Search (/)" aria-label="Search">${filters.join('')}<span id="count" class="faint" role="status"></span></div></header>
<main>
<section><h2>Configurations</h2><table>
<tr><th>Configuration</th><th>Status</th>${numbers('th', ['Mapped', 'Approximated', 'Unmapped'])}<th>Held back by</th><th>Files</th></tr>
${configurations.map((entry) => row(entry, ranks)).join('\n')}
</table></section>
<section><h2>Unmapped directives</h2><table>
<tr><th>Directive</th>${numbers('th', ['Holds back', 'Blocks'])}</tr>
${ranking.join('\n') || '<tr><td colspan="3" class="faint">None</td></tr>'}
</table>
${notes('Stale waivers', staleWaivers.map(staleLine))}
${notes(
  'Skipped',
  skipped.map(({ file, reason }) => `${file}: ${reason}`),
)}
</section>
</main>`;
  return htmlDocument({ title: 'Migration to Envoy', style: STYLE, body, script: SCRIPT });
}

function numbers(tag: 'td' | 'th', cells: readonly (string | number | undefined)[]): string {
  return cells.map((cell) => `<${tag} class="number">${cell ?? ''}</${tag}>`).join('');
}

function link(path: string, text: string): string {
  return `<a href="./${path.split('/').map(encodeURIComponent).join('/')}">${escapeHtml(text)}</a>`;
}

function row(entry: FleetEntry, ranks: ReadonlyMap<string, number>): string {
  const { name, status, message, counts, unmapped = [], blocking = [], outputs = [] } = entry;
  const page = outputs.find((path) => path.endsWith('.html'));
  const files = outputs.filter((path) => path !== page).map((path) => link(path, path.slice(name.length + 1)));
  const names = [...new Set([...blocking, ...unmapped])].map(
    (one) => `<code${blocking.includes(one) ? ' class="blocked"' : ''}>${escapeHtml(one)}</code>`,
  );
  const more =
    names.length > MOST_NAMES
      ? `<details><summary>${names.length - MOST_NAMES} more</summary>${names.slice(MOST_NAMES).join(', ')}</details>`
      : '';
  return `<tr data-status="${status}" data-ranks="${unmapped.map((one) => ranks.get(one)).join(' ')}">
<td>${page ? link(page, name) : escapeHtml(name)}</td><td>${badge(status)}</td>${numbers('td', [counts?.mapped, counts?.approximated, counts?.unmapped])}
<td>${message ? `<div>${escapeHtml(message)}</div>` : ''}${names.slice(0, MOST_NAMES).join(', ')}${more}</td><td>${files.join(' ')}</td></tr>`;
}
