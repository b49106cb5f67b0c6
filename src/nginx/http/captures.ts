// What a regex leaves behind: its named groups for good, and `$1` to `$9` until the next one is tried.
import type { Directive } from '../../model/directive.js';
import type { Assignment } from '../../model/rule.js';
import { once } from '../config.js';
import type { Scope } from '../scope.js';
import type { Search } from '../variables/patterns.js';
import { lower, slot, type Slot } from '../variables/state.js';
import type { Visit } from './visit.js';

/** These read only the groups of their own regex. */
const SELF_CONTAINED = /^(rewrite|proxy_redirect|proxy_cookie_\w+|location|server_name)$/;

const numbersRead = once((_, server: Scope): number[] => {
  const words = [...server.descendants()].flatMap(({ entries }) =>
    entries.flatMap(({ node }) => (SELF_CONTAINED.test(node.name) ? [] : node.args)),
  );
  return [...new Set([...words.join(' ').matchAll(/\$([1-9])/g)].map(([, digit]) => Number(digit)))];
});

export function keepGroups({ config, server }: Visit, search: Search, origin: Directive): Assignment[] {
  const names = search.names.filter((name) => config.names.isRead(name.toLowerCase()));
  return [...names, ...numbersRead(config, server)].flatMap((which) =>
    config.variables.assign(String(which).toLowerCase(), search.group(which), [origin]),
  );
}

export const numberedGroups = ({ config, server }: Visit): Slot[] =>
  numbersRead(config, server).map((number) => slot(String(number)));

/** A regex of the rewrite module that does not match empties the numbered groups. */
export const dropGroups = (visit: Visit): Assignment[] => numberedGroups(visit).map(lower);
