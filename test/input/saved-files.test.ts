import { describe, expect, it } from 'vitest';
import { detectSource, isWhole } from '../../src/input/detect.js';
import { InputError, renderError } from '../../src/input/error.js';
import { excerptOf } from '../../src/input/excerpt.js';
import { memoryFiles } from '../../src/input/files.js';
import { Workspace } from '../../src/input/workspace.js';

function admit(content: Uint8Array | string): { text: string; warnings: string[] } {
  const warnings: string[] = [];
  const workspace = new Workspace(memoryFiles({}), '.', {}, ({ code }, { line }) => warnings.push(`${line} ${code}`));
  return { text: workspace.admit('file', content).text, warnings };
}

const detect = (content: Uint8Array | string): string => detectSource({ file: 'file', text: admit(content).text });

describe('encodings', () => {
  const clean = 'server {\n  return 200 "café";\n}\n';
  const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
  const utf32 = (text: string): Buffer => Buffer.from(Uint32Array.from(text, (one) => one.charCodeAt(0)).buffer);

  it.each([
    ['a byte-order mark', Buffer.from(`\uFEFF${clean}`)],
    ['UTF-16', utf16(`\uFEFF${clean}`)],
    ['UTF-16, big-endian', utf16(`\uFEFF${clean}`).swap16()],
    ['UTF-16 with no mark', utf16(clean)],
    ['UTF-32', utf32(`\uFEFF${clean}`)],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
  ])('reads %s', (_, content) => {
    expect(admit(content)).toEqual({ text: clean, warnings: [] });
  });

  it('warns of Latin-1, but not in a comment, and keeps the lines that are UTF-8', () => {
    expect(admit(Buffer.from(clean, 'latin1'))).toEqual({ text: clean, warnings: ['2 guessed-encoding'] });
    const mixed = Buffer.concat([Buffer.from('# \x93é\x94\n', 'latin1'), Buffer.from(clean)]);
    expect(admit(mixed)).toEqual({ text: `# “é”\n${clean}`, warnings: [] });
  });
});

describe('text from a web page', () => {
  it.each([
    ['\u00a0\u00a0listen 80;', '  listen 80;'],
    ['return\u00a0200\u00a0"a\u00a0b";', 'return 200 "a b";'],
    ['add_header A “b; c”;', 'add_header A "b; c";'],
    ['add_header A “1″;', 'add_header A "1";'],
    ['log_format a ‘$b’;', "log_format a '$b';"],
    ['lis\u200bten 80;', 'listen 80;'],
    ['acl a hdr(b) –i c', 'acl a hdr(b) -i c'],
  ])('repairs %s', (pasted, text) => {
    expect(admit(`#\n${pasted}`)).toEqual({ text: `#\n${text}`, warnings: ['2 pasted-characters'] });
  });

  it.each([
    'return 200 "say “hi”\u00a0!";',
    '# it’s\u00a0“fine”',
    'location /l’été {}',
    'a_by_lua_block { t = {{a}} }',
  ])('leaves %s alone', (text) => expect(admit(text)).toEqual({ text, warnings: [] }));
});

describe('detection', () => {
  it.each([
    ['global # {;\n', 'haproxy'],
    ['.if defined(A)\nlisten a\n  use_backend b if { path /a; }\n.endif', 'haproxy'],
    ['server {\nlisten 80\n  default_server;\n}', 'nginx'],
    ['# {{ managed }}\nhttp\n{\n}', 'nginx'],
    ['frontend a\n  log-format %{+Q}o\\ {%[src]}', 'haproxy'],
  ])('knows %j for %s', (text, kind) => {
    expect(detect(text)).toBe(kind);
  });

  it.each([
    ['listen {{ port }};', 'file:1:8: this is a Jinja or Go template'],
    ['global\n{% if a %}', 'file:2:1: this is a Jinja template'],
    ['global\n  maxconn <%= @n %>', 'file:2:11: this is an ERB template'],
    ['static_resources:\n  listeners: []', 'already an Envoy configuration'],
    ['{"static_resources": {}}', 'already an Envoy configuration'],
    ['<VirtualHost *:80>\n</VirtualHost>', 'Apache'],
    [' \n', 'is empty'],
    ['# a\n', 'only comments'],
    ['\x7fELF\x02\x01\x01\0\0\0', 'binary'],
    ['global\n  a\0', 'file:2:4: there is a zero byte'],
    ['Dear reader', 'neither'],
  ])('refuses %j', (text, words) => {
    expect(() => detect(text)).toThrow(words);
  });

  it('only warns of a marker in quotes', () => {
    expect(admit('sub_filter "{{name}}" a;').warnings).toEqual(['1 template-marker']);
  });

  it('tells a whole configuration from a snippet', () => {
    expect(isWhole('server { listen 80; }', 'nginx')).toBe(true);
    expect(isWhole('location / { deny all; } # server {', 'nginx')).toBe(false);
    expect(isWhole('backend a\n', 'haproxy')).toBe(false);
  });
});

describe('errors', () => {
  it('shows the line with a caret', () => {
    const workspace = new Workspace(memoryFiles({}), '.', {});
    const error = new InputError('unexpected "}"', { file: 'a', line: 2, column: 4 });
    workspace.admit('a', 'a;\n\tb }\n');
    const fail = (): never => {
      throw error;
    };
    expect(() => workspace.showingErrors(fail)).toThrow(error);
    expect(renderError(error)).toBe('a:2:4: unexpected "}"\n  2 |  b }\n    |    ^\n');
  });

  it('shows only the neighbourhood in a long line', () => {
    const [line = '', caret = ''] =
      excerptOf(`${'a '.repeat(5000)}!${' b'.repeat(5000)}`, 1, 10_001)?.split('\n') ?? [];
    expect(line.length).toBeLessThan(120);
    expect(line[caret.indexOf('^')]).toBe('!');
  });

  it('masks a password', () => {
    expect(excerptOf('stats auth admin:hunter22 "', 1, 27)).not.toContain('hunter22');
  });
});
