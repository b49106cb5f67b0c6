// An explanation for the terminal.
import { printable } from '../report/words.js';
import type { Explanation, HeaderMap } from './explain.js';

const headerLines = (headers: HeaderMap = {}): string[] =>
  Object.entries(headers).map(([name, value]) => `${name}: ${value}`);

function field(label: string, lines: readonly string[]): string[] {
  return lines.map((line, at) => `${(at ? '' : label).padEnd(13)}${line}`);
}

function ending({ outcome, upstream, response, file }: Explanation): string[] {
  if (upstream) {
    const servers = upstream.servers.map(({ address, backup }) => (backup ? `${address} (backup)` : address));
    const request = upstream.method ? [`${upstream.method} ${upstream.target}`, ...headerLines(upstream.headers)] : [];
    return [
      ...field('Goes to', [`${upstream.pool}: ${servers.join(', ') || 'no server'}`]),
      ...field('As', request),
      ...field('Response', [
        ...(response && response.status !== 200 ? [String(response.status)] : []),
        ...headerLines(response?.headers),
      ]),
    ];
  }
  if (!response) return field('Ends', ['the connection is closed']);
  const remark = outcome === 'block' ? ' (blocked)' : file ? ` for ${file}` : '';
  const body = response.body ? [JSON.stringify(response.body.slice(0, 200))] : [];
  return field('Answer', [`${response.status}${remark}`, ...headerLines(response.headers), ...body]);
}

export function renderExplanation(explanation: Explanation): string {
  const places = explanation.lines.map(({ file, line }) => `${file}:${line}`);
  const width = Math.max(0, ...places.map((place) => place.length)) + 2;
  const passed = explanation.lines.flatMap(({ text, changes, caveat }, at) => [
    `${places[at]?.padEnd(width)}${text}`,
    ...changes.map((change) => `${' '.repeat(width)}  → ${change}`),
    ...(caveat ? [`${' '.repeat(width)}  ! ${caveat}`] : []),
  ]);
  return [
    ...passed,
    '',
    ...ending(explanation),
    ...field('Envoy route', explanation.route ? [explanation.route] : []),
    ...field('Assuming', explanation.assumptions),
    '',
  ]
    .map(printable)
    .join('\n');
}
