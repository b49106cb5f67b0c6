import type { User } from '../model/expression.js';
import { SYNTAX } from '../report/catalogue/haproxy-syntax.js';
import type { Configuration } from './configuration.js';
import { MAPPED, type Keywords } from './keyword.js';
import { fail } from './problem.js';
import { Options, required } from './syntax/arguments.js';
import type { Line, Section } from './syntax/section.js';

export const USERLIST_KEYWORDS: Keywords = { user: MAPPED, group: MAPPED };

interface Member {
  readonly user: User;
  readonly groups: readonly string[];
}

function readUser({ args: [name, ...words], directive }: Line): Member {
  // A stray word may be part of the password, so it is not repeated.
  if (words.some((word, at) => at % 2 === 0 && !/^(password|insecure-password|groups)$/.test(word)))
    fail(SYNTAX.malformed('its options cannot be read'));
  const options = Options.read(words, { password: 1, 'insecure-password': 1, groups: 1 });
  const password = options.last('password', 'insecure-password');
  const secret = required(password?.values[0], 'a password');
  return {
    user: {
      name: required(name, 'a name'),
      scheme: password?.name === 'password' ? 'crypt' : 'plain',
      secret,
      origin: directive,
    },
    groups: options.value('groups')?.split(',') ?? [],
  };
}

function readMembers(config: Configuration, list: Section): Member[] {
  const groups = list.own('group').flatMap(
    (line) =>
      config.take(line, ({ args: [name = '', ...words] }) => ({
        name,
        users: Options.read(words, { users: 1 }).value('users')?.split(',') ?? [],
      })) ?? [],
  );
  return list.own('user').flatMap((line) => {
    const member = config.take(line, readUser);
    if (!member) config.ledger.block([line.directive]);
    const joined = groups.filter(({ users }) => users.includes(member?.user.name ?? '')).map(({ name }) => name);
    return member ? [{ ...member, groups: [...member.groups, ...joined] }] : [];
  });
}

/** All users of the list, or those in a group that `inGroup` takes. */
export function usersOf(config: Configuration, name: string, inGroup?: (group: string) => boolean): User[] {
  const list = config.need('userlist', name);
  const members = config.once(list, 'members', () => readMembers(config, list));
  return members.filter(({ groups }) => !inGroup || groups.some(inGroup)).map(({ user }) => user);
}
