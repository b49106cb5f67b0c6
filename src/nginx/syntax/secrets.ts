// Finds the passwords, tokens and keys among a directive's arguments.

const SENSITIVE =
  /authorization|passw|secret|token|api[-_]?key|access[-_]?key|credential|signature|[-_]key$|[-_]auth$/i;
const SHORTEST = 4;

/** What is written out in the text, between its variables. */
function literalsOf(text: string): string[] {
  return text
    .replace(/^(Basic|Bearer|Token) /i, '')
    .split(/\$\{\w+\}|\$\w+/)
    .map((piece) => piece.trim());
}

function candidates(name: string, args: readonly string[], keys: readonly string[]): string[] {
  const first = args[0] ?? '';
  if (/^secure_link_(md5|secret)$/.test(name)) return literalsOf(first);
  if (name === 'if') {
    const [subject = '', , wanted = ''] = args.filter((word) => word !== '(');
    return SENSITIVE.test(subject) ? literalsOf(wanted.replace(/\)$/, '')) : [];
  }
  if (!SENSITIVE.test(first)) return [];
  if (name === 'map') return keys.filter((key) => !/^(~|(default|hostnames|volatile)$)/.test(key)).flatMap(literalsOf);
  return /^set$|_set_header$|_param$/.test(name) ? args.slice(1, 2).flatMap(literalsOf) : [];
}

/** By a directive's text. Most need no closer look. */
export const mayHoldSecret = (text: string): boolean =>
  /^secure_link|[@?&"'\\]|auth|passw|secret|token|key|credential|signature/i.test(text);

/** `keys` are the first words of the directive's rows. */
export function secretsIn(name: string, args: readonly string[], keys: readonly string[]): string[] {
  const inUrls = args.flatMap((word) =>
    [...word.matchAll(/:\/\/[^/:@]*:([^/@$]+)@|[?&][\w-]*(?:token|secret|password|key)=([^&$]+)/gi)].map(
      ([, password, parameter]) => password ?? parameter ?? '',
    ),
  );
  return [...candidates(name, args, keys), ...inUrls].filter(
    (secret) => secret.length >= SHORTEST && !/^(true|false|none)$/i.test(secret),
  );
}
