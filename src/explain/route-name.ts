// Finds the Envoy route, or the filter chain, that a rule was lowered to.
import { SOURCE, type Annotated } from '../envoy/annotation.js';
import { Names } from '../envoy/names.js';
import type { Bootstrap, VirtualHost } from '../envoy/resources.js';
import type { Origins } from '../model/directive.js';
import { headerValues, hostNameOf, type Request } from '../model/evaluate-request.js';
import { chooseByName, type Evaluation } from '../model/evaluate.js';
import type { Listener } from '../model/proxy.js';
import type { Rules } from '../model/rule.js';

const originsOf = (node: object): Origins => (node as Annotated)[SOURCE]?.origins ?? [];
const startsWith = (all: Origins, start: Origins): boolean => start.every((origin, at) => all[at] === origin);

function virtualHostsIn(node: unknown): VirtualHost[] {
  if (typeof node !== 'object' || !node) return [];
  return 'virtual_hosts' in node ? (node.virtual_hosts as VirtualHost[]) : Object.values(node).flatMap(virtualHostsIn);
}

export function routeName(
  bootstrap: Bootstrap,
  listener: Listener<Rules>,
  request: Request,
  { site, passages }: Evaluation,
): string | undefined {
  const rule = passages[0]?.rule;
  const lowered = bootstrap.static_resources.listeners.find((one) => startsWith(originsOf(one), listener.origins));
  if (!rule || !site || !lowered) return undefined;
  const host = headerValues(request.headers, 'host')[0] ?? '';
  const key = listener.kind === 'http' && listener.sites.length > 1 ? hostNameOf(host) : host.toLowerCase();
  const routes = chooseByName(virtualHostsIn(lowered), ({ domains }) => domains, key)?.routes ?? [];
  const base = new Names().take(rule.name);
  const candidates = routes.filter(
    (route) => route.name?.startsWith(base) && startsWith(originsOf(route), rule.origins),
  );
  const names = [...new Set(candidates.map(({ name }) => name))];
  // One directive can make several rules, which keep their order.
  const twins = site.logic.filter(
    ({ name, origins }) => name.startsWith(rule.name) && startsWith(origins, rule.origins),
  );
  return names[twins.indexOf(rule)] ?? names[0];
}
