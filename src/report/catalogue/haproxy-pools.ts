// HAProxy: servers, balancing, persistence and DNS.
import { approximated, difference, unmapped, warning } from '../finding.js';

export const POOLS = {
  noServers: (name: string) =>
    warning(
      'no-servers',
      `"${name}" has no server, so it takes no traffic. If servers are added to it at run time, write them in, and translate again.`,
    ),
  disabledServer: () =>
    approximated('disabled-server', 'The server gets no traffic, as before, and cannot be enabled while Envoy runs.'),
  serviceRecords: () =>
    unmapped(
      'service-records',
      'Envoy does not look up SRV records.',
      'Write a name that has A records and a port, or feed the endpoints in by EDS.',
    ),
  originalDestination: () =>
    unmapped(
      'original-destination',
      'It connects to an address that only the request or connection gives.',
      "Use an ORIGINAL_DST cluster, or Envoy's dynamic_forward_proxy filter.",
    ),
  everyAddress: (count: number) =>
    approximated('every-address', `Every address of the name is a server, even if there are more than ${count}.`),
  sharedByPool: (what: string, first: string) =>
    approximated('shared-by-pool', `A cluster has one ${what} for all servers, so this one takes that of ${first}.`),
  plainProxyHeader: () =>
    approximated('plain-proxy-header', 'The PROXY header has the addresses, and nothing about TLS.'),
  fixedLimit: () => approximated('fixed-limit', "Each server's limit is its maxconn at any load."),
  keptByBackend: () =>
    approximated(
      'kept-by-backend',
      'Connections to servers stay open unless the backend has this option too.',
      'Repeat it in the backend.',
    ),
  sharedConnections: () =>
    difference(
      'shared-connections',
      'Envoy shares upstream connections among clients, even those that carry an NTLM or Negotiate login, which would pass to another client. For such a backend, write "http-reuse never".',
    ),
  junkRetry: () =>
    approximated('junk-retry', 'An empty response is retried too: Envoy does not tell it from a broken one.'),
  firstServerRule: () =>
    approximated(
      'first-server-rule',
      'When this server is down the request is balanced, and later use-server rules are not tried.',
    ),
  otherHash: () =>
    approximated(
      'other-hash',
      "A key keeps its server, but Envoy's hash is not HAProxy's, so most keys move once, at the changeover.",
    ),
  rdpCookie: () =>
    approximated('rdp-cookie', 'Envoy does not read RDP cookies, and hashes the client address instead.'),
  computedKey: () =>
    unmapped(
      'computed-key',
      'Its key rests on a variable, or on something that Envoy cannot compute, so requests are not pinned.',
      'Put the key in a header, and hash that.',
    ),
  firstAsRoundRobin: () =>
    approximated('balance-first', 'The servers share the traffic evenly, and are not filled one after the other.'),
  balanceByHash: () =>
    approximated('balance-by-hash', 'New clients are placed by the hash that stands in for the stick table.'),
  balanceDetail: () =>
    unmapped(
      'balance-detail',
      'This refinement of the balancing is not carried over.',
      "See the cluster's load balancing policy.",
    ),
  stickByHash: () =>
    approximated(
      'stick-by-hash',
      'A hash of the key stands in for the table. A client keeps its server, but goes back to it after an outage, and may move when servers are added.',
    ),
  stickAlways: () =>
    approximated('stick-always', 'Its condition is dropped: every request that has the key is pinned.'),
  stickLost: () =>
    unmapped(
      'stick-lost',
      'Envoy keeps no table of keys, so requests are not pinned by this one.',
      "Use cookie persistence, or Envoy's stateful_session filter.",
    ),
  dynamicCookie: () =>
    approximated(
      'dynamic-cookie',
      "The cookie holds the server's name, so cookies that HAProxy issued are replaced, and their clients balanced anew once.",
    ),
  datedCookie: () =>
    approximated(
      'dated-cookie',
      'The cookie has no dates: it never lapses, and a client with a dated one is balanced anew once.',
    ),
  persistenceDetail: () =>
    unmapped(
      'persistence-detail',
      'This form of persistence is not carried over.',
      "Use a cookie with a value for each server, or Envoy's stateful_session filter.",
    ),
  resolverDetail: () =>
    approximated(
      'resolver-detail',
      'Envoy retries lookups by its own timing, keeps the last addresses while they fail, and drops them once the name is gone.',
    ),
  nameserverByName: () =>
    unmapped('nameserver-by-name', 'Envoy needs the IP address of a name server.', 'Write the address.'),
  listedNameservers: () =>
    approximated('listed-nameservers', 'Only the listed name servers are asked, and not those of resolv.conf as well.'),
};
