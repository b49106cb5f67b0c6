// Where two sets of facts differ in a way that matters.
import { posix } from 'node:path';
import type { Evaluation } from '../model/evaluate.js';
import { STOCK_PAGE, type Facts } from './facts.js';

export interface Mismatch {
  readonly aspect: string;
  readonly source?: string;
  readonly envoy?: string;
}

export interface Allowances {
  readonly evaluation?: Evaluation;
  /** Whether the two addresses are servers between which the source chooses freely. */
  readonly areAlike: (source: string, envoy: string) => boolean;
  /** The certificates that the source names. Envoy's may have been moved, and then nothing can be said. */
  readonly certificates: readonly string[];
}

const DATE = /\w{3}, \d\d[ -]\w{3}[ -]\d{2,4} \d\d:\d\d:\d\d GMT/;
const CLOCK_SLACK_MS = 30_000;

function isSameButForTime(source: string, envoy: string): boolean {
  const [a, b] = [source, envoy].map((text) => Date.parse(DATE.exec(text)?.[0] ?? ''));
  return Math.abs(Number(a) - Number(b)) < CLOCK_SLACK_MS && source.replace(DATE, '') === envoy.replace(DATE, '');
}

/** `host:*` is a server that takes the client's port. */
export function isSameUpstream(source: string, envoy: string): boolean {
  return source === envoy || (source.endsWith(':*') && envoy.startsWith(source.slice(0, -1)));
}

/** A relative path may have been made absolute. */
const isSameFile = (source: string, envoy: string): boolean => posix.join('/', envoy).endsWith(posix.join('/', source));

function agree({ aspect, source, envoy }: Mismatch, { areAlike, certificates }: Allowances): boolean {
  if (source === envoy) return true;
  if (source === undefined || envoy === undefined) return aspect === 'certificate';
  if (aspect.endsWith('upstream')) return isSameUpstream(source, envoy) || areAlike(source, envoy);
  if (aspect === 'certificate') return isSameFile(source, envoy) || !certificates.some((one) => isSameFile(one, envoy));
  return isSameButForTime(source, envoy);
}

export function mismatches(source: Facts, envoy: Facts, allowances: Allowances): Mismatch[] {
  const outcome = allowances.evaluation?.passages.at(-1)?.rule.outcome.kind;
  // Nobody relies on the wording of a stock page, and each proxy has statistics of its own.
  const hasOwnPage = source.get('body') === STOCK_PAGE;
  const isOtherServer = !isSameUpstream(source.get('upstream') ?? '', envoy.get('upstream') ?? '');
  const found = [...new Set([...source.keys(), ...envoy.keys()])]
    .filter((aspect) => outcome !== 'statistics' || !/^(body|response header )/.test(aspect))
    .filter(
      (aspect) => !hasOwnPage || !/^(body|response header (content-type|content-encoding|cache-control))$/.test(aspect),
    )
    .filter((aspect) => !isOtherServer || !/^(transport|response header set-cookie)$/.test(aspect))
    .map((aspect) => ({ aspect, source: source.get(aspect), envoy: envoy.get(aspect) }))
    .filter((one) => !agree(one, allowances));
  // Once the request has gone another way, all else differs too.
  const headlines = found.filter(({ aspect }) => aspect === 'status' || aspect === 'upstream');
  if (headlines.length) return headlines;
  const strays = found.filter(({ aspect }) => aspect.endsWith(': upstream'));
  return strays.length ? [...found.filter(({ aspect }) => !aspect.startsWith('side ')), ...strays] : found;
}
