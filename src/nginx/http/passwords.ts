// The files that htpasswd writes.
import type { Directive } from '../../model/directive.js';
import type { User } from '../../model/expression.js';

const TAGS = [
  ['{PLAIN}', 'plain'],
  ['{SHA}', 'sha1'],
  ['{SSHA}', 'ssha'],
] as const;

/** nginx stops at the first line with the user's name. What follows a second colon is a comment. */
export function readPasswords(text: string, origin: Directive): User[] {
  const users = new Map<string, User>();
  for (const line of text.split('\n')) {
    const [name = '', hash] = line.split(':');
    if (!name || name.startsWith('#') || hash === undefined || users.has(name)) continue;
    const [tag, scheme] = TAGS.find(([one]) => hash.startsWith(one)) ?? [
      '',
      hash.startsWith('$apr1$') ? 'apr1' : 'crypt',
    ];
    users.set(name, { name, scheme, secret: hash.slice(tag.length), origin });
  }
  return [...users.values()].filter(({ scheme, secret }) => secret || scheme === 'plain');
}
