import type { Origins } from '../../model/directive.js';
import type { HttpListener } from '../../model/proxy.js';
import type { Forward, Rule, Rules } from '../../model/rule.js';
import { isPart } from '../../model/values.js';
import type { Expression } from '../../model/walk.js';
import type { Ledger } from '../../report/ledger.js';
import type { Expressions, Moment } from '../expression/expressions.js';
import type { Lowering } from '../lowering.js';
import type { LuaScripts } from '../lua/scripts.js';
import type { ConnectionManager, Route, RouteScope, TypedConfig, VirtualHost } from '../resources.js';
import type { Filters } from './filters.js';
import type { Trait } from './survey.js';

/** What the features of one HTTP listener share. */
export interface HttpContext {
  readonly listener: HttpListener<Rules>;
  readonly lowering: Lowering;
  readonly ledger: Ledger;
  readonly filters: Filters;
  readonly expressions: Expressions;
  readonly lua: LuaScripts;
  /** Those of all its sites, before any feature has changed them. */
  readonly rules: Rules;
  readonly forwards: readonly Forward[];
  /** Everything that the rules read. */
  readonly reads: readonly Expression[];
  /** Whether any rule has it. Features add only header edits, and rules that answer. */
  has(trait: Trait): boolean;
  /** The key of filter state that holds this address, set once for each connection. */
  connectionState(address: 'clientAddress' | 'peerAddress' | 'localAddress'): string;
  /** A route matches on a variable, so the route is looked up again once they are set. */
  routesOnVariables(origins: Origins): void;
  /** Tells the first of the directives that Envoy has no way to say this. */
  cannotExpress(what: string, origins: Origins): void;
  /** Lifts Envoy's small default limit on the size of a regex. */
  usesRegexes(): void;
}

/** One Envoy feature. Its hooks run in this order, and each hook in the order of the list of features. */
export interface HttpFeature {
  /** May split rules, add some, or add steps to them, before a site's routes are made. */
  rules?(rules: Rules): Rules;
  /**
   * Fills in a rule's route, whose match is not there yet. Returns false, having said why in the ledger, if the
   * request must not go on without what could not be done: the rule then blocks.
   */
  route?(route: Route, rule: Rule): boolean | undefined;
  host?(host: VirtualHost): void;
  finish?(manager: ConnectionManager): void;
}

export type FeatureFactory = (context: HttpContext) => HttpFeature;

export function configureFilter(scope: RouteScope, filter: string, config: TypedConfig): void {
  // A copy, since the routes of one rule start out sharing theirs.
  const configs = { ...scope.typed_per_filter_config };
  configs[filter] = config;
  scope.typed_per_filter_config = configs;
}

/** After the router has edited the request for the upstream: in a response, or in a log. */
export function afterForwarding(rule: Rule, context: HttpContext, origins: Origins): Moment {
  const { outcome, steps } = rule;
  // Lua puts the name of the file in `:path`.
  if (outcome.kind === 'file' && context.expressions.normalising && !isPart(outcome.path, 'normalPath'))
    return { origins, changed: (leaf) => leaf.kind === 'part' && leaf.part === 'normalPath' };
  if (outcome.kind !== 'forward') return { origins };
  const saved = context.expressions.normalising;
  const changed = (leaf: Expression): boolean => {
    if (leaf.kind === 'header') {
      return (
        leaf.of === 'request' &&
        (leaf.name === 'x-forwarded-proto' || steps.some((step) => step.kind === 'header' && step.name === leaf.name))
      );
    }
    switch (leaf.kind === 'part' && leaf.part) {
      case 'hostName':
        return steps.some((step) => step.kind === 'header' && step.name === 'host');
      case 'method':
        return outcome.method !== undefined;
      case 'normalPath':
        return saved || outcome.path !== undefined;
      case 'path':
        return !saved && outcome.path !== undefined;
      case 'target':
        return !saved && (outcome.path ?? outcome.querySuffix) !== undefined;
      case 'query':
      case 'querySuffix':
        return outcome.querySuffix !== undefined;
      default:
        return false;
    }
  };
  return { origins, changed };
}
