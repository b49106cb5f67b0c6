// A refusal that compares a request rate is a rate limit.
import { parseCondition, type Term } from '../../../grammars/haproxy/condition.js';
import type { Value } from '../../model/expression.js';
import { and } from '../../model/logic.js';
import type { Program, Statement } from '../../model/program.js';
import { branch } from '../../model/statements.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { testAlternatives, type Guard } from '../expression/acl.js';
import { rowOf } from '../keyword.js';
import { findingOf } from '../problem.js';
import type { Exchange } from '../scope.js';
import type { Section } from '../syntax/section.js';
import type { Call } from './action.js';
import { errorPage, type Page } from './error-pages.js';
import { readReply, readReplyOptions, statusOf } from './replies.js';
import { thresholdOf, type Threshold } from './thresholds.js';
import { trackersOf } from './tracking.js';

const TOO_MANY = 429;
const ANSWERING: Readonly<Record<string, number>> = { deny: 403, block: 403, tarpit: 500, return: 200 };
const DROPPING = ['reject', 'silent-drop'];

const pagesOf = ({ config }: Exchange, proxy: Section): Map<number, Page> =>
  config.once(proxy, 'limit pages', () => new Map<number, Page>());

/** By status, the pages with which the rate limits on the way refuse. */
export function limitPages(exchange: Exchange): Map<number, Page> {
  return new Map(
    [exchange.backend ?? exchange.frontend, exchange.frontend].flatMap((proxy) => [...pagesOf(exchange, proxy)]),
  );
}

/** Envoy picks the page of a refusal by its status alone, so an upstream's failures and another limit share it. */
function refusalStatus(name: string, call: Call): number {
  const options = readReplyOptions(DROPPING.includes(name) ? [] : call.args);
  const written = statusOf(options, rowOf(ANSWERING, name) ?? TOO_MANY);
  const status = written < 400 ? TOO_MANY : written;
  const own = written === status ? readReply(options, status, name !== 'return', call) : undefined;
  const isTaken = (status >= 502 && status <= 504) || limitPages(call).has(status);
  if (!isTaken)
    pagesOf(call, call.proxy).set(status, own ? { response: own, origins: call.origins } : errorPage(call, status));
  if ((own && isTaken) || written !== status || name === 'tarpit' || DROPPING.includes(name))
    call.config.note(call.line, RULES.plainRefusal(status));
  return status;
}

function limitsOf(threshold: Threshold, terms: readonly Term[], status: () => number, call: Call): Statement[] {
  const { config, line } = call;
  return trackersOf(call, threshold).map(({ when, key, zone, origins: tracking }) => {
    const others = testAlternatives([terms], call);
    const origins = [
      ...new Set([
        ...call.origins,
        ...others.origins,
        ...threshold.lines.map(({ directive }) => directive),
        ...tracking,
      ]),
    ];
    const step = { kind: 'rateLimit', key, status: status(), when: and(others.when, when), origins } as const;
    config.ledger.carry(origins);
    for (const one of threshold.lines) config.countedLines.add(one);
    const withLimit = (limit: Value): Program => {
      const burst = limit.kind === 'literal' ? Number(limit.text) + threshold.margin : NaN;
      if (limit.kind !== 'literal') config.note(line, RULES.computedLimit());
      return burst > 0 ? [{ ...step, zone: zone(burst), burst }] : [];
    };
    return branch(step.when, [{ kind: 'resolve', value: threshold.limit, then: withLimit, origins: [] }], []);
  });
}

export interface Limits {
  readonly steps: Program;
  /** The alternatives of the condition that are not about a rate. */
  readonly rest: Guard;
}

/** Takes the rate limits out of a rule's condition. Undefined if it has none that can be carried over. */
export function extractLimits(name: string, [keyword, ...words]: readonly string[], call: Call): Limits | undefined {
  const refuses = rowOf(ANSWERING, name) !== undefined || DROPPING.includes(name);
  if (
    keyword !== 'if' ||
    !refuses ||
    !call.http ||
    !call.config.anyLine('tracks', ({ key }) => key.includes(' track-sc'))
  )
    return undefined;
  let status: number | undefined;
  try {
    const steps: Statement[] = [];
    const rest = parseCondition(words).filter((terms) => {
      const thresholds = terms.map((term) => thresholdOf(term, call));
      const [threshold, second] = thresholds.filter((one) => one !== undefined);
      const others = terms.filter((_, at) => !thresholds[at]);
      const own =
        threshold && !second ? limitsOf(threshold, others, () => (status ??= refusalStatus(name, call)), call) : [];
      steps.push(...own);
      return !own.length;
    });
    if (!steps.length) return undefined;
    call.config.note(call.line, RULES.rateLimit());
    return { steps, rest: testAlternatives(rest, call) };
  } catch (error) {
    // The rule is read again as a plain one, which reports the problem.
    findingOf(error);
    return undefined;
  }
}
