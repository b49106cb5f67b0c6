// What a regex leaves behind: its named groups for good, and `$1` to `$9` until the next one is tried.
import type { Directive } from '../../model/directive.js';
import type { Assignment } from '../../model/rule.js';
import { assign } from '../../model/statements.js';
import { EMPTY } from '../../model/values.js';
import { once } from '../config.js';
import type { Scope } from '../scope.js';
import type { Search } from '../variables/patterns.js';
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
  return [...names, ...numbersRead(config, server)].map((which) =>
    assign(String(which).toLowerCase(), search.group(which), [origin]),
  );
}

/** A regex of the rewrite module that does not match empties the numbered groups. */
export function dropGroups({ config, server }: Visit): Assignment[] {
  return numbersRead(config, server).map((number) => assign(String(number), EMPTY, []));
}
