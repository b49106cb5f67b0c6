// Envoy's logs belong to the listener, so each one is filtered down to the routes that write to it.
import { entryOf, groupBy } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { keyOf } from '../../model/key.js';
import { isAlways, isNever } from '../../model/logic.js';
import type { AccessLog, Rule } from '../../model/rule.js';
import { isPart } from '../../model/values.js';
import type { Expression } from '../../model/walk.js';
import { LOGS } from '../../report/catalogue/logs.js';
import { from } from '../annotation.js';
import { celString } from '../expression/escape.js';
import { celFilter, logFormat, logger, namesServers } from '../log/logger.js';
import { unlessEmpty, type Settings, type VirtualHost } from '../resources.js';
import { Sharing } from '../sharing.js';
import { afterForwarding, type FeatureFactory, type HttpContext } from './context.js';

/** Envoy's CEL parser has a limit on the length of an expression. */
const NAMES_PER_FILTER = 500;
const MANY_LOGS = 50;

interface Written {
  readonly path: string;
  readonly format: Settings;
  readonly condition?: string;
  readonly origins: Set<Directive>;
  /** The routes that write to it, by the name of their virtual host. */
  readonly routes: Map<string, Set<string>>;
}

export const accessLogs: FeatureFactory = (context) => {
  const written = new Map<string, Written>();
  const changedAnywhere = changedBy(context.rules, context);
  const hasLogins = context.has('authenticated');
  let pending = new Map<string, Rule>();
  return {
    route({ name }, rule) {
      pending.set(name, rule);
      if (rule.outcome.kind === 'forward' && rule.logs?.some(namesServers))
        context.lowering.clusters.usageOf(rule.outcome.pool).logsServers = true;
      return true;
    },

    host(host) {
      // What any route changes is saved for all of them, so that one format serves them all.
      const changedHere = changedBy([...pending.values()], context);
      const changed = (leaf: Expression): boolean => changedAnywhere(leaf) || changedHere(leaf);
      const uses = [...routeNames(host)].flatMap((route) =>
        (pending.get(route)?.logs ?? []).map((log) => ({ route, log })),
      );
      for (const alike of groupBy(
        uses.filter(({ log }) => !isNever(log.when)),
        ({ log }) => keyOf(log),
      ).values()) {
        const origins = [...new Set(alike.flatMap(({ log }) => log.origins))];
        const lowered = lower({ ...alike[0].log, origins }, changed, hasLogins, context);
        const key = JSON.stringify(lowered);
        const entry = written.get(key) ?? { ...lowered, origins: new Set(), routes: new Map<string, Set<string>>() };
        for (const origin of origins) entry.origins.add(origin);
        entry.routes.set(
          host.name,
          new Set([...(entry.routes.get(host.name) ?? []), ...alike.map(({ route }) => route)]),
        );
        written.set(key, entry);
      }
      pending = new Map();
    },

    finish(manager) {
      const hosts = new Map(manager.route_config.virtual_hosts.map((host) => [host.name, routeNames(host)]));
      const sharing = new Sharing();
      const loggers = [...written.values()].map(({ path, format, condition, origins, routes }) => {
        const filters = [scopeFilter(routes, hosts), condition === undefined ? undefined : celFilter(condition)].filter(
          Boolean,
        );
        const filter = filters.length > 1 ? { and_filter: { filters } } : filters[0];
        return from(
          [...origins],
          `log ${path}`,
          logger(path, sharing.share('log_format', format), filter, context.ledger),
        );
      });
      if (loggers.length > MANY_LOGS) context.ledger.notice(LOGS.manyLogs(loggers.length));
      manager.access_log = unlessEmpty(loggers);
    },
  };
};

const routeNames = (host: VirtualHost): Set<string> => new Set(host.routes.map(({ name }) => name));

function changedBy(rules: readonly Rule[], context: HttpContext): (leaf: Expression) => boolean {
  const known = new Map<string, boolean>();
  return (leaf) => {
    if (leaf.kind !== 'header' && leaf.kind !== 'part') return false;
    return entryOf(known, keyOf(leaf), () => rules.some((rule) => afterForwarding(rule, context, []).changed?.(leaf)));
  };
}

function lower(
  log: AccessLog,
  changed: (leaf: Expression) => boolean,
  hasLogins: boolean,
  context: HttpContext,
): Pick<Written, 'path' | 'format' | 'condition'> {
  const { expressions, ledger } = context;
  const moment = { origins: log.origins, changed };
  // The stock formats all have the user's name, and a script on every request is too much to pay where nobody logs in.
  const field = (value: Value): string | undefined =>
    isPart(value, 'basicUser') && !hasLogins ? undefined : expressions.format(value, moment);
  const condition = isAlways(log.when) ? undefined : expressions.cel(log.when, moment);
  if (!isAlways(log.when) && !condition) ledger.note(log.origins.slice(0, 1), LOGS.lostCondition());
  return { path: log.path, format: logFormat(log, field, ledger), condition };
}

interface Scope {
  readonly hosts: string[];
  readonly routes: string[];
}

/** Names the routes that log, or those that do not, whichever is shorter. Whole virtual hosts go by their own name. */
function scopeFilter(logging: Written['routes'], all: ReadonlyMap<string, ReadonlySet<string>>): Settings | undefined {
  const [inside, outside]: [Scope, Scope] = [
    { hosts: [], routes: [] },
    { hosts: [], routes: [] },
  ];
  for (const [host, routes] of logging) {
    const silent = [...(all.get(host) ?? [])].filter((route) => !routes.has(route));
    if (silent.length) for (const route of routes) inside.routes.push(route);
    else inside.hosts.push(host);
    for (const route of silent) outside.routes.push(route);
  }
  const size = ({ hosts, routes }: Scope): number => hosts.length + routes.length;
  const excludes = all.size - logging.size + size(outside) <= size(inside);
  if (excludes) for (const host of all.keys()) if (!logging.has(host)) outside.hosts.push(host);
  const { hosts, routes } = excludes ? outside : inside;
  const tests = [...among('xds.virtual_host_name', hosts), ...among('xds.route_name', routes)];
  const filters = tests.map((test) => celFilter(excludes ? `!(${test})` : test));
  return filters.length > 1 ? { [excludes ? 'and_filter' : 'or_filter']: { filters } } : filters[0];
}

function among(attribute: string, names: readonly string[]): string[] {
  return Array.from({ length: Math.ceil(names.length / NAMES_PER_FILTER) }, (_, at) => {
    const some = names.slice(at * NAMES_PER_FILTER, (at + 1) * NAMES_PER_FILTER).map(celString);
    return some.length > 1 ? `${attribute} in [${some.join(', ')}]` : `${attribute} == ${some.join()}`;
  });
}
