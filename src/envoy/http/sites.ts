// Sites as virtual hosts.
import { entryOf } from '../../model/collections.js';
import type { Condition } from '../../model/expression.js';
import { allOf, conjuncts } from '../../model/logic.js';
import type { Site } from '../../model/proxy.js';
import type { Rule, Rules } from '../../model/rule.js';
import { upToTheEnd } from '../../model/rule-order.js';
import { from } from '../annotation.js';
import { Names } from '../names.js';
import type { RouteConfiguration, VirtualHost } from '../resources.js';
import type { HttpContext, HttpFeature } from './context.js';
import { lowerRules } from './routes.js';

export function lowerSites(context: HttpContext, features: readonly HttpFeature[]): RouteConfiguration {
  const { listener } = context;
  const [only, ...others] = listener.sites;
  const byName = others.length > 0;
  const sites = only && !byName ? splitByHost(only) : listener.sites;
  const [hostNames, routeNames] = [new Names(), new Names()];
  const routeFeatures = features.filter((feature) => feature.route);
  const virtual_hosts = sites.map((site) => {
    const name = hostNames.take(site.name);
    let rules = site.logic;
    for (const feature of features) rules = feature.rules?.(rules) ?? rules;
    const domains = site.hosts.includes('*') && !byName ? ['*'] : [...site.hosts];
    const host: VirtualHost = { name, domains, routes: lowerRules(rules, routeNames, context, routeFeatures) };
    for (const feature of features) feature.host?.(host);
    context.lua.finishHost(host);
    // The routes are long, so they go last.
    const { routes, ...settings } = host;
    return from(site.origins, `virtual host ${name}`, Object.assign(settings, { routes }));
  });
  return { name: listener.name, ignore_port_in_host_matching: byName || undefined, virtual_hosts };
}

/** The Host values to which a rule is confined, and the rule as it reads where Host is known to be one of them. */
function confinement(rule: Rule): { hosts: readonly string[]; rule: Rule } | undefined {
  const tests = conjuncts(rule.when);
  for (const test of tests) {
    if (
      test.kind !== 'test' ||
      test.value.kind !== 'header' ||
      test.value.name !== 'host' ||
      test.match.kind !== 'equals'
    )
      continue;
    if (!test.match.texts.every((text) => /^[\w.:[\]-]+$/.test(text))) continue;
    const rest: Condition = test.match.ignoreCase ? allOf(tests.filter((other) => other !== test)) : rule.when;
    return { hosts: [...new Set(test.match.texts.map((text) => text.toLowerCase()))], rule: { ...rule, when: rest } };
  }
  return undefined;
}

/** Below this many hosts, scanning their routes costs nothing worth a longer file. */
const MANY_HOSTS = 16;
const MOST_COPIED_RULES = 40;

/**
 * Envoy finds a virtual host by hash and then scans its routes, so rules for one Host each go to a virtual host of
 * their own. The rules for any Host are copied into each, in their place in the order.
 */
function splitByHost(site: Site<Rules>): readonly Site<Rules>[] {
  const confined = site.logic.map(confinement);
  const general = site.logic.flatMap((_, at) => (confined[at] ? [] : [at]));
  const rulesByHost = new Map<string, number[]>();
  confined.forEach((found, at) => {
    for (const host of found?.hosts ?? []) entryOf(rulesByHost, host, () => []).push(at);
  });
  const groups = new Map<string, { hosts: string[]; own: number[] }>();
  for (const [host, own] of rulesByHost) entryOf(groups, own.join(), () => ({ hosts: [], own })).hosts.push(host);
  if (!groups.size || general.length > (groups.size < MANY_HOSTS ? 1 : MOST_COPIED_RULES)) return [site];

  const rulesAt = (places: readonly number[]): Rules => {
    const rules = places.flatMap((at) => confined[at]?.rule ?? site.logic[at] ?? []);
    return upToTheEnd(rules);
  };
  const named = [...groups.values()].map(({ hosts, own }) => ({
    name: hosts[0] ?? site.name,
    hosts,
    logic: rulesAt([...own, ...general].sort((a, b) => a - b)),
    origins: rulesAt(own.slice(0, 1)).flatMap((rule) => rule.origins.slice(0, 1)),
  }));
  return [...named, { ...site, logic: rulesAt(general) }];
}
