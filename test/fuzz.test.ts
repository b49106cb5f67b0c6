// Damages the fixtures at random. SEED and RUNS choose another run, or a longer one.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { InputError, translate, type Translation } from '../src/index.js';

const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 80) };
const ODD_WORDS = [
  ...'{}()[];"\'\\#$%!,:=~*@/-\n\t\0é\u2028😀',
  ...[
    '',
    '""',
    '${',
    '%[',
    '%{',
    '$1',
    '\\1',
    '0',
    '-1',
    '65536',
    '1e99',
    '9'.repeat(30),
    '::',
    '[::',
    '||',
    '.if',
    '.endif',
  ],
  ...['__proto__', 'constructor', 'toString', '$constructor', '%[constructor]', 'if', 'unless', 'on', 'off'],
];

/** Undefined for input that is refused, which must then say where. */
function attempt(content: string | Uint8Array, from?: 'haproxy' | 'nginx', lua = true): Translation | undefined {
  try {
    return translate([{ file: 'main', content }], { from, lua });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    expect(error.position?.file, error.message).toBeDefined();
    if (error.code === 'invalid') expect(error.position?.line, error.message).toBeGreaterThan(0);
    return undefined;
  }
}

function expectSound({ config, report }: Translation): void {
  expect(parse(config, { maxAliasCount: -1 })).toBeTypeOf('object');
  const places = report.directives.map(({ file, line, column }) => `${file}:${line}:${column}`);
  expect(new Set(places).size).toBe(places.length);
  for (const { verdict, message, name } of report.directives) {
    expect(['mapped', 'approximated', 'unmapped', 'not-needed']).toContain(verdict);
    if (verdict !== 'mapped') expect(message, name).toMatch(/\w/);
  }
}

describe.each([
  ['haproxy', 'haproxy.cfg'],
  ['nginx', 'nginx.conf'],
] as const)('%s', { timeout: 60_000 + settings.numRuns * 500 }, (from, name) => {
  const samples = readdirSync('fixtures')
    .map((folder) => `fixtures/${folder}/${name}`)
    .filter((path) => existsSync(path))
    .map((path) => readFileSync(path, 'utf8'));
  const lines = [...new Set(samples.flatMap((sample) => sample.split('\n')))].filter((line) => /^\s*[a-z]/.test(line));
  const pieces = (text: string): string[] => text.split(/([\s;,()[\]]+)/);
  const oneOf = (texts: readonly string[]) => fc.nat(texts.length - 1).map((at) => texts[at] ?? '');
  const word = fc.oneof(oneOf(ODD_WORDS), oneOf([...new Set(lines.flatMap(pieces))]));
  const edits = (unit: fc.Arbitrary<string>) =>
    fc.array(fc.tuple(fc.noBias(fc.nat(100_000)), fc.nat(1), fc.array(unit, { maxLength: 2 })), {
      minLength: 1,
      maxLength: 4,
    });
  const edited = (parts: string[], changes: [number, number, string[]][]): string[] =>
    changes.reduce((now, [at, removed, added]) => now.toSpliced(at % now.length, removed, ...added), parts);

  it('gives a result or a located error for any bytes', () => {
    const noise = fc.oneof(
      fc.uint8Array({ maxLength: 200 }),
      fc.array(word, { maxLength: 40 }).map((all) => all.join(' ')),
    );
    const check = (content: string | Uint8Array, told: boolean): void => {
      const result = attempt(content, told ? from : undefined);
      if (result) expectSound(result);
    };
    fc.assert(fc.property(noise, fc.boolean(), check), settings);
  });

  it('gives a result or a located error when words are damaged', () => {
    const damaged = fc
      .tuple(oneOf(samples), edits(word))
      .map(([sample, changes]) => edited(pieces(sample), changes).join(''));
    const check = (text: string, lua: boolean): void => {
      const result = attempt(text, from, lua);
      if (result) expectSound(result);
    };
    fc.assert(fc.property(damaged, fc.boolean(), check), settings);
  });

  it('gives every directive one verdict, wherever it stands', () => {
    const statements = lines.filter((line) => from === 'haproxy' || /^[^{}#]*;$/.test(line));
    const marked = oneOf(statements).map((line) => `${line} # moved`);
    let translated = 0;
    const check = (sample: string, changes: [number, number, string[]][]): void => {
      const mixed = edited(
        sample.split('\n'),
        changes.map(([at, , added]) => [at, 0, added]),
      );
      const result = attempt(mixed.join('\n'), from);
      if (!result) return;
      translated++;
      expectSound(result);
      if (from === 'nginx' && HOLDS_ROWS.test(sample)) return;
      const judged = new Set(result.report.directives.map(({ line }) => line));
      expect(mixed.filter((line, at) => line.endsWith(' # moved') && !judged.has(at + 1))).toEqual([]);
    };
    fc.assert(fc.property(oneOf(samples), edits(marked), check), settings);
    expect(translated).toBeGreaterThan(settings.numRuns / 2);
  });
});

/** A line that lands in such a block, or inside a statement of several lines, is part of that. */
const HOLDS_ROWS = /\b(map|geo|types|split_clients|\w+_block)\b|^[^#\n]*[^;{}\s#]$/m;
