// One pass of a request through a server. An internal redirect starts another.
import type { Directive, Origins } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { rewriter } from '../../model/rewrite.js';
import type { Respond } from '../../model/rule.js';
import { EMPTY, isPart, literal, unknown } from '../../model/values.js';
import { readsResponse } from '../../model/walk.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import type { Config } from '../config.js';
import type { Socket } from '../listen.js';
import type { Scope } from '../scope.js';
import type { Local } from '../variables/variables.js';

export interface Turn {
  readonly origin: Directive;
  /** The new path is cut from the old one, so any location may come next. */
  readonly isOpen: boolean;
}

export interface ErrorPage {
  /** The error that is being handled. */
  readonly cause: number;
  /** Replaces the status of the page. */
  readonly status?: number;
  /** Of the error, such as a challenge. They stay. */
  readonly headers: Respond['headers'];
  /** The error shows only at run time. */
  readonly atRunTime: boolean;
  /** The page's rules set its status, which otherwise is left to the recovery. */
  readonly setsStatus: boolean;
  /** No further error gets a page. */
  readonly isLast: boolean;
}

/** An auth_request or a limit_req. nginx ends a refused request where the check stands, with that block's pages. */
export interface Check {
  readonly visit: Visit;
  readonly scope: Scope;
  readonly statuses: readonly number[];
  readonly origins: Origins;
}

export const afterCheck = (visit: Visit, scope: Scope, statuses: readonly number[], origins: Origins): Visit => ({
  ...visit,
  checks: [...(visit.checks ?? []), { visit, scope, statuses, origins }],
});

export interface Visit {
  readonly config: Config;
  readonly socket: Socket;
  readonly server: Scope;
  /** The internal redirects and new searches so far. */
  readonly trail: readonly Turn[];
  readonly error?: ErrorPage;
  /** Of the `return` whose text is being worked out. */
  readonly returning?: number;
  /** An earlier location has counted the request against its rate limits. */
  readonly isLimited?: boolean;
  /** The checks so far whose refusal shows only at run time. */
  readonly checks?: readonly Check[];
  /** The path is the one in `FOLDER` with this index name added. */
  readonly indexName?: string;
  /** The path can be taken not to name a folder. */
  readonly namesFile?: boolean;
}

export const isSecure = ({ socket }: Pick<Visit, 'socket'>): boolean => socket.options.has('ssl') || socket.isUdp;

/** A value that is read before there is a response. */
export function requestText(
  { config, error, returning }: Visit,
  text: string,
  origin: Directive,
  local?: Local,
): Value {
  const value = config.variables.text(text, origin, local);
  if (!readsResponse(value)) return value;
  return rewriter({
    value: (node) => {
      if (isPart(node, 'status')) return literal(String(error?.status ?? returning ?? '000'));
      if ('input' in node || node.kind === 'concat' || node.kind === 'choice' || !readsResponse(node)) return undefined;
      if (!error?.atRunTime) return EMPTY;
      config.ledger.note([origin], NGINX.earlierAnswer());
      return unknown(origin);
    },
  }).value(value);
}
