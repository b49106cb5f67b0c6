// Tells a configuration from the other files of a repository. A broken one must count, so that it is reported.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { basename } from 'node:path';
import { decode } from '../input/decode.js';

/** `site`: nginx servers with no `http` around them, which another file may well include. */
export type Likeness = 'main' | 'site' | 'embedded' | 'snippet' | 'unreadable' | 'other';

const HEAD_BYTES = 1 << 20;
const HAPROXY =
  /^[^\S\n]*(?:(?:global|defaults)[^\S\n]*$|(?:defaults|frontend|backend|listen)[^\S\n]+(?:[\w"'$.-][^;{\n]*|.*(?:\{\{|\$\{)[^;\n]*)$)/m;
const NGINX_MAIN = /(?:^|[;{}])[^\S\n]*(?:http|stream|events)\s*\{/m;
const NGINX_SITE = /(?:^|[;{}])[^\S\n]*server\s*\{/m;
/** A first line of either proxy or of a template, unlike that of a README, a script or a manifest that quotes one. */
const OPENING =
  /^(?:(?:global|defaults|frontend|backend|listen|userlist|resolvers|peers|http|server|events|stream|upstream|log_format)(?:\s|$)|[a-z][a-z\d_]*\b[^=:\n]*[;{]|[a-z][a-z\d_]*\s.*;|\.if\s|\{[{%#]|<%|\$\{)/;

export function recognise(path: string): Likeness {
  const name = basename(path);
  const named = /\.(?:cfg|conf)$/.test(name);
  const whole = headOf(path);
  // Its translation fails, and says why.
  if (whole === undefined) return named ? 'site' : 'unreadable';
  const text = whole.replace(/(^|\s)#.*/g, '$1');
  const shape = NGINX_MAIN.test(text)
    ? 'main'
    : NGINX_SITE.test(text)
      ? 'site'
      : HAPROXY.test(text)
        ? 'main'
        : undefined;
  if (name === 'haproxy.cfg' || name === 'nginx.conf') return shape ?? 'site';
  if (!shape) return named ? 'snippet' : 'other';
  return named || (!whole.startsWith('#!') && OPENING.test(text.trimStart())) ? shape : 'embedded';
}

/** The start of a file's text. Undefined if it cannot be read. */
export function headOf(path: string): string | undefined {
  try {
    return decode(readHead(path)).text;
  } catch {
    return undefined;
  }
}

function readHead(path: string): Uint8Array {
  const descriptor = openSync(path, 'r');
  try {
    const head = Buffer.allocUnsafe(Math.min(fstatSync(descriptor).size, HEAD_BYTES));
    return head.subarray(0, readSync(descriptor, head));
  } finally {
    closeSync(descriptor);
  }
}
