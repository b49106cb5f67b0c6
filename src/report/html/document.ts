// What the pages share: escaping, colours, and a policy under which nothing loads and only our own script runs.
import { createHash } from 'node:crypto';
import { printable } from '../words.js';

const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export function escapeHtml(text: string): string {
  if (!/[^ !#-%'-;=?-~]/.test(text)) return text;
  return text
    .split('\t')
    .map(printable)
    .join('\t')
    .replace(/[&<>"]/g, (one) => ENTITIES[one] ?? one);
}

export const badge = (kind: string): string => `<span class="badge ${kind}">${kind.replace('-', ' ')}</span>`;

export const filterBox = (kind: string, count: number): string =>
  `<label class="badge ${kind}"><input type="checkbox" name="show" value="${kind}" checked> ${count} ${kind.replace('-', ' ')}</label>`;

const STYLE = `
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2128; --faint: #59636e; --rule: #d5dae0; --panel: #f5f7f9;
  --accent: #0a58c2; --red: #b3161f; --purple: #8434b8; --amber: #805400; --green: #176f33; --teal: #0b6875; }
@media (prefers-color-scheme: dark) {
  :root { --paper: #14171c; --ink: #e2e7ee; --faint: #9ba5b1; --rule: #353c46; --panel: #1c2128;
    --accent: #7db5ff; --red: #ff9088; --purple: #d8a6ff; --amber: #e9bb55; --green: #69cf82; --teal: #66ccd9; }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--paper); color: var(--ink); font: 14px/1.5 system-ui, sans-serif; }
h1 { font-size: 18px; margin: 0; overflow-wrap: anywhere; }
h2 { font-size: 14px; margin: 0; }
a { color: var(--accent); }
code, .code { font: 12.5px/20px ui-monospace, Menlo, Consolas, monospace; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
header { display: flex; flex-wrap: wrap; align-items: center; gap: 8px 16px; padding: 12px 16px; border-bottom: 1px solid var(--rule); }
.faint { color: var(--faint); }
.controls { display: flex; flex-wrap: wrap; align-items: center; gap: 6px; flex-basis: 100%; }
input[type=search] { font: inherit; color: inherit; background: var(--panel); border: 1px solid var(--rule); border-radius: 6px; padding: 3px 8px; width: 240px; }
input[type=checkbox] { margin: 0; vertical-align: -2px; accent-color: var(--tone); }
.blocked, .failed, .edit { --tone: var(--red); }
.unmapped, .template { --tone: var(--purple); }
.approximated, .warning, .review { --tone: var(--amber); }
.mapped, .ready { --tone: var(--green); }
.waived, .dead, .difference { --tone: var(--teal); }
.not-needed { --tone: var(--faint); }
.badge { color: var(--tone); background: color-mix(in srgb, var(--tone) 11%, var(--paper)); border-radius: 6px; padding: 1px 8px; font-size: 12px; font-weight: 600; white-space: nowrap; }
label.badge { padding: 4px 8px; cursor: pointer; }
`;

export interface Page {
  readonly title: string;
  readonly style: string;
  readonly body: string;
  readonly script: string;
  /** For the script, as the JSON of the element `data`. */
  readonly data?: unknown;
}

export function htmlDocument({ title, style, body, script, data }: Page): string {
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  const json = JSON.stringify(data)?.replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${hash(STYLE + style)}; script-src ${hash(script)}">
<title>${escapeHtml(title)}</title>
<style>${STYLE}${style}</style>
</head>
<body>
${body}
${json ? `<script type="application/json" id="data">${json}</script>\n` : ''}<script>${script}</script>
</body>
</html>
`;
}
