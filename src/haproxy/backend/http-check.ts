// `option httpchk` and the `http-check` rules, as one request and what its answer must be.
import type { Probe } from '../../model/pool.js';
import { matchesText } from '../../model/text.js';
import { CHECKS } from '../../report/catalogue/haproxy-checks.js';
import type { Configuration } from '../configuration.js';
import { plainRegex, readRegex } from '../expression/patterns.js';
import { each } from '../keyword.js';
import { fail } from '../problem.js';
import { headerName, integer, Options, required } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';

type HttpProbe = Extract<Probe, { kind: 'http' }>;
type Request = Pick<HttpProbe, 'method' | 'target' | 'headers' | 'body'>;

const ALL_STATUSES = Array.from({ length: 400 }, (_, offset) => 200 + offset);

/** Before 2.2, headers and a body were smuggled in after the version. */
function readOption({ args }: Line): Request {
  const [method = 'OPTIONS', target = '/', version = '', host] = args.length === 1 ? [undefined, args[0]] : args;
  const [head = '', body] = version.split(/\r\n\r\n(.*)/s);
  const headers = head
    .split('\r\n')
    .slice(1)
    .filter(Boolean)
    .map((line) => {
      const [name, value = ''] = line.split(/:(.*)/s);
      return [headerName(name), value.trim() || (host ?? '')] as const;
    });
  return { method, target, headers: host && !headers.length ? [['host', host]] : headers, body: body || undefined };
}

function readSend(request: Request, { args }: Line): Request {
  const options = Options.read(args, { ...each('meth, uri, uri-lf, ver, body, body-lf, comment', 1), hdr: 2 });
  const formats = [options.value('uri-lf'), options.value('body-lf'), ...options.all('hdr').flat()];
  if (formats.some((text) => text?.includes('%['))) fail(CHECKS.computedCheck());
  return {
    method: options.value('meth') ?? request.method,
    target: options.value('uri', 'uri-lf') ?? request.target,
    headers: [
      ...request.headers,
      ...options.all('hdr').map(([name, value = '']) => [headerName(name), value] as const),
    ],
    body: options.value('body', 'body-lf') ?? request.body,
  };
}

/** An `expect` rule after its options, which only name outcomes. */
export function readExpectation(words: readonly string[]): { negated: boolean; kind: string; pattern: string } {
  let at = 0;
  while (/^(min-recv|comment|(ok|error|tout)-status|on-(success|error)|status-code)$/.test(words[at] ?? '')) at += 2;
  const [first = '', ...rest] = words.slice(at);
  const [kind = '', pattern] = first === '!' ? rest : [first.replace(/^!/, ''), ...rest];
  return { negated: first.startsWith('!'), kind, pattern: required(pattern, 'a pattern') };
}

/** The one text that a regex looks for, if it is that plain. */
export function soughtText(source: string): string | undefined {
  const { match } = readRegex(source);
  return match && 'texts' in match && match.texts.length === 1 && !match.ignoreCase ? match.texts[0] : undefined;
}

interface Expected {
  readonly statuses?: (status: number) => boolean;
  readonly text?: string;
}

function readExpect({ args }: Line): Expected {
  const { negated, kind, pattern } = readExpectation(args);
  if (kind === 'status') {
    const ranges = pattern.split(',').map((range) => range.split('-').map((bound) => integer(bound, 100, 999)));
    return { statuses: (status) => ranges.some(([from = 0, to = from]) => status >= from && status <= to) !== negated };
  }
  if (kind === 'rstatus') {
    const regex = plainRegex(readRegex(pattern));
    return { statuses: (status) => matchesText({ kind: 'regex', regex }, String(status)) !== negated };
  }
  const text = kind === 'string' ? pattern : kind === 'rstring' ? soughtText(pattern) : undefined;
  return text === undefined || negated ? fail(CHECKS.expectation()) : { text };
}

function toRanges(statuses: readonly number[]): [number, number][] {
  const ranges: [number, number][] = [];
  for (const status of statuses) {
    const last = ranges.at(-1);
    if (last?.[1] === status - 1) last[1] = status;
    else ranges.push([status, status]);
  }
  return ranges;
}

/** An `option httpchk` starts afresh, without the rules of the defaults behind it. */
export function checkRules(backend: Section, option: Line, ...keys: readonly string[]): readonly Line[] {
  const lines = backend.nearest(...keys);
  const isBehind = ({ section }: Line): boolean =>
    section !== option.section && option.section.lineage.includes(section);
  return option.key === 'option httpchk' && lines.some(isBehind) ? [] : lines;
}

/** Envoy's check is one exchange. Of a longer script, the first is kept. */
function firstExchange(config: Configuration, backend: Section, option: Line): readonly Line[] {
  const lines = checkRules(backend, option, 'http-check connect', 'http-check send', 'http-check expect');
  const next = lines.findIndex(
    ({ key }, at) =>
      key !== 'http-check expect' &&
      lines.slice(0, at).some((one) => one.key === key || (key === 'http-check connect' && at > 0)),
  );
  for (const line of next < 0 ? [] : lines.slice(next)) config.note(line, CHECKS.oneExchange());
  return next < 0 ? lines : lines.slice(0, next);
}

export function httpProbe(config: Configuration, backend: Section, option: Line): HttpProbe {
  const lines = firstExchange(config, backend, option);
  const base = readOption(option);
  const { headers, ...request } =
    config.take(
      lines.find(({ key }) => key === 'http-check send'),
      (line) => readSend(base, line),
    ) ?? base;
  const expected = lines
    .filter(({ key }) => key === 'http-check expect')
    .flatMap((line) => config.take(line, () => ({ line, ...readExpect(line) })) ?? []);
  const [sought, ...further] = expected.filter(({ text }) => text);
  for (const { line } of further) config.note(line, CHECKS.oneText());
  // Any expectation replaces the default one, of 2xx or 3xx.
  const passes = (status: number): boolean =>
    expected.length ? expected.every(({ statuses }) => statuses?.(status) ?? true) : status < 400;
  const url = /^https?:\/\/([^/]+)(.*)$/.exec(request.target);
  return {
    kind: 'http',
    ...request,
    target: url ? url[2] || '/' : request.target,
    host: headers.findLast(([name]) => name === 'host')?.[1] ?? url?.[1],
    headers: headers.filter(([name]) => !['host', 'connection', 'content-length'].includes(name)),
    statuses: toRanges(ALL_STATUSES.filter(passes)),
    bodyContains: sought?.text,
  };
}
