// Which page the proxy sends with each of its own errors.
import type { Origins } from '../../model/directive.js';
import type { Respond } from '../../model/rule.js';
import { stock } from '../../model/statements.js';
import { literal } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { each, MAPPED, type Keywords } from '../keyword.js';
import type { Exchange } from '../scope.js';
import { required } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';
import { pageInGroup, readErrorFile, readReply, readReplyOptions, statusOf } from './replies.js';

export const ERROR_PAGE_KEYWORDS: Keywords = each(
  'errorfile, errorfiles, errorloc, errorloc302, errorloc303, http-error',
  MAPPED,
);
const KEYS = Object.keys(ERROR_PAGE_KEYWORDS);

/** Errors that Envoy raises before any route is chosen, and answers in its own words. */
const UNROUTED = [400, 408, 413, 414, 431, 500, 501];

export interface Page {
  readonly response: Respond;
  /** The line that gives it; none for a stock page. */
  readonly origins: Origins;
}

/** Monitors may look for these words, so this one stock page is sent as it is. */
const READY: Respond = {
  kind: 'respond',
  status: 200,
  headers: [
    ['content-type', literal('text/html')],
    ['cache-control', literal('no-cache')],
  ],
  body: literal('<html><body><h1>200 OK</h1>\nService ready.\n</body></html>\n'),
};

function covers({ key, args }: Line, status: number, { config }: Exchange): boolean {
  if (key === 'http-error') return args[args.indexOf('status') + 1] === String(status);
  if (key !== 'errorfiles') return args[0] === String(status);
  const group = config.find('http-errors', args[0] ?? '');
  const isListed = args.length === 1 || args.slice(1).includes(String(status));
  return isListed && (group?.own('errorfile').some((line) => line.args[0] === String(status)) ?? true);
}

function pageOf(line: Line, status: number, proxy: Section, exchange: Exchange): Respond | undefined {
  const { config } = exchange;
  const [first, second] = line.args;
  if (line.key === 'errorfile') return readErrorFile(config, required(second, 'a file'));
  if (line.key === 'errorfiles') return pageInGroup(config, required(first, 'a section'), status);
  if (line.key === 'http-error') {
    const options = readReplyOptions(line.args);
    return readReply(options, statusOf(options, status), false, { ...exchange, proxy, line, phase: 'request' });
  }
  const headers = [
    ['location', literal(required(second, 'a URL'))],
    ['cache-control', literal('no-cache')],
  ] as const;
  return { kind: 'respond', status: line.key === 'errorloc303' ? 303 : 302, headers };
}

/** The backend's page comes before the frontend's. */
export function errorPage(exchange: Exchange, status: number): Page {
  const { config, frontend, backend = frontend } = exchange;
  const builtIn = { response: status === 200 ? READY : stock(status), origins: [] };
  for (const proxy of [backend, frontend]) {
    const line = proxy.all(...KEYS).findLast((one) => covers(one, status, exchange));
    if (!line) continue;
    // A format can name the proxies, and a line of a defaults section serves many.
    const place = line.args.some((word) => word.startsWith('lf-') || word === 'hdr')
      ? `${frontend.name} ${backend.name}`
      : '';
    const response = config.once(line, `page ${status} ${place}`, () =>
      config.take(line, () => pageOf(line, status, proxy, exchange)),
    );
    return response ? { response, origins: [line.directive] } : builtIn;
  }
  return builtIn;
}

export const isStock = ({ response }: Page, status: number): boolean =>
  response.status === status && !response.headers.length && !response.body && !response.bodyFile;

/** Owns up to the pages that Envoy has no occasion to send. */
export function noteUnroutedPages(exchange: Exchange): void {
  for (const status of UNROUTED) {
    const page = errorPage(exchange, status);
    if (!isStock(page, status)) exchange.config.ledger.note(page.origins, RULES.unroutedPage(status));
  }
}
