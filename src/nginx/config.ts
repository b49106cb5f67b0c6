// What all the servers of an `http` or `stream` block share.
import type { Workspace } from '../input/workspace.js';
import { entryOf, NONE } from '../model/collections.js';
import type { Directive } from '../model/directive.js';
import type { Program } from '../model/program.js';
import { EMPTY } from '../model/values.js';
import { NGINX } from '../report/catalogue/nginx.js';
import type { Ledger } from '../report/ledger.js';
import type { Scope } from './scope.js';
import type { Names } from './variables/names.js';
import type { Patterns } from './variables/patterns.js';
import type { Variables } from './variables/variables.js';

export interface Config {
  readonly top: Scope;
  readonly ledger: Ledger;
  readonly workspace: Workspace;
  readonly names: Names;
  readonly patterns: Patterns;
  readonly variables: Variables;
  /** The blocks whose requests Envoy does not serve, each with the reason. */
  readonly cutOff: Map<Scope, Directive>;
  /** Directives that are there for another, which is not carried over. */
  readonly servingLost: Map<Directive, Directive>;
  /** The internal locations that some request enters. */
  readonly entered: Set<Scope>;
  /** What `once` has worked out, by function and subject. */
  readonly known: Map<unknown, Map<unknown, unknown>>;
}

/** Makes a function work only once for each subject, so that alike uses share one object. */
export function once<Subject, Result>(
  make: (config: Config, subject: Subject) => Result,
): (config: Config, subject: Subject) => Result {
  return (config, subject) => {
    const results = entryOf(config.known, make, () => new Map<unknown, unknown>());
    return entryOf(results, subject, () => make(config, subject)) as Result;
  };
}

/** Built only if a request can get here, so that only what the output holds counts as carried over. */
export function lazily(make: () => Program): Program {
  return [{ kind: 'resolve', value: EMPTY, then: make, origins: NONE }];
}

/** Certificates are relative to the main file's folder; content and logs to nginx's prefix. Debian's are assumed. */
export function absolutePath({ ledger }: Config, path: string, base: 'conf' | 'prefix', origin: Directive): string {
  if (path.startsWith('/')) return path;
  const taken = `${base === 'conf' ? '/etc/nginx' : '/usr/share/nginx'}/${path.replace(/^\.\//, '')}`;
  ledger.notice(NGINX.relativePath(path, taken), origin);
  return taken;
}
