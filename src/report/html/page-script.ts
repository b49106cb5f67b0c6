/** Runs in the browser. Text only ever reaches the page through `textContent`. */
export const PAGE_SCRIPT = `
const { spans, lines, texts } = JSON.parse(document.getElementById('data').textContent);
const all = (selector) => [...document.querySelectorAll(selector)];
const [search, detail, count] = ['search', 'detail', 'count'].map((id) => document.getElementById(id));
const [source, output] = all('.code');
const rows = all('#source .chunk > div');
const choices = all('#source [role=option]');
const outputRows = all('#output .chunk > div');
const saidOf = (row) => (lines[row.id]?.said ?? []).map((words) => words.map((index) => texts[index]));
let selected;

function element(tag, text, className = '') {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function spansOf(id) {
  const naming = (wanted) => spans.filter((span) => span.includes(wanted));
  return naming(id).length ? naming(id) : naming(lines[id]?.partOf);
}

/** Scrolls one pane, and not the page around it. */
function reveal(pane, row) {
  const [box, frame] = [row.getBoundingClientRect(), pane.getBoundingClientRect()];
  if (box.top < frame.top + 28 || box.bottom > frame.bottom - 40) pane.scrollTop += box.top - frame.top - frame.height / 4;
}

function select(row, fromOutput = false) {
  if (!row) return;
  selected?.removeAttribute('aria-selected');
  selected = row;
  if (row.hidden) clearFilters();
  row.setAttribute('aria-selected', 'true');
  source.setAttribute('aria-activedescendant', row.id);
  reveal(source, row);

  for (const old of all('.linked')) old.classList.remove('linked');
  const own = spansOf(row.id).sort((a, b) => a[0] - b[0]);
  for (const [first, last] of own) for (const line of outputRows.slice(first - 1, last)) line.classList.add('linked');
  if (own.length && !fromOutput) reveal(output, outputRows[own[0][0] - 1]);

  detail.replaceChildren();
  for (const [kind, text, ...remarks] of saidOf(row)) {
    const head = element('p', '');
    head.append(element('span', kind.replace('-', ' '), 'badge ' + kind), ' ', element('code', text));
    detail.append(head, ...remarks.map((remark) => element('p', remark)));
  }
}

/** A comment or a row of a table belongs to the directive above it. */
function directiveAt(row) {
  return rows.slice(0, rows.indexOf(row) + 1).findLast((one) => one.id in lines);
}

function step(direction, wanted = () => true) {
  const ordered = direction > 0 ? choices : [...choices].reverse();
  select(ordered.slice(ordered.indexOf(selected) + 1).find((row) => !row.hidden && wanted(row)));
}

function filter() {
  const query = search.value.trim().toLowerCase();
  const off = all('[name=show]:not(:checked)').map((box) => box.value);
  const has = (text) => text.toLowerCase().includes(query);
  for (const row of rows) {
    const kinds = saidOf(row).map(([kind]) => kind).filter((kind) => !/edit|warning|dead|difference/.test(kind));
    const passes = !off.length || kinds.some((kind) => !off.includes(kind));
    row.hidden = !passes || !(has(row.textContent) || saidOf(row).flat().some(has));
  }
  for (const chunk of all('#source .chunk')) chunk.hidden = [...chunk.children].every((row) => row.hidden);
  for (const card of all('article')) card.hidden = off.includes(card.dataset.kind) || !has(card.textContent);
  const found = new Set(query ? outputRows.filter((row) => has(row.textContent)) : []);
  for (const row of outputRows) row.classList.toggle('found', found.has(row));
  if (found.size) reveal(output, [...found][0]);
  const shown = rows.filter((row) => !row.hidden).length + ' of ' + rows.length + ' source lines';
  count.textContent = query ? shown + ', ' + found.size + ' in Envoy' : off.length ? shown : '';
}

function clearFilters() {
  search.value = '';
  for (const box of all('[name=show]')) box.checked = true;
  filter();
}

function followLink() {
  const row = document.getElementById(location.hash.slice(1));
  if (row) select(directiveAt(row));
}

source.addEventListener('click', ({ target }) => target.dataset.n && select(directiveAt(target)));
output.addEventListener('click', ({ target }) => {
  // A comment stands above the lines that it is about.
  const line = Number(target.dataset.n) + (/^\\s*#/.test(target.textContent) ? 1 : 0);
  const around = spans.filter(([first, last, id]) => id && first <= line && line <= last);
  const [innermost] = around.sort((a, b) => a[1] - a[0] - (b[1] - b[0]));
  if (innermost) select(document.getElementById(innermost[2]), true);
});
document.querySelector('.controls').addEventListener('input', filter);
document.getElementById('findings').addEventListener('click', ({ target }) => target.hash === location.hash && followLink());
addEventListener('hashchange', followLink);
addEventListener('keydown', (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const isFinding = (row) => !row.matches('.mapped, .not-needed');
  const inSearch = { Escape: clearFilters, Enter: () => (source.focus(), select(choices.find((row) => !row.hidden))) };
  const anywhere = {
    '/': () => search.focus(),
    j: () => step(1),
    k: () => step(-1),
    n: () => step(1, isFinding),
    p: () => step(-1, isFinding),
    Escape: clearFilters,
  };
  const arrows = event.target === source || event.target === document.body ? { ArrowDown: anywhere.j, ArrowUp: anywhere.k } : {};
  const action = (event.target === search ? inSearch : { ...anywhere, ...arrows })[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});
followLink();
`;
