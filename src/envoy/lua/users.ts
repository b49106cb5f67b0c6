// A list of users as a Lua table of hashes.
import { createHash } from 'node:crypto';
import type { User } from '../../model/expression.js';
import type { Script } from './script.js';
import { field, luaString, table, type Code } from './syntax.js';

const SHA1_BYTES = 20;
const CRYPT_DIGITS = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
/** Where each byte of an MD5 crypt string stands in the digest, lowest bits first. */
const APR1_ORDER = [12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11];

export const sha1 = (text: string): string => createHash('sha1').update(text).digest('base64');

/** Of users with one name, the first counts. */
export function distinctUsers(users: readonly User[]): User[] {
  const byName = new Map<string, User>();
  for (const user of users) if (!byName.has(user.name)) byName.set(user.name, user);
  return [...byName.values()];
}

/** Undoing the odd spelling here saves the script from doing it for each request. */
function apr1Digest(spelled: string): Buffer {
  const number = [...spelled].reduceRight((sum, digit) => sum * 64n + BigInt(CRYPT_DIGITS.indexOf(digit)), 0n);
  const digest = Buffer.alloc(APR1_ORDER.length);
  APR1_ORDER.forEach((place, at) => (digest[place] = Number((number >> BigInt(8 * at)) & 255n)));
  return digest;
}

function hashOf({ name, scheme, secret }: User): ['sha1' | 'apr1' | 'crypt', string, (string | Buffer)?] | undefined {
  switch (scheme) {
    case 'plain':
      return ['sha1', sha1(secret + name), name];
    case 'sha1':
      return ['sha1', secret];
    case 'ssha': {
      const bytes = Buffer.from(secret, 'base64');
      return ['sha1', bytes.subarray(0, SHA1_BYTES).toString('base64'), bytes.subarray(SHA1_BYTES)];
    }
    case 'apr1': {
      const [, salt, spelled] = /^\$apr1\$([^$]{0,8})\$([./\dA-Za-z]{22})$/.exec(secret) ?? [];
      return spelled === undefined ? undefined : ['apr1', apr1Digest(spelled).toString('base64'), salt];
    }
    case 'crypt':
      // `*0` is what crypt(3) answers to a setting that it cannot read.
      return secret.startsWith('*') ? undefined : ['crypt', secret, secret];
  }
}

/** A user whose hash is malformed is left out, and so can never log in. */
export function userTable(users: readonly User[], script: Script): Code {
  const entries = distinctUsers(users).flatMap((user) => {
    const [hash, ...texts] = hashOf(user) ?? [];
    if (!hash) return [];
    const given = texts.flatMap((text) => (text === undefined ? [] : luaString(text)));
    return field(user.name, `{ ${[script.use(hash).text, ...given].join(', ')} }`);
  });
  return script.constant('users', table(entries));
}
