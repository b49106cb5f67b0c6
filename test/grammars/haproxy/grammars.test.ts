import { describe, expect, it } from 'vitest';
import { parseCondition } from '../../../grammars/haproxy/condition.js';
import { parseFormat } from '../../../grammars/haproxy/format.js';
import { parseLines } from '../../../grammars/haproxy/lines.js';
import { parseBlockCondition } from '../../../grammars/haproxy/preprocessor.js';
import { parseSample } from '../../../grammars/haproxy/sample.js';
import { parseWord } from '../../../grammars/haproxy/words.js';

describe('lines', () => {
  it('cuts at blanks and comments that are neither quoted nor escaped', () => {
    const [line, other] = parseLines('\n  a "b # c"\td\\ e\\#f # gone\r\n# only a comment\n');
    expect(line).toEqual({
      line: 2,
      words: [
        { text: 'a', column: 3 },
        { text: '"b # c"', column: 5 },
        { text: 'd\\ e\\#f', column: 13 },
      ],
    });
    expect(other).toBeUndefined();
  });

  it('says where an unclosed quote began', () => {
    expect(() => parseLines('a\nbb c"d\ne"')).toThrow(expect.objectContaining({ line: 2, column: 5 }));
  });
});

describe('words', () => {
  const text = (raw: string): string =>
    parseWord(raw)
      .map((piece) => (piece.kind === 'text' ? piece.text : `<${piece.name}>`))
      .join('');

  it.each([
    [String.raw`a"b c"'d'`, 'ab cd'],
    [String.raw`'$A \n'`, String.raw`$A \n`],
    [String.raw`"$A\$B"$C`, '<A>$B$C'],
    [String.raw`\x41\t\d\\`, 'A\t\\d\\'],
    [String.raw`http:\\\host`, String.raw`http:\\host`],
  ])('reads %s', (raw, wanted) => expect(text(raw)).toBe(wanted));

  it('reads defaults and lists', () => {
    expect(parseWord('"${A-x y}${B[*]}"').filter(({ kind }) => kind === 'variable')).toEqual([
      { kind: 'variable', name: 'A', fallback: 'x y', split: false },
      { kind: 'variable', name: 'B', fallback: undefined, split: true },
    ]);
  });
});

describe('conditions', () => {
  it('binds "and" tighter than "or", and keeps operators between braces as words', () => {
    expect(parseCondition('a ! b OR !{ path or !x } || !!c'.split(' '))).toEqual([
      [
        { kind: 'named', negated: false, name: 'a' },
        { kind: 'named', negated: true, name: 'b' },
      ],
      [{ kind: 'anonymous', negated: true, words: ['path', 'or', '!x'] }],
      [{ kind: 'named', negated: false, name: 'c' }],
    ]);
  });

  it.each(['{ path /a', 'a or', '{ }', 'a }'])('refuses "%s"', (text) => {
    expect(() => parseCondition(text.split(' '))).toThrow(/ends too early|out of place/);
  });
});

describe('samples', () => {
  it('reads empty and quoted arguments', () => {
    expect(parseSample(String.raw`path,regsub('(a),b',,g),concat(,txn.a),lower()`).converters).toEqual([
      { name: 'regsub', args: ['(a),b', '', 'g'] },
      { name: 'concat', args: ['', 'txn.a'] },
      { name: 'lower', args: [] },
    ]);
  });

  it('refuses an open parenthesis', () => expect(() => parseSample('hdr(host')).toThrow('ends too early'));
});

describe('formats', () => {
  it('reads text, aliases, flags, and brackets among the arguments', () => {
    expect(parseFormat('1%% %{+Q,-E}r%[path,regsub([ab],c)]')).toMatchObject([
      { text: '1' },
      { text: '%' },
      { text: ' ' },
      { kind: 'alias', name: 'r', flags: ['+Q', '-E'] },
      { kind: 'sample', expression: { converters: [{ args: ['[ab]', 'c'] }] } },
    ]);
  });
});

describe('block conditions', () => {
  it('nests, and takes nothing as false', () => {
    expect(parseBlockCondition('')).toEqual({ kind: 'number', value: 0 });
    expect(JSON.stringify(parseBlockCondition('!(streq(a,) || 1)'))).toContain('"name":"streq","args":["a",""]');
    expect(() => parseBlockCondition('1 &&')).toThrow('ends too early');
  });
});
