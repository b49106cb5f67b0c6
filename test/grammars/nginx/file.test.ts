import { describe, expect, test } from 'vitest';
import { fileParser, type Statement } from '../../../grammars/nginx/file.js';
import { textParser } from '../../../grammars/nginx/variables.js';

const parse = fileParser();

function statements(text: string): readonly Statement[] {
  const result = parse(text);
  if ('problem' in result) throw new Error(result.problem.reason);
  return result.statements;
}

describe('words', () => {
  test.each([
    ['a b#c; # d', ['a', 'b#c']],
    ['a b}c;', ['a', 'b}c']],
    ['a ${b}c;', ['a', '${b}c']],
    ['a b"c d";', ['a', 'b"c', 'd"']],
    [`a "b;{}#" 'c"';`, ['a', 'b;{}#', 'c"']],
    ['a "b\\"\\n" \\.c\\\\ d\\;e;', ['a', 'b"\n', '\\.c\\', 'd\\;e']],
    ['a "b\nc";', ['a', 'b\nc']],
    ['if ($a = "b") {}', ['if', '($a', '=', 'b', ')']],
    ['a{}', ['a']],
  ])('%j', (text, words) => {
    const [{ name, args }] = statements(text);
    expect([name, ...args]).toEqual(words);
  });

  test('keep their place and their spelling', () => {
    const [outer] = statements('if ($a   = "b") {\n  b # why\n "c  d" ;\n}');
    expect(outer.written).toBe('if ($a = "b")');
    expect(outer.block).toMatchObject([{ line: 2, column: 3, written: 'b "c  d";' }]);
  });
});

test('a Lua block ends at its own brace, whatever its strings and comments hold', () => {
  const code = `{ local a = "}" -- don't }\n local b = [==[ } ]==] t = {} }`;
  expect(statements(`access_by_lua_block ${code} next;`)).toMatchObject([{ code }, { line: 2 }]);
});

test.each([
  ['a {\n b;\n', 'the file ends before this "{" is closed', 1, 3],
  ['a {\n b c\n}', 'this directive does not end with ";"', 2, 2],
  ['a;\nb "c;', 'this quote is never closed', 2, 3],
  ['a;\n}', 'unexpected "}"', 2, 1],
  ['a;;', 'unexpected ";"', 1, 3],
  ['a "b"c;', 'a space or ";" must follow the quote that opened on line 1', 1, 6],
  ['a {'.repeat(101), 'blocks nest more than 100 deep', 1, 303],
])('%j is refused where the fault begins', (text, reason, line, column) => {
  expect(parse(text)).toEqual({ problem: { reason, line, column } });
});

test('variables and groups are told from text', () => {
  const pieces = textParser();
  expect(pieces('/$12${a}b$c_d.')).toEqual([
    { kind: 'text', text: '/' },
    { kind: 'group', number: 1 },
    { kind: 'text', text: '2' },
    { kind: 'variable', name: 'a' },
    { kind: 'text', text: 'b' },
    { kind: 'variable', name: 'c_d' },
    { kind: 'text', text: '.' },
  ]);
  expect(pieces('5 $')).toBeUndefined();
});
