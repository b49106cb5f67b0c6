// Sends every `proxy_pass` of the copy to a stand-in, whatever its variables come to.
import { InputError } from '../../input/error.js';
import type { Address } from '../../model/pool.js';
import { escapeRegex } from '../../model/text.js';
import type { Node } from '../../nginx/syntax/tree.js';
import { NOWHERE, upstreamLabel, type Stage } from './stage.js';
import { LOOPBACK } from '../wire/ports.js';

export const quoted = (word: string): string =>
  `"${word.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('\r', '\\r')}"`;

/** Reads `host`, `host:port`, `[v6]:port` or `unix:path`. */
export function addressOf(text: string, defaultPort: number): Address {
  if (text.startsWith('unix:')) return { kind: 'unix', path: text.slice('unix:'.length).replace(/:$/, '') };
  const [, bracketed, plain = text, port] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(text) ?? [];
  return { kind: 'inet', host: bracketed ?? plain, port: port ? Number(port) : defaultPort };
}

/** The authority must end where it is seen to: a variable right behind it could go on with it. */
const FIXED = /^([a-z]+:\/\/)?(unix:[^:$]+:?|[^/?$]+)($|[/?].*|\$\{?(?:request_uri|uri|document_uri|is_args)\b.*)/is;
const defaultPortOf = (scheme: string): number => (/s:/i.test(scheme) ? 443 : 80);

/** For one `http` or `stream` block. */
export class Passes {
  /** Upstreams and maps that the block needs. */
  readonly definitions: string[] = [];
  private readonly aliases = new Map<string, string>();
  private readonly maps = new Map<string, string>();

  constructor(
    private readonly stage: Stage,
    private readonly isStream: boolean,
    /** The names of the block's own upstreams, in lower case. */
    private readonly upstreams: ReadonlySet<string>,
    /** What the translation found the block's variables to name. */
    private readonly known: readonly Address[],
  ) {}

  /**
   * An upstream with one stand-in. nginx puts its name where it would put the real one, in Host, SNI and redirects, and
   * the comparison puts the real one back.
   */
  private alias(label: string, host: string, authority = host): string {
    const key = `${label} ${authority}`;
    const known = this.aliases.get(key);
    if (known) return known;
    const name = `stand-in-${this.stage.aliases.size}.invalid`;
    this.aliases.set(key, name);
    this.stage.aliases.set(name, { host, authority });
    this.definitions.push(`upstream ${name} { server ${LOOPBACK}:${this.stage.upstream(label).mark}; }`);
    return name;
  }

  private aliasFor(scheme: string, authority: string): string {
    // An upstream that is named like an address may lose to the address.
    if (this.upstreams.has(authority.toLowerCase()) && /^[^:]*[a-z][^:]*$/i.test(authority)) return authority;
    const address = addressOf(authority, defaultPortOf(scheme));
    const shown =
      address.kind === 'unix' ? 'localhost' : authority.replace(new RegExp(`:${defaultPortOf(scheme)}$`), '');
    return this.alias(upstreamLabel(address), shown, authority);
  }

  /** In place of a handler that cannot run. */
  standInFor({ name }: Node): string {
    return `http://${this.alias(`what ${name} runs`, name)}`;
  }

  redirect({ name, args: [url = ''], directive }: Node): string {
    const [, scheme = '', authority, rest = ''] = FIXED.exec(url) ?? [];
    if (authority && (scheme || this.isStream || name === 'grpc_pass'))
      return scheme + this.aliasFor(scheme, authority) + rest;
    if (!url.includes('$')) throw new InputError(`"${url}" is not a URL that nginx can pass requests to`, directive);
    const key = `${name} ${url}`;
    const variable = this.maps.get(key) ?? `$verify_pass_${this.isStream ? 'stream_' : ''}${this.maps.size}`;
    if (!this.maps.has(key))
      this.definitions.push(`map ${quoted(url)} ${variable} { volatile; ${this.rows(name).join(' ')} }`);
    this.maps.set(key, variable);
    return variable;
  }

  /** A text that the source holds about an upstream, such as the first argument of `proxy_redirect`. */
  renamed(text: string): string {
    const [, scheme = '', authority, rest = ''] = FIXED.exec(text) ?? [];
    const isKnown =
      authority &&
      scheme &&
      this.known.some((one) => upstreamLabel(one) === upstreamLabel(addressOf(authority, defaultPortOf(scheme))));
    return isKnown ? scheme + this.aliasFor(scheme, authority) + rest : text;
  }

  /** A destination that is computed gets through only if it is a known one. No row lets an address out. */
  private rows(directive: string): string[] {
    const schemes = this.isStream
      ? ['']
      : directive === 'grpc_pass'
        ? ['grpc://', 'grpcs://', '']
        : ['http://', 'https://'];
    const rows = schemes.flatMap((scheme) => {
      const spellings = this.known.flatMap((address) => {
        if (address.kind === 'unix') return [`unix:${address.path}${this.isStream ? '' : ':'}`];
        const host = address.host.includes(':') ? `[${address.host}]` : address.host;
        return [`${host}:${address.port}`, ...(address.port === defaultPortOf(scheme) ? [host] : [])];
      });
      return [...new Set([...this.upstreams, ...spellings])].map((authority) => {
        const pattern = `~*^${scheme}${escapeRegex(authority)}(?<verify_rest>[/?].*|)$`;
        return `${quoted(pattern)} ${quoted(`${scheme}${this.aliasFor(scheme, authority)}$verify_rest`)};`;
      });
    });
    return ['"" "";', ...rows, `default ${schemes[0]}${this.alias(NOWHERE, 'nowhere')};`];
  }
}
