// Which filter chain takes a connection: by the chains' own matches where those are exact, and otherwise by a matcher.
import { groupBy } from '../../model/collections.js';
import type { Condition, Network } from '../../model/expression.js';
import { keyOf } from '../../model/key.js';
import { ALWAYS, isAlways, isNever } from '../../model/logic.js';
import { parseNetwork } from '../../model/network.js';
import { isPart } from '../../model/values.js';
import { cidrRange } from '../address.js';
import { Names } from '../names.js';
import { extension, type FilterChain, type Settings } from '../resources.js';
import { predicateOf, type Sight } from './predicates.js';

/** The first whose condition holds takes the connection. One without a chain, or none at all, closes it. */
export interface Branch {
  readonly when: Condition;
  readonly chain?: FilterChain;
  readonly sight?: Sight;
}

export interface Selection {
  readonly filter_chain_matcher?: Settings;
  readonly filter_chains: FilterChain[];
}

/** QUIC takes no chain without filters, but a matcher refuses as well by naming a chain that is not there. */
export function selectChains(given: readonly Branch[], isQuic: boolean): Selection {
  const branches = reachable(given);
  const refused: FilterChain = { name: 'refused', filters: [] };
  const chains = [...new Set(branches.map(({ chain }) => chain ?? refused))];
  if (!chains.length) return { filter_chains: isQuic ? [] : [refused] };
  const matches = isQuic && chains.includes(refused) ? undefined : plainMatches(branches, refused);
  if (matches) {
    const used = chains.filter((chain) => matches.has(chain));
    return {
      filter_chains: used.map(({ name: _, ...chain }, at) => ({
        filter_chain_match: matches.get(used[at] ?? refused),
        ...chain,
      })),
    };
  }
  const names = new Names();
  for (const chain of chains) chain.name = names.take(String(chain.name));
  const action = ({ chain = refused }: Branch): Settings => ({
    action: extension(String(chain.name), 'google.protobuf.StringValue', { value: chain.name }),
  });
  return {
    filter_chain_matcher: matcherList(branches, action),
    filter_chains: chains.filter((chain) => !isQuic || chain !== refused),
  };
}

/** The branches that can make a difference. */
function reachable(given: readonly Branch[]): Branch[] {
  const possible = given.filter(({ when }) => !isNever(when));
  const branches = possible.slice(0, possible.findIndex(({ when }) => isAlways(when)) + 1 || undefined);
  const last = branches.at(-1);
  const fallback = last && isAlways(last.when) ? last.chain : undefined;
  while (branches.length && branches.at(-1)?.chain === fallback) branches.pop();
  const final = branches.at(-1);
  // "Unless X, this; else that" reads better as "if X, that; else this".
  if (final?.when.kind === 'not')
    return reachable([
      ...branches.slice(0, -1),
      { ...final, when: final.when.operand, chain: fallback },
      { when: ALWAYS, chain: final.chain },
    ]);
  return fallback ? [...branches, { when: ALWAYS, chain: fallback }] : branches;
}

export function matcherList<Item extends Omit<Branch, 'chain'>>(
  branches: readonly Item[],
  action: (branch: Item) => Settings,
): Settings {
  const fallback = branches.find(({ when }) => isAlways(when));
  const matchers = branches
    .filter(({ when }) => !isAlways(when))
    .map((branch) => ({ predicate: predicateOf(branch.when, branch.sight ?? {}), on_match: action(branch) }));
  return { matcher_list: matchers.length ? { matchers } : undefined, on_no_match: fallback && action(fallback) };
}

/**
 * Envoy gives a connection to the chain with the most specific match. That is also the first, once every name or
 * network that an earlier one covers is dropped.
 */
function plainMatches(
  branches: readonly Branch[],
  refused: FilterChain,
): Map<FilterChain, Settings | undefined> | undefined {
  const conditional = branches.filter(({ when }) => !isAlways(when));
  const fallback = branches.find(({ when }) => isAlways(when))?.chain;
  const byName = claims(conditional, serverNames, nameClaims());
  const byNetwork = byName ? undefined : claims(conditional, sourceNetworks, networkClaims());
  const found = byName ?? byNetwork?.map(({ chain, item }) => ({ chain, item: cidrRange(item) }));
  // A chain has one match, so the fallback cannot also win something back from a wider claim.
  if (!found || (fallback && found.some(({ chain }) => chain === fallback))) return undefined;
  const matches = new Map<FilterChain, Settings | undefined>(fallback ? [[fallback, undefined]] : []);
  for (const [chain, own] of groupBy<{ chain?: FilterChain; item: unknown }, FilterChain>(
    found,
    (claim) => claim.chain ?? refused,
  ))
    matches.set(chain, { [byName ? 'server_names' : 'source_prefix_ranges']: own.map(({ item }) => item) });
  return matches;
}

function claims<Item>(
  branches: readonly Branch[],
  itemsOf: (when: Condition) => readonly Item[] | undefined,
  claim: (item: Item) => boolean,
): { chain?: FilterChain; item: Item }[] | undefined {
  const lists = branches.map(({ when }) => (when.kind === 'or' ? when.operands : [when]).map(itemsOf));
  if (lists.flat().includes(undefined)) return undefined;
  return branches.flatMap(({ chain }, at) =>
    (lists[at] ?? [])
      .flatMap((items) => items ?? [])
      .filter(claim)
      .map((item) => ({ chain, item })),
  );
}

function serverNames(when: Condition): string[] | undefined {
  if (when.kind !== 'test' || !isPart(when.value, 'sni') || !('texts' in when.match)) return undefined;
  const { kind, texts, ignoreCase } = when.match;
  const names = texts.map((text) => (kind === 'suffix' ? '*' : '') + (ignoreCase ? text.toLowerCase() : text));
  const shape = kind === 'equals' ? /^[a-z\d_-][a-z\d._-]*$/ : /^\*\.[a-z\d._-]+$/;
  return names.every((name) => shape.test(name)) ? names : undefined;
}

function nameClaims(): (name: string) => boolean {
  const taken = new Set<string>();
  return (name) => {
    const covers = [name, ...[...name.matchAll(/\./g)].map(({ index }) => `*${name.slice(index)}`)];
    return !covers.some((one) => taken.has(one)) && Boolean(taken.add(name));
  };
}

function sourceNetworks(when: Condition): readonly Network[] | undefined {
  if (when.kind !== 'test' || !isPart(when.value, 'clientAddress') || when.match.kind !== 'network') return undefined;
  // Envoy takes a chain without networks for one with these two, and refuses the pair as duplicates.
  return when.match.networks.some(({ prefixLength }) => prefixLength === 0) ? undefined : when.match.networks;
}

function networkClaims(): (network: Network) => boolean {
  const taken = new Set<string>();
  return ({ address, prefixLength }) => {
    const covers = Array.from({ length: prefixLength }, (_, at) => keyOf(parseNetwork(`${address}/${at + 1}`)));
    return !covers.some((one) => taken.has(one)) && Boolean(taken.add(covers.at(-1) ?? ''));
  };
}
