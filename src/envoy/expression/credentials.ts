import type { User } from '../../model/expression.js';
import { escapeRegex } from '../../model/text.js';

/** For each user, the Authorization values that log in. Undefined if a password is known only by its hash. */
export function credentialsRegexes(users: readonly User[]): string[] | undefined {
  if (users.some(({ scheme }) => scheme !== 'plain')) return undefined;
  return users.map(
    ({ name, secret }) => `(?i:basic) +${escapeRegex(Buffer.from(`${name}:${secret}`).toString('base64'))}`,
  );
}
