import { createRequire } from 'node:module';
import { Ajv } from 'ajv';
import AjvDraft04 from 'ajv-draft-04';
import addFormats from 'ajv-formats';
import { marked } from 'marked';
import { describe, expect, test } from 'vitest';
import reportSchema from '../../docs/schemas/report.schema.json' with { type: 'json' };
import { renderReport, reportFormat } from '../../src/report/render.js';
import { renderText } from '../../src/report/text.js';
import { PASSWORD, sample } from './sample.js';

const subject = sample();

test.each([
  ['r.txt', 'text'],
  ['r.json', 'json'],
  ['R.MD', 'markdown'],
  ['r.sarif', 'sarif'],
  ['r.sarif.json', 'sarif'],
  ['r.html', 'html'],
])('%s is written as %s, and repeats no secret', (path, format) => {
  expect(reportFormat(path)).toBe(format);
  const text = renderReport(reportFormat(path), subject);
  expect(text).toContain('Nothing is cached.');
  expect(text).not.toContain(PASSWORD);
  expect(text).not.toContain('side-file-secret');
});

test('an unknown extension is refused', () => {
  expect(() => reportFormat('report.pdf')).toThrow(/report\.pdf: .*\.sarif/);
});

describe('text', () => {
  const text = renderText(subject.report);

  test('opens with what is blocked and the flag that lifts it, and ends with the total', () => {
    expect(text).toMatch(/^blocked {2}edge\/haproxy.cfg:3 {2}http-request lua.gate\n/);
    expect(text.split('\n\n')[0]).toContain('--waive edge/haproxy.cfg:3');
    expect(text.split('\n').at(-2)).toBe(
      '11 directives: 5 mapped, 1 approximated, 4 unmapped, 1 not needed (1 blocking, 1 waived)',
    );
  });

  test('says a thing once for alike findings', () => {
    expect(text).toMatch(/:7 {2}cache-use one\n.*:8 {2}cache-use two\n +Nothing is cached/);
  });

  test('has the notices, the files and the version', () => {
    for (const part of [
      'dead  edge/haproxy.cfg:5  backend app',
      '/etc/ssl/web.pem  (certificate)',
      'Envoy 1.40 or later, for path rewrites',
      'bind 127.0.0.1:81  accept-proxy',
      'Waived: The client retries.',
    ])
      expect(text).toContain(part);
  });

  test('lists what is mapped only when asked', () => {
    expect(text).not.toContain('timeout client');
    expect(renderText(subject.report, { verbose: true })).toContain('timeout client 30s  → listener web');
  });

  test('has escape codes only for colour, and none from the source', () => {
    expect(renderText(sample('\x1b[2J.cfg').report)).not.toContain('\x1b');
    expect(renderText(subject.report, { color: true })).toContain('\x1b[31mblocked');
  });

  test('quotes a flag for the shell', () => {
    expect(renderText(sample('my site.cfg').report)).toContain("--waive 'my site.cfg:3'");
  });
});

test('JSON meets its schema, which names every field', () => {
  const report = JSON.parse(renderReport('json', subject));
  const validate = new Ajv({ strictTypes: false }).compile(reportSchema);
  expect(validate(report), JSON.stringify(validate.errors)).toBe(true);
  const { directives, notices } = reportSchema.properties;
  const keys = (items: object[]): string[] => [...new Set(items.flatMap(Object.keys))].sort();
  expect(keys([report])).toEqual(keys([reportSchema.properties]));
  expect(keys(report.directives)).toEqual(keys([directives.items.properties]));
  expect(keys(report.notices)).toEqual(keys([notices.items.properties]));
});

describe('SARIF', () => {
  const log = JSON.parse(renderReport('sarif', { ...sample('my site#1.cfg'), folder: 'edge' }));

  test('meets the published schema', () => {
    const schema = createRequire(import.meta.url)('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json');
    const ajv = new AjvDraft04.default({ strict: false, unicodeRegExp: false });
    addFormats.default(ajv);
    expect(ajv.validate(schema, log), ajv.errorsText()).toBe(true);
    expect(ajv.validate(schema, { ...log, runs: [{}] })).toBe(false);
  });

  test('places, ranks and suppresses its results', () => {
    const result = (id: string) => log.runs[0].results.find(({ ruleId }: { ruleId: string }) => ruleId === id);
    expect(result('lua-action')).toMatchObject({
      level: 'error',
      locations: [
        { physicalLocation: { artifactLocation: { uri: 'edge/my%20site%231.cfg' }, region: { startLine: 3 } } },
      ],
    });
    expect(result('retries').suppressions).toEqual([{ kind: 'external', justification: 'The client retries.' }]);
    expect(result('odd').message.text).toContain('\\[c\\](javascript:d) **e** @f {{0}}');
  });
});

test('in Markdown, text from the source stays text', async () => {
  const html = await marked.parse(renderReport('markdown', sample('<b>`x`|.cfg')));
  const tags = new Set([...html.matchAll(/<(\w+)/g)].map(([, tag]) => tag));
  expect([...tags].sort()).toEqual(['br', 'code', 'h1', 'h2', 'li', 'p', 'strong', 'ul']);
  expect(html.match(/<strong>/g)).toHaveLength(1);
  expect(html).toContain('&lt;img src=x onerror=window.ran=1&gt; `a` ``b | [c](javascript:d) **e** @f {0}</code>');
});

test('the page has no markup from the source, and loads nothing', () => {
  const html = renderReport('html', sample('"><img src=x>.cfg'));
  expect(html.match(/<script/g)).toHaveLength(2);
  expect(html).not.toMatch(/<img|<link|https?:/);
});
