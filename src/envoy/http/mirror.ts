// Copies of requests. Envoy copies the request as the route has prepared it for its own upstream.
import { afterEdits } from '../../model/headers.js';
import { same } from '../../model/key.js';
import type { Forward, HeaderEdit, Rule, Step } from '../../model/rule.js';
import { concat, part } from '../../model/values.js';
import { TRAFFIC } from '../../report/catalogue/traffic.js';
import { from } from '../annotation.js';
import { unlessEmpty, type HeaderMutation, type Settings } from '../resources.js';
import { afterForwarding, type FeatureFactory, type HttpContext } from './context.js';
import { stepsOf, withoutConditional } from './survey.js';

type Mirror = Step & { kind: 'mirror' };

export const mirror: FeatureFactory = (context) => ({
  rules: (rules) => withoutConditional(rules, 'mirror'),

  route({ route }, rule) {
    const policies = stepsOf(rule, 'mirror').flatMap((step) => {
      if (rule.outcome.kind === 'forward' && !step.request.pool.dynamic)
        return [policy(step, rule, rule.outcome, context)];
      if (rule.outcome.kind !== 'block') context.ledger.note(step.origins.slice(0, 1), TRAFFIC.mirrorLost());
      return [];
    });
    if (route) route.request_mirror_policies = unlessEmpty(policies);
    return true;
  },
});

function policy(step: Mirror, rule: Rule, forward: Forward, context: HttpContext): Settings {
  const { request, origins } = step;
  const differs = (what: string): void => context.ledger.note(origins.slice(0, 1), TRAFFIC.mirrorDiffers(what));
  const forwarded = concat(forward.path ?? part('path'), forward.querySuffix ?? part('querySuffix'));
  if (!same(request.target, forwarded)) differs('target');
  if (!same(request.method ?? part('method'), forward.method ?? part('method'))) differs('method');
  context.ledger.notice(TRAFFIC.mirrorMarked());
  if (request.timeoutMs) context.ledger.notice(TRAFFIC.mirrorWaits());
  if (request.onlyOwnHeaders) differs('headers');

  const own = stepsOf(rule, 'header');
  const valueOf = (name: string, edits: readonly HeaderEdit[]) =>
    afterEdits(
      name,
      'all',
      edits.filter((edit) => edit.name === name),
    ).value;
  const wanted = valueOf('host', request.headers);
  const otherHost = !same(wanted, valueOf('host', own));
  if (otherHost && wanted.kind !== 'literal') differs('Host');

  // Steps that come from no directive are Envoy's own business.
  const names = new Set([...own.filter((edit) => edit.origins.length), ...request.headers].map(({ name }) => name));
  const mutations = [...names].flatMap((name): HeaderMutation[] => {
    const value = valueOf(name, request.headers);
    if (name === 'host' || same(value, valueOf(name, own))) return [];
    const format = context.expressions.format(value, afterForwarding(rule, context, origins));
    if (format === undefined) differs(`${name} header`);
    return [{ remove: name }, ...(format ? [{ append: { header: { key: name, value: format } } }] : [])];
  });
  return from(origins, undefined, {
    cluster: context.lowering.clusters.nameOf(request.pool),
    disable_shadow_host_suffix_append: true,
    host_rewrite_literal: otherHost && wanted.kind === 'literal' ? wanted.text : undefined,
    request_headers_mutations: unlessEmpty(mutations),
  });
}
