// Finds the Envoy route that takes a request. Lowering may split or join rules, so the routes themselves are asked.
import { SOURCE, TAKES, type Annotated } from '../envoy/annotation.js';
import type { Bootstrap, VirtualHost } from '../envoy/resources.js';
import { holds } from '../model/evaluate-expression.js';
import { headerValues, hostNameOf, type Request, type World } from '../model/evaluate-request.js';
import { asReceived, chooseByName } from '../model/evaluate.js';
import type { Listener } from '../model/proxy.js';
import type { Rules } from '../model/rule.js';

function virtualHostsIn(node: unknown): VirtualHost[] {
  if (typeof node !== 'object' || !node) return [];
  return 'virtual_hosts' in node ? (node.virtual_hosts as VirtualHost[]) : Object.values(node).flatMap(virtualHostsIn);
}

export function routeName(
  bootstrap: Bootstrap,
  listener: Listener<Rules>,
  sent: Request,
  world: World,
): string | undefined {
  if (listener.kind !== 'http') return undefined;
  const lowered = bootstrap.static_resources.listeners.find((one) => {
    const origins = (one as Annotated)[SOURCE]?.origins ?? [];
    return listener.origins.every((origin, at) => origins[at] === origin);
  });
  const request = asReceived(listener, sent);
  const host = headerValues(request.headers, 'host')[0] ?? '';
  const key = listener.sites.length > 1 ? hostNameOf(host) : host.toLowerCase();
  return chooseByName(virtualHostsIn(lowered), ({ domains }) => domains, key)?.routes.find((route) => {
    const condition = (route as Annotated)[TAKES];
    return condition && holds(condition, { request, world, assume: () => undefined });
  })?.name;
}
