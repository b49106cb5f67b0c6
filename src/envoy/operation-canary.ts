// Joins each listener with its twin, which passes connections to the old proxy. The client's address picks between them.
import { why } from './annotation.js';
import { extension, typed, type Bootstrap, type EnvoyListener, type FilterChain, type Settings } from './resources.js';

/** The runtime value that holds the percentage of clients that Envoy serves itself. */
export const CANARY_KEY = 'canary_percent';

export function joinTwins(bootstrap: Bootstrap): Bootstrap {
  const byAddress = new Map<string, EnvoyListener>();
  for (const listener of bootstrap.static_resources.listeners) {
    const key = JSON.stringify(listener.address ?? listener.name);
    const own = byAddress.get(key);
    byAddress.set(key, own ? join(own, listener) : listener);
  }
  return { ...bootstrap, static_resources: { ...bootstrap.static_resources, listeners: [...byAddress.values()] } };
}

const input = (name: string, type: string): Settings => extension(name, `matching.common_inputs.network.v3.${type}`);

/** The hash of an address never changes, so a larger share keeps every client of a smaller one. */
const inShare = (): Settings => ({
  single_predicate: {
    input: input('client', 'SourceIPInput'),
    custom_match: extension('share', 'matching.input_matchers.runtime_fraction.v3.RuntimeFraction', {
      runtime_fraction: { runtime_key: CANARY_KEY, default_value: { numerator: 0 } },
    }),
  },
});

function join(own: EnvoyListener, twin: EnvoyListener): EnvoyListener {
  const [envoy, old] = [choiceOf(own, ''), choiceOf(twin, 'canary-rest-')];
  const { filter_chains: _chains, filter_chain_matcher: _matcher, ...settings } = own;
  const joined = {
    ...settings,
    filter_chain_matcher: {
      matcher_list: { matchers: [{ predicate: inShare(), on_match: envoy.choose }] },
      on_no_match: old.choose,
    },
    filter_chains: [...envoy.chains, ...old.chains],
  };
  return why(joined, { filter_chain_matcher: `Envoy serves ${CANARY_KEY} of the clients, the old proxy the rest` });
}

interface ChainMatch {
  readonly server_names?: readonly string[];
  readonly source_prefix_ranges?: readonly { prefix_len?: number }[];
}

const take = (name: string): Settings => ({
  action: { name, typed_config: typed('google.protobuf.StringValue', { value: name }) },
});

/** A listener's chains, named, and what picks among them. Every connection must find one, or it would go to the twin. */
function choiceOf(listener: EnvoyListener, prefix: string): { chains: FilterChain[]; choose: Settings } {
  const given = listener.filter_chains ?? [];
  const named = given.map(({ filter_chain_match, name, ...chain }, at) => {
    const own = `${prefix}${String(name ?? (given.length > 1 ? `chain-${at + 1}` : 'all'))}`;
    return {
      name: own,
      match: filter_chain_match as ChainMatch | undefined,
      chain: { name: own, ...chain } as FilterChain,
    };
  });
  const chains = named.map(({ chain }) => chain);
  const matcher = listener.filter_chain_matcher as Settings | undefined;
  const rest = matcher ? undefined : named.find(({ match }) => !match);
  if (rest && named.length === 1) return { chains, choose: take(rest.name) };

  const own = matcher ? renamed(matcher, prefix) : bySpecificity(named);
  if (own.on_no_match) return { chains, choose: { matcher: own } };
  const otherwise = rest?.name ?? `${prefix}unmatched`;
  return {
    chains: rest ? chains : [...chains, { name: otherwise, filters: [] }],
    choose: { matcher: { ...own, on_no_match: take(otherwise) } },
  };
}

function renamed(matcher: Settings, prefix: string): Settings {
  if (!prefix) return matcher;
  const rename = (key: string, node: { typed_config?: { value?: string } }): unknown =>
    key === 'action' ? take(`${prefix}${node.typed_config?.value}`).action : node;
  return JSON.parse(JSON.stringify(matcher), rename) as Settings;
}

/** As chains' own matches choose: the most specific. Those of one listener are all names or all networks. */
function bySpecificity(chains: readonly { name: string; match?: ChainMatch }[]): Settings {
  const matchers = chains
    .flatMap(({ name, match: { server_names = [], source_prefix_ranges = [] } = {} }) =>
      [...server_names.map(nameTest), ...source_prefix_ranges.map(networkTest)].map((test) => ({ name, ...test })),
    )
    .sort((a, b) => b.rank - a.rank)
    .map(({ name, single_predicate }) => ({ predicate: { single_predicate }, on_match: take(name) }));
  return { matcher_list: { matchers } };
}

interface RankedTest {
  readonly rank: number;
  readonly single_predicate: Settings;
}

function nameTest(name: string): RankedTest {
  const wild = name.startsWith('*');
  const value_match = wild ? { suffix: name.slice(1) } : { exact: name };
  const single_predicate = { input: input('sni', 'ServerNameInput'), value_match };
  return { rank: wild ? name.length : Number.MAX_SAFE_INTEGER, single_predicate };
}

function networkTest(range: { prefix_len?: number }): RankedTest {
  const custom_match = extension('networks', 'matching.input_matchers.ip.v3.Ip', {
    stat_prefix: 'networks',
    cidr_ranges: [range],
  });
  return { rank: range.prefix_len ?? 0, single_predicate: { input: input('client', 'SourceIPInput'), custom_match } };
}
