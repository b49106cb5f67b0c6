import { describe, expect, test } from 'vitest';
import { Compiler } from '../../../src/envoy/lua/compiler.js';
import { Script } from '../../../src/envoy/lua/script.js';
import { field, Inexpressible, luaString } from '../../../src/envoy/lua/syntax.js';
import { and, or } from '../../../src/model/logic.js';
import { equals, matches, textMatch } from '../../../src/model/tests.js';
import { capture, convert, literal, lookup, part, variable } from '../../../src/model/values.js';

const TEXT = variable('text');
const read = (node) => (node.kind === 'variable' ? { text: node.name, level: 'name' } : undefined);
const regex = (source: string, ignoreCase = false) => ({ source, ignoreCase });

function compiled(node) {
  const script = new Script();
  const compiler = new Compiler(script, { normalising: false, read }, [node]);
  const { text } = compiler.compile(node);
  return { text, locals: compiler.locals, before: script.write() };
}

describe('strings', () => {
  test.each([
    ['a"b\\c', '"a\\"b\\\\c"'],
    ['\n\r\u00001', '"\\n\\013\\0001"'],
    ['é]]', '"\\195\\169]]"'],
  ])('%j cannot leave its quotes', (text, written) => expect(luaString(text)).toBe(written));

  test('a key is bare only where Lua allows it', () => {
    expect(['ann', 'end', 'a-b', '1a'].map((key) => field(key, '1'))).toEqual([
      'ann = 1',
      '["end"] = 1',
      '["a-b"] = 1',
      '["1a"] = 1',
    ]);
  });
});

describe('regexes', () => {
  test.each([
    [matches(TEXT, regex('^/api/v\\d+/[^/]*$')), 'text:find("^/api/v%d+/[^/]*$")'],
    [matches(TEXT, regex('\\.(js|css)$')), 'text:find("%.js$") or text:find("%.css$")'],
    [matches(TEXT, regex('^Bot-', true)), 'text:lower():find("^bot%-")'],
    [capture(TEXT, regex('^(\\w+)=(.*?);'), 2), 'text:match("^[%w_]+=(.-);") or ""'],
    [
      convert(TEXT, { kind: 'substitute', regex: regex('(a)(b)'), template: [2, '%'], all: true }),
      '(text:gsub("a(b)", "%1%%"))',
    ],
  ])('one that Lua can spell is a pattern: %#', (node, text) => {
    expect(compiled(node)).toMatchObject({ text, before: '\n' });
  });

  test.each(['^(ab)+$', 'a.*b.*c.*d'])('%s goes to the matcher, under its own text', (source) => {
    const { text, before } = compiled(matches(TEXT, regex(source)));
    expect(text).toBe('search(text, REGEX)');
    expect(before).toContain(`-- ${source}\nREGEX = {`);
  });

  test.each(['\\p{Greek}', '[à-é]', '(?m)^a'])('%s is refused, not guessed', (source) => {
    expect(() => compiled(matches(TEXT, regex(source)))).toThrow(Inexpressible);
  });
});

describe('expressions', () => {
  test('a long lookup is a table, in which the first of two rows wins', () => {
    const rows = ['a', 'B', 'c', 'b'].map((key, at) => ({
      match: textMatch('equals', key, true),
      value: literal(String(at)),
    }));
    const { text, before } = compiled(lookup(TEXT, rows, literal('none')));
    expect(text).toBe('RESULTS[text:lower()] or "none"');
    expect(before).toBe('RESULTS = { a = "0", b = "1", c = "2" }\n');
  });

  test('what is read twice is worked out once, and the library holds only what is called', () => {
    const { locals, before } = compiled(or(equals(part('hostName'), 'a'), matches(part('hostName'), regex('b$'))));
    expect(locals).toEqual(['local the_host_name = host_name(handle)']);
    expect(before.match(/(?<=^local function )\w+/gm)).toEqual(['header', 'host_name']);
  });

  test('the disk is asked last', () => {
    expect(compiled(and({ kind: 'exists', path: TEXT, as: 'file' }, equals(TEXT, 'a'))).text).toBe(
      'text == "a" and is_file(text)',
    );
  });

  test('a clear password is not written out', () => {
    expect(
      compiled({ kind: 'authenticated', users: [{ name: 'ann', scheme: 'plain', secret: 'sesame' }] }).before,
    ).not.toContain('sesame');
  });
});
