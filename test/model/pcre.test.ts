import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readPcre, type Pattern, type PcreOptions } from '../../src/model/pcre/translate.js';
import { escapePath } from '../../src/model/text.js';
import { literal, part } from '../../src/model/values.js';

function pattern(source: string, options: Partial<PcreOptions> = {}): Pattern {
  const read = readPcre(source, { ignoreCase: false, ...options });
  if (read.problem !== undefined) throw new Error(read.problem);
  return read;
}

const accepts = (read: Pattern, text: string): boolean => {
  const answer = read.test(literal(text));
  return answer.kind === 'constant' && answer.holds;
};

describe('printing', () => {
  it.each([
    ['^/(?<id>\\d+)/([a-z_-]{2,})$', '^/(\\d+)/([a-z_-]{2,})$'],
    ['\\A\\/a\\hb+?\\z', '^/a[\\x09 ]b+?$'],
    ['^\\Qa.b\\E+(?#note)x{', '^a\\.b+x\\{'],
    ['^/[^/]++/(?>ab|cd)e', '^/(?:[^/]+)/(?:ab|cd)e'],
    ['(?x) ^ a + [ ] # note', '^a+[ ]'],
    ['a(?i:b)\\d', 'a(?:[Bb])\\d'],
    ['^café\\d', '^café\\d'],
  ])('writes %s as %s', (source, written) => {
    expect(pattern(source).regex).toEqual({ source: written, ignoreCase: false });
  });

  it.each([
    ['^/old/(.*)$', '^/old/(.*)$'],
    ['^/([^/]+)/?(.*)$', '^/([^/]+)/?(.*)$'],
    ['(.+)\\.php', '(.+)\\.php'],
    ['^/a b/é+', '^/a%20b/%C3(?:%A9)+'],
    ['^/.$', '^/(?:[^%]|%..)$'],
    ['\\d+$', '^(?:[^%]|%..)*?\\d+$'],
  ])('writes %s for an escaped path as %s', (source, written) => {
    expect(pattern(source, { escapedPath: true }).regex?.source).toBe(written);
  });

  it('numbers named groups', () => {
    const read = pattern("^(a)(?P<second>b)(?'third'c)");
    expect(read.groupCount).toBe(3);
    expect(read.group(literal('abc'), 'third')).toEqual(literal('c'));
  });
});

describe('regexes that only list texts', () => {
  it.each([
    ['^/api/', 'prefix', ['/api/']],
    ['^/api/(.*)$', 'prefix', ['/api/']],
    ['^(GET|HEAD)$', 'equals', ['GET', 'HEAD']],
    ['.*\\.(jpe?g|png)$', 'suffix', ['.jpg', '.jpeg', '.png']],
    ['curl|wget', 'contains', ['curl', 'wget']],
  ])('reads %s as a %s match', (source, kind, texts) => {
    expect(pattern(source).test(part('path'))).toMatchObject({ match: { kind, texts, ignoreCase: false } });
  });
});

describe('lookahead and lookbehind', () => {
  it.each([
    ['/\\.(?!well-known/)', ['/.env', '/.well-known/.a', '/.well-knownx/', '/.'], ['/.well-known/a', '/a']],
    ['^/api/(?!public/|health$)', ['/api/a', '/api/healthy'], ['/api/public/a', '/api/health']],
    ['(?<!\\.min)\\.(js|css)$', ['/a.js', '.css'], ['/a.min.js', '/a.min.css']],
    ['^((?!bot).)*$', ['', 'bo'], ['a bot']],
    ['^(cli/(4|5(?!\\.\\d-dev))|Go ).*$', ['cli/4', 'cli/5.1', 'Go 1'], ['cli/5.1-dev']],
    ['^/[^/]+/(?!.*\\.png$)', ['/a/b'], ['/a/b/c.png']],
    ['^(?=.*a)(?=.*b)', ['ba'], ['aa']],
    ['\\badmin\\b', ['/admin', '/a admin'], ['/badmin', '/admins']],
  ])('carries %s', (source, matching, others) => {
    const read = pattern(source, { escapedPath: true });
    expect([...matching, ...others].filter((text) => accepts(read, escapePath(text)))).toEqual(matching);
  });

  it.each(['^/app/(?!assets/)(.+)$', '^/app/((?!assets/).*)', '/app/(?!assets/)(.+)'])('captures in %s', (source) => {
    expect(pattern(source).group(literal('/app/inbox/7'), 1)).toEqual(literal('inbox/7'));
  });
});

