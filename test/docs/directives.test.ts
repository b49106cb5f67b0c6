// The tables of directives are written from the code: `npm run docs` brings them up to date.
import { expect, it } from 'vitest';
import { supportedDirectives as haproxy } from '../../src/haproxy/directives.js';
import { supportedDirectives as nginx } from '../../src/nginx/directives.js';
import type { SupportedDirective } from '../../src/report/finding.js';

const GROUPS = [
  ['mapped', 'Mapped', 'Envoy does the same.'],
  ['approximated', 'Approximated', 'Envoy does something close.'],
  ['unmapped', 'Unmapped', 'These are not carried over.'],
  ['not-needed', 'Not needed', 'No client, upstream or operator could tell that these are gone.'],
] as const;

/** Directives that share a note share a row, but each of those that are carried over has its own. */
function table(directives: readonly SupportedDirective[]): string {
  const rows = new Map<string, { names: string[]; note: string }>();
  for (const { name, note = '', support } of directives) {
    const key = support === 'mapped' ? name : note;
    rows.set(key, { names: [...(rows.get(key)?.names ?? []), `\`${name}\``], note });
  }
  const cell = (text: string): string => text.replace(/[|<*]/g, '\\$&');
  const lines = [...rows.values()].map(({ names, note }) => `| ${names.join(', ')} | ${cell(note)} |\n`);
  return `| Directive | Note |\n| --- | --- |\n${lines.join('')}`;
}

function page(proxy: string, directives: readonly SupportedDirective[]): string {
  const sections = GROUPS.map(([verdict, title, meaning]) => {
    const members = directives.filter(({ support }) => support === verdict);
    return members.length ? `\n## ${title}\n\n${meaning}\n\n${table(members)}` : '';
  });
  return `# ${proxy} directives

The verdict that each directive usually gets. Its arguments and its place can change that, so the report on your own
configuration has the last word. A directive that is not listed is \`unmapped\`.

\`npm run docs\` writes this page from the code, and \`npm test\` checks it.
${sections.join('')}`;
}

it.each([
  ['HAProxy', haproxy],
  ['nginx', nginx],
])('the table of %s directives is up to date', async (proxy, directives) => {
  await expect(page(proxy, directives())).toMatchFileSnapshot(`../../docs/${proxy.toLowerCase()}-directives.md`);
});
