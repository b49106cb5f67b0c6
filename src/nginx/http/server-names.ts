// server_name, and which server of an address each name belongs to.
import type { Directive } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { or } from '../../model/logic.js';
import { remembering } from '../../model/remember.js';
import { test, textMatch } from '../../model/tests.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import type { Config } from '../config.js';
import { keyword, list } from '../keyword.js';
import type { Socket } from '../listen.js';
import type { Scope } from '../scope.js';
import type { NamedServer } from '../tls.js';
import type { WrittenRegex } from '../variables/patterns.js';

export const SERVER_NAMES = {
  server_name: keyword(['server', 'streamServer'], list, { computed: true }),
};

export interface Claim extends NamedServer {
  readonly regexes: readonly { readonly regex: WrittenRegex; readonly origin: Directive }[];
}

/** What `$server_name` holds. */
export const primaryName = remembering((server: Scope): string => {
  const name = server.written(SERVER_NAMES.server_name)[0]?.meaning[0] ?? '';
  return name.startsWith('~') ? name : name.toLowerCase().replace(/^\./, '');
});

/** Stands for the Host that an HTTP/1.0 client did not send. */
export const NO_HOST = '_';

/** A name that no Host can have, such as `_`, stands for none. */
function hostsOf(written: string): string[] {
  const name = written.toLowerCase();
  if (!name) return [NO_HOST];
  if (/^(\*\.)?[\w.-]*[a-z\d][\w.-]*$|^[\w.-]+\.\*$|^\[[\da-f:.]+\]$/.test(name)) {
    return name.startsWith('.') ? [name.slice(1), `*${name}`] : [name];
  }
  return [];
}

/** The first server to claim a name keeps it. */
export function claimNames({ ledger, names }: Config, { servers }: Socket): Claim[] {
  const owners = new Map<string, Scope>();
  return servers.map((scope) => {
    const [hosts, regexes] = [[] as string[], [] as Claim['regexes'][number][]];
    for (const { meaning, directive } of scope.own(SERVER_NAMES.server_name)) {
      for (const name of meaning) {
        const placeholder = name.startsWith('~') ? undefined : names.unsetIn([name]);
        if (placeholder) ledger.note([directive], NGINX_FILES.unsetPlaceholder(placeholder));
        else if (name.startsWith('$')) ledger.note([directive], NGINX.options([name]));
        // Host is in lower case by then, so nginx ignores case only where the regex has capitals.
        if (name.startsWith('~'))
          regexes.push({ regex: { source: name.slice(1), ignoreCase: /[A-Z]/.test(name) }, origin: directive });
        for (const host of hostsOf(name)) {
          const owner = owners.get(host);
          if (!owner) hosts.push(host);
          if (owner?.header && owner !== scope) ledger.notice(NGINX_FILES.duplicateName(host, owner.header), directive);
          owners.set(host, owner ?? scope);
        }
      }
    }
    return { scope, hosts, regexes, regexOrigins: regexes.map(({ origin }) => origin) };
  });
}

export function isAmongHosts(value: Value, hosts: readonly string[]): Condition {
  const [suffixes, prefixes] = [
    hosts.filter((host) => host.startsWith('*')),
    hosts.filter((host) => host.endsWith('*')),
  ];
  return or(
    test(
      value,
      textMatch(
        'equals',
        hosts.filter((host) => !host.includes('*')),
      ),
    ),
    test(
      value,
      textMatch(
        'suffix',
        suffixes.map((host) => host.slice(1)),
      ),
    ),
    test(
      value,
      textMatch(
        'prefix',
        prefixes.map((host) => host.slice(0, -1)),
      ),
    ),
  );
}