describe('problems', () => {
  it.each([
    ['(a)\\1', 'back references', false],
    ['a*+a', 'possessive', false],
    ['a(?R)', '(?R)', false],
    ['a(?!.*b)', 'lookahead', false],
    ['(a{100}){11}', 'at most 1000', false],
    ['[é]', 'single bytes', false],
    ['(a', '"(" is never closed', true],
    ['[a', '"[" is never closed', true],
    ['a)', 'closes no group', true],
    ['*.php', 'nothing to repeat', true],
    ['[b-a]', 'invalid range', true],
    ['a\\', 'backslash', true],
    ['('.repeat(9000), 'nested', true],
  ])('refuses case %#', (source, words, malformed) => {
    expect(readPcre(source, { ignoreCase: false })).toEqual({ problem: expect.stringContaining(words), malformed });
  });
});

describe("against JavaScript's engine", () => {
  const seed = Number(process.env.SEED ?? 1);
  const numRuns = Number(process.env.RUNS ?? 1500);
  const atom = fc.constantFrom('a', 'b', 'A', '2', '0', '/', ' ', '%', '.', '.', '[^/]', '[a2]', '\\d', '\\S', '\\w');
  const quantifier = fc.constantFrom('', '', '', '', '*', '+', '?', '*?', '+?', '{2}');
  const simple = fc.tuple(atom, quantifier).map((pieces) => pieces.join(''));
  const sequence = (term: fc.Arbitrary<string>) => fc.array(term, { maxLength: 3 }).map((terms) => terms.join(''));
  const choices = (term: fc.Arbitrary<string>) =>
    fc.array(sequence(term), { minLength: 1, maxLength: 2 }).map((branches) => branches.join('|'));
  const wrapped = (term: fc.Arbitrary<string>) =>
    fc.oneof(
      term,
      term,
      fc
        .tuple(fc.constantFrom('(', '(', '(?:', '(?!', '(?=', '(?<!', '(?<='), choices(term))
        .map(([a, b]) => `${a}${b})`),
    );
  const term = wrapped(wrapped(fc.oneof({ weight: 9, arbitrary: simple }, fc.constantFrom('$', '\\b', '(?:a|/b)?'))));
  const sources = fc
    .tuple(fc.constantFrom('', '^'), choices(term), fc.constantFrom('', '$'))
    .map((pieces) => pieces.join(''));
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...'abA20/ %'), maxLength: 5 }), {
    minLength: 25,
    maxLength: 25,
  });

  it('matches and captures the same, or says that it cannot', { timeout: 600_000 }, () => {
    let carried = 0;
    const agrees = (source: string, subjects: string[], ignoreCase: boolean, escapedPath: boolean): void => {
      const read = readPcre(source, { ignoreCase, escapedPath });
      if (read.problem !== undefined) return;
      carried++;
      const spell = escapedPath ? escapePath : String;
      for (const text of subjects) {
        const found = new RegExp(source, ignoreCase ? 'i' : '').exec(text);
        expect(accepts(read, spell(text)), `on "${text}"`).toBe(found !== null);
        for (let number = 1; found && number <= read.groupCount; number++) {
          const value = read.group(literal(spell(text)), number);
          if (value) expect(value, `group ${number} on "${text}"`).toEqual(literal(spell(found[number] ?? '')));
        }
      }
    };
    fc.assert(fc.property(sources, texts, fc.boolean(), fc.boolean(), agrees), { seed, numRuns });
    expect(carried).toBeGreaterThan(numRuns / 3);
  });

  it('reads any text as a pattern or a problem', () => {
    const noise = fc.string({ unit: fc.constantFrom(...'()[]{}\\?*+|^$.-:<>=!#,1aQExPi é') });
    const reads = (source: string): void => {
      const read = readPcre(source, { ignoreCase: false });
      if (read.problem === undefined) expect(read.test(literal('a')).kind).toBe('constant');
    };
    fc.assert(fc.property(noise, reads), { seed, numRuns });
  });
});
