// Request headers that Envoy takes away before it looks for a route. A rule that tests one gets a copy made earlier.
import type { HeaderValue, Value } from '../../model/expression.js';
import { NEVER, or } from '../../model/logic.js';
import { rewriter } from '../../model/rewrite.js';
import type { Rule } from '../../model/rule.js';
import { present } from '../../model/tests.js';
import { leavesOf, type Expression } from '../../model/walk.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import { extension, type ConnectionManager } from '../resources.js';
import type { FeatureFactory, HttpContext } from './context.js';
import { withholding } from './survey.js';

/** Referer goes only if it is not a plain URL. */
const DROPPED = /^(referer|transfer-encoding|te|keep-alive|proxy-connection)$/;
/** The codec is through with these before anything can copy them. */
const UNSEEN = /^(connection|upgrade|expect)$/;

const copyOf = (name: string): string => `x-client-${name}`;
const nameOf = (leaf: Expression): string => (leaf.kind === 'header' && leaf.of === 'request' ? leaf.name : '');

/** The request headers of these names that the choice of a rule depends on. */
export function testedHeaders({ reads, rules }: HttpContext, isWanted: (name: string) => boolean): string[] {
  if (!reads.map(nameOf).some(isWanted)) return [];
  return [...new Set(rules.flatMap(({ when }) => leavesOf(when).map(nameOf).filter(isWanted)))];
}

/** Copies headers, from each name to the other, before Envoy changes them. No client can supply a copy. */
export function copyEarly(manager: ConnectionManager, name: string, copies: Readonly<Record<string, string>>): void {
  const mutations = Object.entries(copies).flatMap(([original, key]) => [
    { remove: key },
    { append: { header: { key, value: `%REQ(${original})%` } } },
  ]);
  manager.early_header_mutation_extensions = [
    ...(manager.early_header_mutation_extensions ?? []),
    extension(name, 'http.early_header_mutation.header_mutation.v3.HeaderMutation', { mutations }),
  ];
}

export const droppedHeaders: FeatureFactory = (context) => {
  if (testedHeaders(context, (name) => UNSEEN.test(name)).length) context.ledger.notice(ROUTES.unseenHeaders());
  const names = testedHeaders(context, (name) => DROPPED.test(name));
  if (!names.length) return {};
  const copied = (value: Value): HeaderValue | undefined =>
    value.kind === 'header' && names.includes(nameOf(value)) ? { ...value, name: copyOf(value.name) } : undefined;
  const toCopies = rewriter({
    value: copied,
    condition(node) {
      const copy = node.kind === 'present' ? copied(node.value) : undefined;
      // An empty header is not copied, and an empty Referer is not dropped.
      return copy && or(present(copy), copy.name === copyOf('referer') ? node : NEVER);
    },
  });
  const change = (rule: Rule): Rule => ({
    ...withholding(names.map(copyOf), rule),
    when: toCopies.condition(rule.when),
  });
  return {
    rules: (rules) => rules.map(change),
    finish: (manager) =>
      copyEarly(manager, 'keep_for_routing', Object.fromEntries(names.map((name) => [name, copyOf(name)]))),
  };
};
