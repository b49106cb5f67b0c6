// Finds the words of a line that hold a password, token or key.

const TELLING = /authorization|bearer|token|secret|passw|passphrase|credential|api[-_]?key|[-_.(]key\b|[-_.]auth\b/i;
const KEYED_CONVERTER = /\b(?:jwt_verify|hmac)\([^,]*,([^)]+)\)|\baes_gcm_(?:dec|enc)\([^,]*,[^,]*,([^,)]+)/g;

/** Every line that holds a secret has one of these in some word. Most lines have none. */
const HINT = /auth|bearer|token|secret|pass|credential|key|jwt_|hmac|aes_gcm/i;

/** Whether a header, parameter or variable of this name is likely to hold a secret. */
export const namesSecret = (text: string): boolean => TELLING.test(text) && !/access-control-/i.test(text);

/** The secrets themselves, without a scheme such as `Bearer` in front. */
export function secretsIn(words: readonly string[]): string[] {
  if (!words.some((word) => HINT.test(word))) return [];
  const found = words.flatMap((_, at) => secretsAfter(words, at));
  for (const word of words) {
    for (const [, key, cipherKey] of word.matchAll(KEYED_CONVERTER))
      found.push((key ?? cipherKey ?? '').replace(/^["']|["']$/g, ''));
    const inline = /(?:authorization|token|secret|api-?key):\s*([^\r\n]+)|^AUTH ([^\r\n]+)/i.exec(word);
    if (inline) found.push(inline[1] ?? inline[2] ?? '');
  }
  return found
    .map((secret) => secret.replace(/^(basic|bearer|token)\b\s*/i, ''))
    .filter(
      (secret) =>
        !/^(|true|false|yes|no|on|off)$/i.test(secret) &&
        !secret.includes('%[') &&
        !/^(txn|sess|req|proc)\./.test(secret),
    );
}

function secretsAfter(words: readonly string[], at: number): string[] {
  const [before = '', word = '', next = ''] = [words[at - 1], words[at], words[at + 1]];
  if (words[0] === 'user' && at > 1 && /^(insecure-)?password$/.test(word)) return [next];
  if (word === 'dynamic-cookie-key' || word === 'cluster-secret') return [next];
  if (before === 'stats' && word === 'auth') return [next.slice(next.indexOf(':') + 1)];
  if (/^((pre)?setenv|set-header|add-header|hdr)$/.test(before))
    return namesSecret(word) || /pass$/i.test(word) ? [next] : [];
  const startsAcl = /^!*\{$/.test(before) || (words[0] === 'acl' && at === 2);
  return startsAcl && namesSecret(word) && !/^(path|url_(?!param))|jwt_/.test(word)
    ? patternsOf(words.slice(at + 1))
    : [];
}

function patternsOf(words: readonly string[]): string[] {
  const own = words.slice(0, words.includes('}') ? words.indexOf('}') : undefined);
  if (own.some((word, at) => own[at - 1] === '-m' && /^(found|bool|int|len)$/.test(word))) return [];
  return own.filter(
    (word, at) => !word.startsWith('-') && !/^-[mfu]$/.test(own[at - 1] ?? '') && !/^(eq|[gl][te]|\d{1,3})$/.test(word),
  );
}
