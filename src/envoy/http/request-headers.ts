// Edits of request headers, Host among them.
import { NONE, union } from '../../model/collections.js';
import type { Origins } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { afterEdits } from '../../model/headers.js';
import { same } from '../../model/key.js';
import { isAlways, not } from '../../model/logic.js';
import { remembering } from '../../model/remember.js';
import type { HeaderEdit, Rule, Step } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { present } from '../../model/tests.js';
import { choice, EMPTY, header, isNeverEmpty } from '../../model/values.js';
import type { Expression } from '../../model/walk.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import { why } from '../annotation.js';
import type { Moment } from '../expression/expressions.js';
import { CLIENT_PROTO } from '../expression/leaves.js';
import {
  OVERWRITE,
  unlessEmpty,
  type HeaderValueOption,
  type Route,
  type RouteScope,
  type VirtualHost,
} from '../resources.js';
import { SINCE } from '../versions.js';
import { afterForwarding, type FeatureFactory, type HttpContext } from './context.js';
import { copyEarly } from './dropped-headers.js';
import { splitForEmptyValues } from './empty-values.js';
import { rewritesInLua } from './target.js';

const PROTO = 'x-forwarded-proto';
const RESTORE_PROTO = editHeader('set', PROTO, [], { value: header(PROTO) });

const editsOf = (rule: Rule): HeaderEdit[] => rule.steps.filter((step) => step.kind === 'header');
const replaces = (edit: HeaderEdit): boolean => edit.action !== 'add' && isAlways(edit.when);

const replacesProto = (step: Step): boolean => step.kind === 'header' && step.name === PROTO && replaces(step);

export const requestHeaders: FeatureFactory = (context) => {
  let keepsProto = context.reads.some((leaf) => leaf.kind === 'header' && leaf.of === 'request' && leaf.name === PROTO);
  let forwards = false;
  return {
    rules: (rules) =>
      splitForEmptyValues(rules, context).map((rule) => {
        if (rule.outcome.kind !== 'forward' || rule.steps.some(replacesProto)) return rule;
        keepsProto = true;
        return { ...rule, steps: [RESTORE_PROTO, ...rule.steps] };
      }),

    route(route, rule) {
      // A checker is sent the client's headers.
      keepsProto ||= rule.steps.some((step) => step.kind === 'ask' && !step.request.onlyOwnHeaders);
      if (rule.outcome.kind !== 'forward') return true;
      forwards = true;
      const byName = new Map<string, HeaderEdit[]>();
      for (const edit of editsOf(rule))
        byName.set(edit.name, replaces(edit) ? [edit] : [...(byName.get(edit.name) ?? []), edit]);
      const removed: string[] = [];
      const added: HeaderValueOption[] = [];
      for (const [name, edits] of byName) {
        if (name === 'host') continue;
        const { remove, add } = lowerHeader(name, edits, rule, context);
        if (remove) removed.push(name);
        added.push(...add);
      }
      route.request_headers_to_remove = unlessEmpty(removed);
      route.request_headers_to_add = unlessEmpty(added);
      return rewriteHost(route, byName.get('host') ?? [], rule, context);
    },

    host: hoist,

    finish(manager) {
      if (keepsProto) {
        copyEarly(manager, 'keep_client_proto', { [PROTO]: CLIENT_PROTO });
        why(manager, { early_header_mutation_extensions: "Envoy overwrites X-Forwarded-Proto; keep the client's own" });
      }
      const { virtual_hosts, ...settings } = manager.route_config;
      const own = ['x-envoy-external-address', ...(keepsProto ? [CLIENT_PROTO] : [])];
      if (forwards) manager.route_config = { ...settings, request_headers_to_remove: own, virtual_hosts };
    },
  };
};

/**
 * In a route, removals run first, then overwrites, then appends, and a value that comes out empty is skipped. Edits
 * that fit this order are written as they are; others as the one value that they leave.
 */
function lowerHeader(
  name: string,
  edits: readonly HeaderEdit[],
  rule: Rule,
  context: HttpContext,
): { remove: boolean; add: HeaderValueOption[] } {
  const first = edits[0];
  const sure = (edit: HeaderEdit): boolean => isNeverEmpty(edit.value) || (edit.keepEmpty && isAlways(edit.when));
  const cleared = first !== undefined && replaces(first) && !(first.action === 'set' && sure(first));
  const inOrder = edits.every(
    (edit, at) =>
      edit.action === 'add' ||
      (at === 0 && replaces(edit)) ||
      (edit.action === 'set' && sure(edit) && edits[at - 1]?.action !== 'add'),
  );
  const options: readonly Addition[] = inOrder
    ? edits.filter(({ action }) => action !== 'remove').map((edit) => optionFor(edit, edit === first, cleared))
    : [{ origins: edits.flatMap((edit) => edit.origins), value: afterEdits(name, 'all', edits).value }];

  let remove = cleared || !inOrder;
  const add: HeaderValueOption[] = [];
  for (const { origins, value, append_action, keep_empty_value } of options) {
    const { changed } = whileEditing(rule, context, origins, remove ? undefined : name);
    const format = context.expressions.format(value, { origins, changed, errorsAreEmpty: true });
    if (format !== undefined) {
      if (format || keep_empty_value)
        add.push({ header: { key: name, value: format }, append_action, keep_empty_value });
      continue;
    }
    context.cannotExpress(`the value of ${name}`, origins);
    // What the client sent must not pass for what the proxy would have set.
    remove ||= edits.some(({ action }) => action !== 'add');
  }
  return { remove, add };
}

