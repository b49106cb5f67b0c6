import { join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import schema from '../../docs/schemas/project.schema.json' with { type: 'json' };
import { translateJob } from '../../src/project/job.js';
import { planFleet } from '../../src/project/plan.js';
import { readProject } from '../../src/project/project-file.js';
import type { Report } from '../../src/report/report.js';
import { folderWith, haproxy, site } from './folder.js';

const meetsSchema = new Ajv({ allowUnionTypes: true }).compile(schema);

function read(text: string): unknown {
  const { path } = folderWith({ 'envoy-migrate.yaml': text });
  return readProject(join(path, 'envoy-migrate.yaml'), path);
}

test.each([
  ['version: 1\nwavers: []', ':2:1: unknown key "wavers"; did you mean "waivers"?'],
  [
    'version: 1\nsources:\n  - files: [a]\n    options: { formt: json }',
    ':4:16: unknown key "formt"; did you mean "format"?',
  ],
  ['version: 1\nconstructor: 1', 'unknown key "constructor"'],
  ['version: 1\noptions: { format: toml }', '"format" must be yaml or json'],
  ['version: 1\noptions: { lua: no }', '"lua" must be true or false'],
  ['version: 1\noptions: { canary: 101 }', '"canary" must be from 0 to 100'],
  ['version: 1\nsources: [{ files: [] }]', '"files" must not be empty'],
  ['version: 1\nwaivers:\n  - directive: cache', ':3:5: an item of "waivers" needs the key "reason"'],
  ['sources: [a]', 'needs the key "version"'],
  ['version: 2\nnovelty: 1', 'version 2 needs a newer envoy-migrate'],
  ['', 'the file must be a mapping'],
])('%j is refused, as by the published schema', (text, message) => {
  expect(() => read(text)).toThrow(message);
  expect(meetsSchema(parse(text))).toBe(false);
});

test.each([
  ['version: 1\nsources: [a', /envoy-migrate.yaml:2:\d+: /],
  ['version: 1\nsources: [a, { files: [b, a] }]', /two sources are named a/],
  ['version: 1\nsources: [../a]', /outside the project/],
])('%j is refused', (text, message) => {
  expect(() => read(text)).toThrow(message);
});

describe('a waiver', () => {
  function reportOn(source: string, waiver: string): Report {
    const project = `version: 1\nwaivers: [{ ${waiver}, reason: Agreed }]`;
    const plan = planFleet(folderWith({ 'envoy-migrate.yaml': project, 'proxy.conf': source }).path, {});
    return plan.jobs.map((job) => translateJob(job, plan).compilation.report)[0] as Report;
  }
  const waivedLines = ({ directives }: Report): number[] =>
    directives.filter(({ waived }) => waived).map(({ line }) => line);
  const gates = haproxy('  http-request lua.gate if { path /a }\n  http-request lua.gate if { path /b }');

  test('follows its directive when lines move', () => {
    const waiver = 'directive: "http-request  lua.gate if { path /b }", file: proxy.conf, in: frontend web';
    expect(waivedLines(reportOn(gates, waiver))).toEqual([6]);
    expect(waivedLines(reportOn(`\n\n${gates}`, waiver))).toEqual([8]);
  });

  test('by name covers each, and carries its reason', () => {
    const report = reportOn(gates, 'directive: http-request lua.gate');
    expect(report.directives.filter(({ waiverReason }) => waiverReason === 'Agreed')).toHaveLength(2);
    expect(report.notices.map(({ code }) => code)).not.toContain('stale-waiver');
  });

  test('tells nginx servers apart by their names', () => {
    const source = ['a.test', 'b.test www.b.test']
      .map((name) => site(name, '    access_by_lua_file gate.lua;'))
      .join('');
    expect(waivedLines(reportOn(source, 'directive: access_by_lua_file gate.lua;, in: server_name b.test'))).toEqual([
      14,
    ]);
  });

  test.each([
    'directive: "http-request lua.gate if { path /c }"',
    'directive: http-request lua.gate, in: frontend we',
    'directive: http-request lua.gate, file: other.conf',
    'directive: default_backend',
  ])('is stale with %s', (waiver) => {
    const report = reportOn(gates, waiver);
    expect(waivedLines(report)).toEqual([]);
    expect(report.notices.map(({ code }) => code)).toContain('stale-waiver');
  });
});
