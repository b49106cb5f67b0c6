import { approximated, unmapped, warning } from '../finding.js';

const WITH_LUA = 'Translate without --no-lua.';

export const GUARDS = {
  clearPasswords: () =>
    warning(
      'holds-passwords',
      'The Envoy configuration holds passwords in base64, which anyone can decode. Keep it as private as the source.',
    ),
  hashesInOutput: () =>
    warning(
      'holds-password-hashes',
      'The Envoy configuration holds password hashes. Keep it as private as a password file.',
    ),
  crypt: () =>
    approximated(
      'crypt-hash',
      'Lua checks crypt(3) hashes through libcrypt.so.1. A worker stalls while it hashes, and without that library these logins answer 500.',
      'Make sure that the library is where Envoy runs, or move the check to an ext_authz service.',
    ),
  hashNeedsLua: () =>
    unmapped(
      'hash-needs-lua',
      'Without Lua, Envoy checks only clear and {SHA} passwords. Users with any other hash cannot log in.',
      'Translate without --no-lua, or give those users new passwords with "htpasswd -s".',
    ),
  stockChallenge: () =>
    approximated(
      'stock-challenge',
      "Without Lua, a failed login gets Envoy's own text instead of this page.",
      WITH_LUA,
    ),
  askNatively: (lost: readonly string[]) =>
    approximated(
      'ask-by-ext-authz',
      "Without Lua, Envoy's ext_authz filter asks with the client's method and Host, and admits only on 200: any other 2xx answers 500." +
        (lost.length ? ` These headers of the answer count as empty: ${lost.join(', ')}.` : ''),
      WITH_LUA,
    ),
  lastAnswer: () =>
    approximated(
      'last-answer',
      'Where a request is put to several checkers, the headers of an answer are always those of the last.',
    ),
  cannotAsk: (lua: boolean) =>
    unmapped(
      'cannot-ask',
      `Envoy cannot make this request to the checker${lua ? '' : ' without Lua'}, so what it guards answers 503.`,
      lua ? 'Add an ext_authz filter for these routes by hand.' : WITH_LUA,
    ),
  emptyMonitorPage: () =>
    approximated(
      'empty-monitor-page',
      "Envoy's health check filter gives the same status with no body, and also 503 while Envoy drains.",
    ),
  countedAsUp: () =>
    approximated(
      'counted-as-up',
      'Rules on the number of live servers count this one whenever it is up, even while it takes no traffic.',
    ),
  healthQuestion: () =>
    warning(
      'health-question',
      'To learn how many servers are up, Lua asks a listener inside Envoy. That costs these requests a round trip within the process.',
    ),
};