interface Addition extends Omit<HeaderValueOption, 'header'> {
  readonly value: Value;
  readonly origins: Origins;
}

/** Sites share edits, and the format of a value that is met again is known. */
const valueOrEmpty = remembering(({ when, value }: HeaderEdit): Value => choice(when, value, EMPTY));

/** `cleared`: the route removes the header in the place of its first edit. */
function optionFor(edit: HeaderEdit, isFirst: boolean, cleared: boolean): Addition {
  const { name, action, when, value, keepEmpty, origins } = edit;
  const ifAbsent = isFirst && when.kind === 'not' && same(when, not(present(header(name))));
  return {
    origins,
    value: ifAbsent ? value : valueOrEmpty(edit),
    append_action: ifAbsent ? 'ADD_IF_ABSENT' : action === 'set' && !(cleared && isFirst) ? OVERWRITE : undefined,
    keep_empty_value: (keepEmpty && (isAlways(when) || ifAbsent) && !isNeverEmpty(value)) || undefined,
  };
}

/** Edits of other headers may have run, wherever they end up. The client's X-Forwarded-Proto is still at hand. */
function whileEditing(rule: Rule, context: HttpContext, origins: Moment['origins'], intact?: string): Moment {
  const later = afterForwarding(rule, context, origins);
  const targetChanged = rule.outcome.kind === 'forward' && rewritesInLua(rule.outcome);
  const changed = (leaf: Expression): boolean => {
    if (leaf.kind === 'header')
      return leaf.name !== intact && leaf.name !== PROTO && leaf.name !== 'host' && later.changed?.(leaf) === true;
    return targetChanged && leaf.kind === 'part' && leaf.part !== 'hostName' && later.changed?.(leaf) === true;
  };
  return { origins, changed };
}

function rewriteHost(route: Route, edits: readonly HeaderEdit[], rule: Rule, context: HttpContext): boolean {
  const last = edits.at(-1);
  const { value } = last?.action === 'set' && isAlways(last.when) ? last : afterEdits('host', 'first', edits);
  if (last && last.action !== 'set' && (last.action === 'remove' || edits.at(-2)?.action !== 'remove'))
    context.ledger.note(last.origins.slice(0, 1), ROUTES.oneHost());
  if (!route.route || same(value, header('host'))) return true;
  if (value.kind === 'literal') {
    route.route.host_rewrite_literal = value.text || undefined;
    return true;
  }
  const origins = edits.reduce<Origins>((earlier, edit) => edit.origins.toReversed().concat(earlier), NONE);
  const editing = whileEditing(rule, context, origins);
  const changed = (leaf: Expression): boolean =>
    (leaf.kind === 'header' && leaf.name === PROTO) || editing.changed?.(leaf) === true;
  const format = context.expressions.format(value, { origins, changed });
  if (format === undefined) {
    context.cannotExpress('the Host for the upstream', origins);
    return false;
  }
  context.ledger.needsEnvoy(SINCE.hostRewrite, 'a computed Host', origins);
  route.route.host_rewrite = format;
  return true;
}

/** A header that every forwarding route edits alike is edited by the virtual host instead. */
function hoist(host: VirtualHost): void {
  const routes = host.routes.filter((route) => route.route);
  const [first] = routes;
  if (!first || routes.length < 2) return;
  const isCommon = (name: string): boolean => {
    const edits = editsTo(name, first);
    return routes.every((route) => route === first || same(editsTo(name, route), edits));
  };
  const added = first.request_headers_to_add?.map(({ header }) => header.key) ?? NONE;
  const common = union(first.request_headers_to_remove ?? NONE, added).filter(isCommon);
  keepEdits(host, first, (name) => common.includes(name));
  for (const route of routes) keepEdits(route, route, (name) => !common.includes(name));
}

const editsTo = (name: string, scope: RouteScope): unknown => [
  scope.request_headers_to_remove?.includes(name) ?? false,
  scope.request_headers_to_add?.filter(({ header }) => header.key === name) ?? NONE,
];

function keepEdits(scope: RouteScope, source: RouteScope, isKept: (name: string) => boolean): void {
  const { request_headers_to_remove: removed = [], request_headers_to_add: added = [] } = source;
  scope.request_headers_to_remove = unlessEmpty(removed.filter(isKept).slice());
  scope.request_headers_to_add = unlessEmpty(added.filter(({ header }) => isKept(header.key)).slice());
}
