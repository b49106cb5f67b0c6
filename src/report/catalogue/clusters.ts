import type { Pool } from '../../model/pool.js';
import { approximated, difference, unmapped } from '../finding.js';

function whenFull(protocol: Pool['protocol']): string {
  if (protocol === undefined) return 'Envoy closes a connection that picks this server while it is full';
  return protocol === 'http1'
    ? 'A request that picks this server while it is full waits for it, not for any free server, until the idle timeout ends it with 504'
    : 'Over HTTP/2 this limits connections, each of which carries many requests';
}

export const CLUSTERS = {
  socketAmongNames: () =>
    unmapped(
      'socket-among-names',
      'One Envoy cluster cannot hold both host names and unix sockets, so this server is left out.',
      'Give the other servers of the pool by address, or reach this one over TCP.',
    ),
  namedResolvers: (names: readonly string[]) =>
    approximated(
      'named-resolver',
      `Envoy takes name servers by address only, so ${names.join(', ')} is not asked for these servers.`,
      'Give the name server by its address.',
    ),
  serverLimit: (protocol: Pool['protocol']) =>
    approximated('server-limit', `${whenFull(protocol)}. Each worker thread may open one connection beyond the limit.`),
  unevenLimits: (limit: number | undefined) =>
    approximated(
      'uneven-server-limits',
      `Envoy has one connection limit for all servers of a cluster, so this one gets ${limit === undefined ? 'none, like the others' : `the highest, ${limit}`}.`,
      'Give every server of the pool the same limit.',
    ),
  noNegotiation: () =>
    approximated(
      'no-negotiation',
      'Envoy negotiates HTTP/2 only where every server and check uses TLS without the PROXY protocol, so it speaks HTTP/1.1 to this pool.',
    ),
  slowStartWithHash: () =>
    approximated('slow-start-with-hash', 'With hash balancing, Envoy gives a returning server its full share at once.'),
  checkMethod: (method: string) => approximated('check-method', `Envoy cannot check with ${method}, and uses GET.`),
  checkBody: (method: string) => approximated('check-body', `Envoy sends no body with a ${method} check.`),
  checkAddress: () =>
    approximated(
      'check-address',
      "Envoy sends checks elsewhere only to an IP address and port, so this server's own address is checked.",
    ),
  checkTransport: () =>
    approximated(
      'check-transport',
      'The servers of this pool are checked over different transports, so Envoy checks this one as it sends requests to it, with the same TLS and PROXY protocol settings.',
    ),
  namesAreFollowed: () =>
    difference(
      'names-are-followed',
      'Envoy looks host names up again while it runs, uses every address of a name, and starts even if one does not resolve.',
    ),
  checksAtStart: () =>
    difference(
      'checks-at-start',
      'Envoy opens its listeners only after the first round of health checks, and takes a server as up at its first success. HTTP checks are HTTP/1.1, with the name of the cluster as Host unless one is given.',
    ),
  contentChecks: () =>
    difference(
      'content-checks',
      'A check that gets the wrong content marks its server down at once, whatever the number of failures allowed.',
    ),
  ejectionCounts: () =>
    difference(
      'ejection-counts',
      'Envoy sets a server aside after failures in a row, not failures within a period. Where statuses count as failures, it counts all of 502, 503 and 504, or every 5xx, and no 4xx.',
    ),
  ejectionEnds: () =>
    difference(
      'ejection-ends',
      'A server that was set aside for failing requests returns at its first good health check.',
    ),
  hashMoves: () =>
    difference(
      'hash-moves',
      'Envoy hashes differently: a key keeps one server, but not the one that it had before the move. Requests without a key go to a random server.',
    ),
  weightedLeast: () =>
    difference(
      'weighted-least-connections',
      'Among servers of unequal weight, Envoy favours the less busy but does not always pick the idlest.',
    ),
};
