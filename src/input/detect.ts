// Tells the two proxies' files from each other, and from other files, by their content.
import { InputError } from './error.js';
import { spansOf } from './spans.js';
import type { SourceFile } from './workspace.js';

export type SourceKind = 'haproxy' | 'nginx';

const HAPROXY_SECTION =
  /^[ \t]*(?:(?:global|defaults|traces)[ \t]*$|(?:defaults|frontend|backend|listen|userlist|peers|resolvers|mailers|cache|program|ring|http-errors|fcgi-app|log-forward|crt-store)[ \t]+[^\s=;{][^;{\n]*$)/m;
const NGINX_STATEMENT = /^[ \t]*(?:[a-z][a-z\d_]*(?:[ \t][^;{\n]*)?[;{]|(?:http|stream|server|events)[ \t\n]{1,80}\{)/m;
const NGINX_BLOCK = /(?<![^\s;{}])(?:http|stream|server)\s*\{/;

const OTHERS: readonly (readonly [RegExp, string])[] = [
  [
    /^[ \t{]*"?(?:static_resources|dynamic_resources|staticResources)"?:|type\.googleapis\.com\/envoy\./m,
    'this is already an Envoy configuration; give the HAProxy or nginx file that it should come from',
  ],
  [
    /^[ \t]*(?:<(?:VirtualHost|Directory|IfModule|Location|Proxy)\b|(?:ServerRoot|ServerName|DocumentRoot|LoadModule|ProxyPass|RewriteEngine)[ \t])/m,
    'this is an Apache httpd configuration; only those of HAProxy and nginx can be translated',
  ],
  [
    /^apiVersion:/m,
    'this is a Kubernetes manifest; if it holds an HAProxy or nginx configuration, save that as a file of its own',
  ],
  [/^\s*<(?:!doctype|html)/i, 'this is a web page; save the configuration that it shows as plain text'],
];

/** The first part of the text, without comments and the insides of quotes. */
function skeleton(text: string, length = Infinity): string {
  let kept = '';
  for (const { kind, text: piece } of spansOf(text)) {
    kept += kind === 'bare' ? piece : kind === 'quoted' ? '""' : '';
    if (kept.length > length && /\S/.test(kept)) break;
  }
  return kept;
}

/** The kind of one configuration, which the first file that shows one decides. */
export function detectSource(files: SourceFile | readonly SourceFile[], given?: SourceKind): SourceKind {
  const sources = [files].flat();
  const filled = sources
    .map((source) => ({ ...source, head: skeleton(source.text, 65_536) }))
    .filter(({ head }) => /\S/.test(head));
  const refuse = (reason: string, file: string | undefined): InputError =>
    new InputError(reason, file === undefined ? undefined : { file }, 'not-a-configuration');
  if (!filled.length) {
    const what = sources.some(({ text }) => /\S/.test(text)) ? 'holds only comments' : 'is empty';
    throw refuse(`the file ${what}, so there is nothing to translate`, sources[0]?.file);
  }
  for (const { file, text, head } of filled) {
    const other = OTHERS.find(([sign]) => sign.test(head) || (/^\s*\{/.test(head) && sign.test(text)));
    if (other) throw refuse(other[1], file);
  }
  if (given) return given;
  const kind = filled.map(({ head }) => kindOf(head)).find(Boolean);
  const otherKind = kind === 'nginx' ? 'haproxy' : 'nginx';
  const stranger = filled.slice(1).find(({ head }) => kindOf(head) === otherKind && isWhole(head, otherKind));
  if (stranger)
    throw refuse(
      'this is for the other proxy, and several files are one configuration; translate each alone, or use "batch"',
      stranger.file,
    );
  if (kind) return kind;
  throw refuse(
    'this is neither an HAProxy nor an nginx configuration; if it is one, say which with --from',
    filled[0]?.file,
  );
}

/** Whichever shows first: an ACL has braces, and a `listen` line can be broken before its semicolon. */
function kindOf(head: string): SourceKind | undefined {
  const [section, statement] = [head.search(HAPROXY_SECTION), head.search(NGINX_STATEMENT)];
  if (section >= 0 && (statement < 0 || section < statement)) return 'haproxy';
  return statement >= 0 ? 'nginx' : undefined;
}

/** Whether the text can serve on its own, unlike a snippet to be included or some other file that merely looks alike. */
export function isWhole(text: string, kind: SourceKind): boolean {
  const bare = skeleton(text);
  if (kind === 'haproxy') return /^[ \t]*(?:frontend|listen)[ \t]+\S/m.test(bare);
  return NGINX_BLOCK.test(bare) && /(?<![^\s;{}])(?:listen|location|server_name|include)\s[^;{]{1,1000}[;{]/.test(bare);
}
