// How the names of servers are looked up.
import { isIpAddress } from '../../model/network.js';
import type { Dns } from '../../model/pool.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import { PROCESS } from '../../report/catalogue/haproxy-process.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import type { Configuration } from '../configuration.js';
import { each, fixed, MAPPED, type Keywords } from '../keyword.js';
import { fail } from '../problem.js';
import { parseEndpoint } from '../syntax/address.js';
import { duration, required } from '../syntax/arguments.js';
import type { Line } from '../syntax/section.js';
import type { Declared } from './servers.js';

export const RESOLVER_KEYWORDS: Keywords = {
  ...each('nameserver, parse-resolv-conf, timeout resolve, hold valid', MAPPED),
  ...each(
    'resolve_retries, timeout retry, hold nx, hold other, hold refused, hold timeout, hold obsolete',
    fixed(POOLS.resolverDetail()),
  ),
  ...each('accepted_payload_size, resolution_pool_size', fixed(PROCESS.tuning())),
};

function readNameserver({ args }: Line): Dns['nameservers'][number] {
  const endpoint = parseEndpoint(required(args[1], 'an address').replace(/^(udp|dgram\+ipv)[46]?@/, ''));
  if (endpoint.kind !== 'inet' || !isIpAddress(endpoint.host)) fail(POOLS.nameserverByName());
  return { host: endpoint.host, port: endpoint.ports?.first ?? 53 };
}

export function dnsOf(config: Configuration, servers: readonly Declared[]): Dns | undefined {
  const named = servers.filter(({ address }) => address.kind === 'inet' && !isIpAddress(address.host));
  const asker = named.find(({ options }) => options.has('resolvers'));
  const addresses = named.some(({ isTemplate }) => isTemplate) ? 'all' : 'one';
  if (!named.length) return undefined;
  if (!asker) return { nameservers: [], family: 'preferV4', addresses };

  const name = asker.options.value('resolvers') ?? '';
  const family = asker.options.value('resolve-prefer') === 'ipv4' ? 'preferV4' : 'preferV6';
  const section = config.find('resolvers', name);
  if (!section && name !== 'default') config.note(asker.line, SYNTAX.systemResolver(name));
  if (!section) return { nameservers: [], family, addresses };
  config.use(section);
  const nameservers = section.own('nameserver').flatMap((line) => config.take(line, readNameserver) ?? []);
  const system = config.option(section, 'parse-resolv-conf');
  if (system && nameservers.length) config.note(system, POOLS.listedNameservers());
  const [every, valid] = ['timeout resolve', 'hold valid'].map((key) => config.setting(section, key, duration));
  return { nameservers, family, addresses, refreshMs: every ?? valid };
}
