import { describe, expect, it } from 'vitest';
import { supportedDirectives } from '../../src/haproxy/directives.js';
import { parseEndpoint } from '../../src/haproxy/syntax/address.js';
import { backend, frontend, translated } from './translated.js';

describe('the environment', () => {
  it('fills in quoted words and bare addresses, with presetenv below the given values', () => {
    const text =
      'global\npresetenv HOST 10.0.0.9\npresetenv PORT 1\nlisten app\nbind :80\nmode http\nserver s $HOST:${PORT} weight "${W-7}"';
    expect(translated(text, { env: { PORT: '81' } }).pool('app')?.servers).toMatchObject([
      { address: { host: '10.0.0.9', port: 81 }, weight: 7 },
    ]);
  });

  it('names the flag for a variable that is unset', () => {
    expect(backend('server s "$HOST:80"').line('server')).toMatchObject({
      verdict: 'unmapped',
      blocks: true,
      remedy: expect.stringContaining('--env HOST='),
    });
  });

  it('settles nested blocks', () => {
    const text =
      '.if streq("$S",dev)\nhttp-request deny\n.elif defined(S) && version_atleast(2.4)\n.if 0\nnonsense\n.else\nuse_backend other\n.endif\n.endif';
    expect([{ S: 'dev' }, { S: 'prod' }, undefined].map((env) => frontend(text, { env }).fate('/'))).toEqual([
      403,
      'other',
      'site',
    ]);
  });
});

describe('unreadable input', () => {
  it.each([
    ['global\n  description "open', 'haproxy.cfg:2:15: the quote'],
    ['global\n.if 1\n', 'haproxy.cfg:2:1: this .if has no .endif'],
    ['global\n.else\n', 'haproxy.cfg:2:1: .else has no .if'],
    ['listen a\nbind :1-65000', 'haproxy.cfg:2:1: the range'],
  ])('%j', (text, message) => expect(() => translated(text)).toThrow(message));
});

describe('sections', () => {
  it('takes the named defaults, or else the last ones', () => {
    const { pool } =
      translated(`defaults a\ntimeout connect 1s\ndefaults b from a\nretries 1\ndefaults\ntimeout connect 2min
      listen one from b\nbind :1\nserver s 10.0.0.1:1\nlisten two\nbind :2\nserver s 10.0.0.1:1`);
    expect([pool('one')?.connectTimeoutMs, pool('two')?.connectTimeoutMs]).toEqual([1000, 120_000]);
  });

  it('gives each line of an unknown section a verdict, and goes on', () => {
    const { line, fate } = frontend('gadget g\n  knob 1\n');
    expect([line('knob').code, fate('/')]).toEqual(['unknown-section', 'site']);
  });
});

describe('addresses', () => {
  it.each([
    ['*:80', { host: '0.0.0.0', ports: { first: 80, last: 80 } }],
    [':::443', { host: '::' }],
    ['ipv6@:443', { host: '::' }],
    ['[::1]:8000-8002', { host: '::1', ports: { first: 8000, last: 8002 } }],
    ['app:+1000', { host: 'app', relative: true }],
    ['quic4@:443', { quic: true }],
    ['abns@loop', { path: '@loop' }],
    ['/run/a.sock', { path: '/run/a.sock' }],
  ])('%s', (text, wanted) => expect(parseEndpoint(text)).toMatchObject(wanted));

  it.each(['fd@3', ':70000', '1.2.3:80', ':9-1'])('refuses %s', (text) => expect(() => parseEndpoint(text)).toThrow());
});

it('lists what it supports, with a note on all that is not exact', () => {
  const rows = supportedDirectives();
  expect(rows).toContainEqual({ name: 'http-request set-header', support: 'mapped' });
  expect(rows.find(({ name }) => name === 'stats socket (global)')?.support).toBe('unmapped');
  expect(rows.filter(({ support, note }) => support !== 'mapped' && !note)).toEqual([]);
});

describe('values of headers', () => {
  it('knows that a length is never empty, however many conditional headers there are', () => {
    const rules = [1, 2, 3].map(
      (n) => `http-request set-header X-${n} %[path,length] if { url_param(p${n}) -m found }`,
    );
    expect(frontend(rules.join('\n')).line('http-request set-header').verdict).toBe('mapped');
  });

  it('does not blame a line on itself', () => {
    const { message } = frontend('http-request set-header X-A %[path,crc32]').line('http-request set-header');
    expect(message).toMatch(/crc32.* So it is left out\.$/);
  });
});
