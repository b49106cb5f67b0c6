// allow and deny.
import type { Directive, Origins } from '../model/directive.js';
import type { Condition, Network } from '../model/expression.js';
import { ALWAYS, constant, either, NEVER } from '../model/logic.js';
import { parseNetwork } from '../model/network.js';
import { equals, test } from '../model/tests.js';
import { BOTH, keyword, word, Wrong, type Keyword } from './keyword.js';
import { isSetting, originsOf, type Scope, type Setting } from './scope.js';
import { REMOTE_ADDRESS } from './variables/state.js';

type Clients = Network | 'all' | 'unix:';

export function toClients(text: string): Clients {
  const clients = text === 'all' || text === 'unix:' ? text : parseNetwork(text);
  if (!clients) throw new Wrong(`"${text}" is not an address or a network`);
  return clients;
}

const rule = (): Keyword<Clients> =>
  keyword([...BOTH, 'limitExcept'], (args, node) => toClients(word(args, node)), { role: 'guard' });

export const ACCESS = { allow: rule(), deny: rule() };

export interface AddressRules {
  /** Neither holds for a client that no rule names. */
  readonly allowed: Condition;
  readonly denied: Condition;
  /** A `deny` comes first. */
  readonly origins: Origins;
}

/** The first rule that names the client decides. */
export function addressRules(scope: Scope): AddressRules {
  const holder = scope.nearest(ACCESS.allow, ACCESS.deny);
  if (!holder) return { allowed: NEVER, denied: NEVER, origins: [] };
  const rules = holder.entries.filter(
    (entry): entry is Setting<Clients> => isSetting(entry, ACCESS.allow) || isSetting(entry, ACCESS.deny),
  );
  const runs: { allows: boolean; clients: Network[] | 'all' | 'unix:' }[] = [];
  for (const { keyword: which, meaning } of scope.use(rules)) {
    const [allows, last] = [which === ACCESS.allow, runs.at(-1)];
    if (typeof meaning === 'string') runs.push({ allows, clients: meaning });
    else if (last?.allows === allows && Array.isArray(last.clients)) last.clients.push(meaning);
    else runs.push({ allows, clients: [meaning] });
  }
  const decided = (wanted: boolean): Condition =>
    runs.reduceRight((rest, { allows, clients }) => either(isAmong(clients), constant(allows === wanted), rest), NEVER);
  const denials = rules.filter((one) => one.keyword === ACCESS.deny);
  return {
    allowed: decided(true),
    denied: decided(false),
    origins: [...new Set([...originsOf(denials.at(-1)), ...rules.map(({ directive }) => directive)])],
  };
}

function isAmong(clients: readonly Network[] | 'all' | 'unix:'): Condition {
  if (clients === 'all') return ALWAYS;
  return clients === 'unix:'
    ? equals(REMOTE_ADDRESS, '')
    : test(REMOTE_ADDRESS, { kind: 'network', networks: clients });
}

/** The guards in force here that cannot be carried over, innermost first. */
export function lostGuards(scope: Scope): Directive[] {
  const lifted = new Set<string>();
  return scope.obstaclesAround().flatMap(({ role, node, directive, off }) => {
    if (off) lifted.add(node.name);
    return role === 'guard' && !lifted.has(node.name) ? [directive] : [];
  });
}
