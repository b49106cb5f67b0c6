// The proxy's own answers: error pages, and the options that `return`, `deny` and `http-error` share.
import type { Value } from '../../model/expression.js';
import type { Respond } from '../../model/rule.js';
import { stock } from '../../model/statements.js';
import { isEmpty, literal } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import type { Configuration } from '../configuration.js';
import { readFormat, readPageFormat } from '../expression/format.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import { headerName, httpStatus, Options } from '../syntax/arguments.js';

const OPTIONS = {
  status: 1,
  deny_status: 1,
  'content-type': 1,
  'default-errorfiles': 0,
  errorfile: 1,
  errorfiles: 1,
  file: 1,
  'lf-file': 1,
  string: 1,
  'lf-string': 1,
  hdr: 2,
};
const BODIES = ['default-errorfiles', 'errorfile', 'errorfiles', 'file', 'lf-file', 'string', 'lf-string'];
const FRAMING = ['connection', 'content-length', 'transfer-encoding'];
const STOCK_FILE = /^\/(usr\/local\/)?(etc|usr\/share|share)\/haproxy\/(errors\/|errorfiles\/)?(\d{3})\.http$/;

/** An errorfile is a whole response, with a status of its own. */
export function readErrorFile(config: Configuration, path: string): Respond {
  const stockStatus = STOCK_FILE.exec(path)?.[4];
  if (stockStatus && !config.workspace.open(path)) {
    config.ledger.notice(RULES.stockPages());
    return stock(Number(stockStatus));
  }
  if (path === '/dev/null') fail(RULES.emptyErrorFile());
  const [, head = '', body = ''] = /^(.*?)(?:\r?\n\r?\n(.*))?$/s.exec(config.open(path).text) ?? [];
  const [statusLine = '', ...lines] = head.trimEnd().split(/\r?\n/);
  const status = httpStatus(/^HTTP\/1\.[01] +(\d{3})/.exec(statusLine)?.[1] ?? fail(RULES.badErrorFile(path)));
  const headers = lines.map((line) => {
    const [, name, value = ''] = /^([^:\s]+):(.*)$/.exec(line) ?? fail(RULES.badErrorFile(path));
    return [headerName(name), literal(value.trim())] as const;
  });
  return { kind: 'respond', status, headers: headers.filter(([name]) => !FRAMING.includes(name)), body: literal(body) };
}

/** The page for a status in an `http-errors` section. */
export function pageInGroup(config: Configuration, group: string, status: number): Respond | undefined {
  const line = config
    .need('http-errors', group)
    .own('errorfile')
    .findLast(({ args }) => Number(args[0]) === status);
  return config.take(line, ({ args }) => readErrorFile(config, args[1] ?? ''));
}

function bodyOf(
  kind: string | undefined,
  word: string,
  status: number,
  scope: Scope,
): Pick<Respond, 'body' | 'bodyFile'> {
  const { config } = scope;
  const read = status >= 400 ? readPageFormat : readFormat;
  if (kind === 'lf-file') return { body: read(config.open(word).text, scope) };
  if (kind !== 'file') return { body: kind === 'lf-string' ? read(word, scope) : literal(word) };
  config.ledger.needsFile(word, 'content');
  return { bodyFile: word };
}

export const readReplyOptions = (words: readonly string[]): Options => Options.read(words, OPTIONS);

export const statusOf = (options: Options, fallback: number): number =>
  options.has('status', 'deny_status') ? httpStatus(options.value('status', 'deny_status')) : fallback;

/** Undefined where the options ask for the section's error page. `isError`: they do so by saying nothing, too. */
export function readReply(options: Options, status: number, isError: boolean, scope: Scope): Respond | undefined {
  const { name: kind, values: [word = ''] = [] } = options.last(...BODIES) ?? {};
  if (kind === 'default-errorfiles' || (isError && !kind && !options.has('hdr', 'content-type'))) return undefined;
  if (kind === 'errorfile') return readErrorFile(scope.config, word);
  if (kind === 'errorfiles') return pageInGroup(scope.config, word, status);

  const content = bodyOf(kind, word, status, scope);
  const type = content.body && isEmpty(content.body) ? undefined : options.value('content-type');
  const headers = options
    .all('hdr')
    .map(([name, format = '']): [string, Value] => [headerName(name), readFormat(format, scope)]);
  if (type) headers.push(['content-type', literal(type)]);
  return { kind: 'respond', status, headers: headers.filter(([name]) => !FRAMING.includes(name)), ...content };
}
