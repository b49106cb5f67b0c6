// Request rates from stick tables: `track-sc` picks the key, and a refusal that compares the rate is the limit.
import { parseCondition, type Term } from '../../../grammars/haproxy/condition.js';
import type { Origins } from '../../model/directive.js';
import { and } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { RateLimit, RateZone } from '../../model/rule.js';
import { assign, branch } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { literal, variable } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import type { Configuration } from '../configuration.js';
import { aclLines, readCriterion, testAlternatives, type Guard } from '../expression/acl.js';
import { readSample } from '../expression/evaluate.js';
import { matchesOf } from '../expression/patterns.js';
import { findingOf } from '../problem.js';
import type { Exchange, Scope } from '../scope.js';
import { duration, required, size } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';
import { action, type Call, type RequestAction } from './action.js';

const counterOf = ({ key, parameters }: Line): string | undefined =>
  /\btrack-sc(\d*)$/.exec(key)?.[1]?.concat(parameters[0] ?? '');
const tableOf = ({ args }: Line, proxy: Section): string => (args[1] === 'table' ? (args[2] ?? '') : proxy.name);
const tableVariable = (counter: string): string => `the table of sc${counter}`;
const keyVariable = (counter: string): string => `the key of sc${counter}`;

/** Only the first rule that finds a key for a counter tracks it. The line is carried once a limit counts by it. */
export const TRACK: RequestAction = action(
  (call): Program => {
    const counter = counterOf(call.line) ?? '';
    const { value, found } = readSample(required(call.args[0], 'a key'), call);
    const steps = [
      assign(keyVariable(counter), value, call.origins),
      assign(tableVariable(counter), literal(tableOf(call.line, call.proxy)), []),
    ];
    return [branch(and(found, equals(variable(tableVariable(counter)), '')), steps, [])];
  },
  { arity: 1 },
);

interface Threshold {
  readonly counter?: string;
  readonly table?: string;
  /** How many requests pass. */
  readonly allowed: number;
  readonly line: Line;
}

/** The term as a lower bound on a request rate, if that is all it is. */
function thresholdOf(term: Term, scope: Scope): Threshold | undefined {
  const [acl, other] = term.kind === 'named' ? aclLines(scope, term.name) : [];
  const words = term.kind === 'anonymous' ? term.words : other ? [] : (acl?.args.slice(1) ?? []);
  if (term.negated || !words[0]?.includes('_http_req_rate')) return undefined;
  const { expression, patterns } = readCriterion(words, { ...scope, line: acl ?? scope.line });
  const { name, args } = expression.converters.at(-1) ?? expression.fetch;
  const [range, second] = matchesOf('int', patterns, false);
  const [, kind, digit] = /^(sc|src|table)(\d?)_http_req_rate$/.exec(name) ?? [];
  if (!kind || range?.kind !== 'range' || range.max !== Infinity || range.min < 2 || second) return undefined;
  const common = { allowed: range.min - 1, line: acl ?? scope.line };
  if (kind !== 'sc') return { ...common, table: args[0] || scope.proxy.name };
  return digit ? { ...common, counter: digit, table: args[0] } : { ...common, counter: args[0], table: args[1] };
}

/** A table is named after its backend or frontend, or is `peers/table`. */
export function tableLine(config: Configuration, name: string): Line | undefined {
  const [peers = '', table] = name.split('/');
  if (table)
    return config
      .find('peers', peers)
      ?.own('table')
      .find(({ args }) => args[0] === table);
  return config.find('backend', name)?.last('stick-table') ?? config.find('frontend', name)?.last('stick-table');
}

function zoneOf(config: Configuration, name: string, requests: number): { zone: RateZone; line: Line } | undefined {
  const line = tableLine(config, name);
  const period = /http_req_rate\(([^)]*)\)/.exec(line?.args.join(' ') ?? '')?.[1];
  if (!line || !period) return undefined;
  config.use(line.section);
  config.carry(line);
  config.note(line, RULES.localCounts());
  const maxKeys = line.args.includes('size') ? size(line.args[line.args.indexOf('size') + 1]) : undefined;
  return config.once(line, `zone ${requests}`, () => ({
    zone: { name, requests, perMs: duration(period), maxKeys },
    line,
  }));
}

function limitSteps(threshold: Threshold, others: Guard, status: number, call: Call): RateLimit[] {
  const { config, frontend, backend = frontend } = call;
  const steps = new Map<string, RateLimit>();
  for (const proxy of new Set([frontend, backend])) {
    for (const track of config.once(proxy, 'tracks', () =>
      proxy.lineage.flatMap(({ lines }) => lines.filter(counterOf)),
    )) {
      const [counter = '', table] = [counterOf(track), tableOf(track, proxy)];
      if ((threshold.counter ?? counter) !== counter || (threshold.table ?? table) !== table) continue;
      const found = zoneOf(config, table, threshold.allowed);
      if (!found) continue;
      const origins: Origins = [
        ...call.origins,
        ...others.origins,
        threshold.line.directive,
        track.directive,
        found.line.directive,
      ];
      config.ledger.carry(origins);
      steps.set(`${counter} ${table}`, {
        kind: 'rateLimit',
        zone: found.zone,
        key: variable(keyVariable(counter)),
        burst: threshold.allowed,
        status,
        when: and(others.when, equals(variable(tableVariable(counter)), table)),
        origins: [...new Set(origins)],
      });
    }
  }
  return [...steps.values()];
}

/** The statuses with which the rate limits that were read so far refuse. */
export function limitStatuses({ config, frontend }: Exchange): Set<number> {
  return config.once(frontend, 'limit statuses', () => new Set<number>());
}

export interface Limits {
  readonly steps: readonly RateLimit[];
  /** The alternatives of the condition that are not about a rate. */
  readonly rest: Guard;
}

/** Takes the rate limits out of a refusal's condition. Undefined if it has none that can be carried over. */
export function extractLimits(
  [keyword, ...words]: readonly string[],
  status: () => number,
  call: Call,
): Limits | undefined {
  if (keyword !== 'if' || !call.http || !call.config.anyLine('tracks', (line) => counterOf(line) !== undefined))
    return undefined;
  try {
    const steps: RateLimit[] = [];
    const rest = parseCondition(words).filter((terms) => {
      const thresholds = terms.map((term) => thresholdOf(term, call));
      const [threshold, second] = thresholds.filter((one) => one !== undefined);
      if (!threshold || second) return true;
      const others = testAlternatives([terms.filter((_, at) => !thresholds[at])], call);
      const own = limitSteps(threshold, others, status(), call);
      steps.push(...own);
      return !own.length;
    });
    if (!steps.length) return undefined;
    call.config.note(call.line, RULES.rateLimit());
    limitStatuses(call).add(status());
    return { steps, rest: testAlternatives(rest, call) };
  } catch (error) {
    // The condition is read again as a plain one, which reports the problem.
    findingOf(error);
    return undefined;
  }
}

/** Tables and tracking rules that no limit or stickiness has claimed. Call it once all proxies have been read. */
export function noteUnusedCounters(config: Configuration): void {
  const claimed = (table: Line | undefined): boolean =>
    Boolean(table && config.ledger.entries.get(table.directive)?.carried);
  for (const section of config.live) {
    for (const line of section.lines) {
      const table = line.key === 'stick-table' ? line : counterOf(line) && tableLine(config, tableOf(line, section));
      if (table !== undefined && table !== '' && !claimed(table)) config.note(line, RULES.unusedCounters());
    }
  }
}
