import { escapeHtml } from '../report/html/document.js';
import type { Checked } from './check.js';
import type { Outcome } from './route-tests.js';

/** XML takes the same entities as HTML, but not these two characters. */
const xml = (text: string): string =>
  text
    .split('\n')
    .map(escapeHtml)
    .join('\n')
    .replace(/[\ufffe\uffff]/g, '\ufffd');

const tally = (outcomes: readonly Outcome[]): string =>
  `tests="${outcomes.length}" failures="${outcomes.filter(({ problems }) => problems.length).length}" errors="0"`;

export function renderJunit(results: readonly Checked[]): string {
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="envoy-migrate check" ${tally(results.flatMap(({ outcomes }) => outcomes))}>`,
    ...results.flatMap(({ name, outcomes }) => [
      `  <testsuite name="${xml(name)}" ${tally(outcomes)}>`,
      ...outcomes.map((outcome) => testCase(name, outcome)),
      '  </testsuite>',
    ]),
    '</testsuites>',
  ];
  return `${lines.join('\n')}\n`;
}

function testCase(suite: string, { name, problems }: Outcome): string {
  const opening = `    <testcase classname="${xml(suite)}" name="${xml(name)}"`;
  if (!problems.length) return `${opening}/>`;
  const [headline = ''] = problems[0]?.replace(/^--- a\/(.*)/, '$1 has changed').split('\n') ?? [];
  return `${opening}>\n      <failure message="${xml(headline)}">${xml(problems.join('\n'))}</failure>\n    </testcase>`;
}
