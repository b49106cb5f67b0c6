// Keeps the secrets of one configuration out of all that is said about it, wherever they have flowed.
import { posix } from 'node:path';
import { fixedParts, isSecretName, MASKED, maskShapes, MAY_HOLD_SECRET, secretsIn, TRIVIAL } from './secret-shapes.js';

export type Mask = (text: string) => string;

/** A shorter secret, such as `admin`, is masked only on lines about secrets: elsewhere the gap would give it away. */
const DISTINCT = 6;
const PRIVATE_KEY = /(-----BEGIN [A-Z ]*PRIVATE KEY-----)([^]*?)(?=-----END|$)/g;

/** The secrets in whole files, with those that only other lines give away: rows of a table, and lists of tokens. */
export function secretsInFiles(files: ReadonlyMap<string, string>): string[] {
  const lines = [...files.values()].flatMap((text) =>
    text.split('\n').filter((line) => MAY_HOLD_SECRET.test(line) && !/^\s*#/.test(line)),
  );
  const tokenLists = new Set(
    lines.flatMap((line) => {
      const [, name = '', file = ''] =
        /\(([\w.-]{1,80})\)[^\s(]*(?:\s+-\w(?:\s+\w+)?)*?(?:\s+-f\s+|,map\w*\()([^\s,)]+)/.exec(line) ?? [];
      return isSecretName(name) ? [posix.basename(file)] : [];
    }),
  );
  return [
    ...lines.flatMap((line) => secretsIn(line).map(({ secret }) => secret)),
    ...[...files].flatMap(([file, text]) => (tokenLists.has(posix.basename(file)) ? column(text.split('\n'), 0) : [])),
    ...[...files.values()].flatMap(secretRows),
  ];
}

function secretRows(text: string): string[] {
  return [...text.matchAll(/\bmap\s+"?\$\{?(\w+)\S*\s+\$(\w+)\s*\{([^}]*)/g)].flatMap(
    ([, key = '', result = '', body = '']) => {
      if (!isSecretName(key) && !isSecretName(result)) return [];
      const rows = body
        .replace(/(^|\s)#.*/g, '')
        .split(';')
        .filter((row) => !/^\s*(?:include|hostnames|volatile)\b/.test(row));
      const keys = isSecretName(key) ? column(rows, 0).filter((word) => word !== 'default') : [];
      return [...keys, ...(isSecretName(result) ? column(rows, 1) : [])];
    },
  );
}

function column(rows: readonly string[], index: number): string[] {
  return rows.flatMap((row) => (/^\s*#/.test(row) ? [] : fixedParts(row.match(/"[^"]*"|'[^']*'|\S+/g)?.[index] ?? '')));
}

/** How a secret may be spelt after it has passed through a regex, a format, Lua or YAML. */
function spellings(secret: string): string[] {
  const plain = [secret, secret.replace(/\\(.)/g, '$1')];
  const escaped = plain.flatMap((one) => [one, one.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), one.replaceAll('%', '%%')]);
  const quote = (one: string): string[] => [one, JSON.stringify(one).slice(1, -1), one.replaceAll("'", "''")];
  return [...new Set(escaped)].flatMap(quote).flatMap(quote);
}

/**
 * Masks these secrets and no others, in a time that does not grow with their number. In `prose`, one that is an ordinary
 * word is masked only where it is quoted.
 */
export function literalMask(secrets: Iterable<string>, style: 'code' | 'prose' = 'code'): Mask {
  const known = new Set([...secrets].filter((secret) => secret.length > 1 && !TRIVIAL.test(secret)).flatMap(spellings));
  if (!known.size) return (text) => text;
  const lengths = new Map<number, number[]>();
  const startOf = (text: string, at: number): number => text.charCodeAt(at) * 0x10000 + text.charCodeAt(at + 1);
  for (const secret of known) {
    const others = lengths.get(startOf(secret, 0)) ?? [];
    if (!others.includes(secret.length))
      lengths.set(
        startOf(secret, 0),
        [...others, secret.length].sort((a, b) => b - a),
      );
  }
  const standsAt = (line: string, at: number, length: number): boolean => {
    const found = line.slice(at, at + length);
    if (found.length < length || !known.has(found)) return false;
    if (length >= 12 || (length >= DISTINCT && !/^(?:[a-z]+|\d+)$/i.test(found))) return true;
    const alone = !/[\w./-]/.test(`${line[at - 1] ?? ''}${line[at + length] ?? ''}`);
    if (style === 'prose') return alone && /["':=]/.test(line[at - 1] ?? '');
    return alone && (length >= DISTINCT || MAY_HOLD_SECRET.test(line));
  };
  return (text) =>
    text.replace(/.+/g, (line) => {
      let [masked, done] = ['', 0];
      for (let at = 0; at < line.length - 1; at = Math.max(at + 1, done)) {
        const length = lengths.get(startOf(line, at))?.find((one) => standsAt(line, at, one));
        if (length) [masked, done] = [masked + line.slice(done, at) + MASKED, at + length];
      }
      return masked + line.slice(done);
    });
}

/** Masks these secrets, and whatever looks like one. Lines stay where they are. */
export function secretMask(secrets: Iterable<string>): Mask {
  const literal = literalMask(secrets);
  return (text) => literal(maskShapes(maskPrivateKeys(text)));
}

function maskPrivateKeys(text: string): string {
  if (!text.includes('PRIVATE KEY')) return text;
  return text.replace(PRIVATE_KEY, (_, head: string, body: string) => head + body.replace(/\S.*/g, MASKED));
}

/** A header's name and then its value, in an edit or a matcher, in YAML or JSON. */
const NAMED_VALUE =
  /(\b(?:key|name)"?: ["']?([\w.-]+)["']?,?\s+"?(?:value|string_match"?:\s+\{?\s*"?(?:exact|prefix|suffix|contains))"?: )('(?:[^'\n]|'')*'|"(?:\\.|[^"\\\n])*"|[^\s,]+)/g;

/** For an Envoy configuration, where a secret may also stand as a digest or in base64. */
export function outputMask(secrets: Iterable<string>): Mask {
  const mask = secretMask(secrets);
  const encoded = (word: string): boolean =>
    /^(?:[0-9a-f]{40,}|[\w+/]{27}=|[\w+/]{43}=)$/.test(word) ||
    (word.length % 4 === 0 && /^[!-9;-~]+:[ -~]+$/.test(Buffer.from(word, 'base64').toString('latin1')));
  return (text) =>
    mask(text)
      .replace(NAMED_VALUE, (all, lead: string, name: string, value: string) =>
        isSecretName(name) && (value.includes(MASKED) || fixedParts(value).length) ? `${lead}'${MASKED}'` : all,
      )
      .replace(/(?<=["' ])[A-Za-z0-9+/]{7,}={0,2}(?=["']|$)/gm, (word) =>
        /^[A-Z]?[a-z]+$/.test(word) || !encoded(word) ? word : MASKED,
      );
}
