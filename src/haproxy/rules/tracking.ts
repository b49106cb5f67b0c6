// Stick tables, and the `track-sc` rules that pick the key under which a request counts in one.
import type { Origins } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { and } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { RateZone } from '../../model/rule.js';
import { assign, branch } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { literal, variable } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import type { Configuration } from '../configuration.js';
import { readSample } from '../expression/evaluate.js';
import { storesLoad } from '../expression/variables.js';
import type { Exchange } from '../scope.js';
import { duration, required, size } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';
import { action, type RequestAction } from './action.js';

const counterOf = ({ key, parameters }: Line): string | undefined =>
  /\btrack-sc(\d*)$/.exec(key)?.[1]?.concat(parameters[0] ?? '');
const tableOf = ({ args }: Line, proxy: Section): string => (args[1] === 'table' ? (args[2] ?? '') : proxy.name);
const tableVariable = (counter: string): string => `the table of sc${counter}`;
const keyVariable = (counter: string): string => `the key of sc${counter}`;

/** Only the first rule that finds a key for a counter tracks it. */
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

/** Which count a fetch reads. What it leaves open may be any. */
export interface Count {
  readonly counter?: string;
  readonly table?: string;
}

/** One way in which a request may be counted. */
export interface Tracker {
  readonly when: Condition;
  readonly key: Value;
  readonly zone: (requests: number) => RateZone;
  readonly origins: Origins;
}

function zonesOf(config: Configuration, name: string, line: Line): Tracker['zone'] | undefined {
  const period = /http_req_rate\(([^)]*)\)/.exec(line.args.join(' '))?.[1];
  if (!period) return undefined;
  return config.take(line, ({ args }) => {
    const [perMs, maxKeys] = [
      duration(period),
      args.includes('size') ? size(args[args.indexOf('size') + 1]) : undefined,
    ];
    config.use(line.section);
    config.note(line, RULES.localCounts());
    return (requests) => config.once(line, `zone ${requests}`, () => ({ name, requests, perMs, maxKeys }));
  });
}

/** The rules on this exchange's way that feed the count with a request rate. */
export function trackersOf({ config, frontend, backend = frontend }: Exchange, count: Count): Tracker[] {
  const trackers = new Map<string, Tracker>();
  for (const proxy of new Set([frontend, backend])) {
    for (const track of config.once(proxy, 'tracks', () =>
      proxy.lineage.flatMap(({ lines }) => lines.filter(counterOf)),
    )) {
      const [counter = '', table] = [counterOf(track), tableOf(track, proxy)];
      const line =
        (count.counter ?? counter) === counter && (count.table ?? table) === table
          ? tableLine(config, table)
          : undefined;
      const zone = line && zonesOf(config, table, line);
      if (!zone) continue;
      const when = equals(variable(tableVariable(counter)), table);
      trackers.set(`${counter} ${table}`, {
        when,
        key: variable(keyVariable(counter)),
        zone,
        origins: [track.directive, line.directive],
      });
    }
  }
  return [...trackers.values()];
}

/** Tables and tracking rules that no limit or stickiness has claimed. Call it once all proxies have been read. */
export function noteUnusedCounters(config: Configuration): void {
  for (const section of config.live) {
    for (const line of section.lines)
      if (storesLoad(line) && !config.countedLines.has(line)) config.note(line, RULES.storedLoad());
    for (const line of section.lines.filter((one) => one.key === 'stick-table' || counterOf(one))) {
      const table = line.key === 'stick-table' ? line : tableLine(config, tableOf(line, section));
      if (!table || !config.isCarried(table)) config.note(line, RULES.unusedCounters());
    }
  }
}
