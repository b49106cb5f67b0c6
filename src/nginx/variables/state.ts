// What nginx keeps about a request as it works on it. Names with a space cannot clash with the configuration's own.
import type { Origins } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { not } from '../../model/logic.js';
import type { Assignment } from '../../model/rule.js';
import { assign } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { choice, concat, EMPTY, literal, part } from '../../model/values.js';

export interface Slot {
  readonly kind: 'variable';
  readonly name: string;
}

export const slot = (name: string): Slot => ({ kind: 'variable', name });

/** `$uri`, escaped as the `normalPath` part is. */
export const URI = slot('uri');
export const ARGS = slot('args');
/** `$is_args$args`. */
export const QUERY = slot('query suffix');
/** What a `proxy_pass` without a URI sends: the client's own bytes, until something changes the target. */
export const SENT_PATH = slot('sent path');
export const METHOD = slot('request_method');
export const REMOTE_ADDRESS = slot('remote_addr');
export const SERVER_NAME = slot('server_name');
export const SERVER_PORT = slot('server_port');
export const DOCUMENT_ROOT = slot('document_root');
export const FILE_NAME = slot('request_filename');
export const PROXY_HOST = slot('proxy_host');
export const PROXY_PORT = slot('proxy_port');
export const INVALID_REFERER = slot('invalid_referer');
/** Of a stream: `TCP` or `UDP`, and `1` where `ssl_preread` is on. */
export const TRANSPORT = slot('stream protocol');
export const PREREADS = slot('reads hello');

/** The connection began with a PROXY protocol header. */
export const HAS_PROXY_HEADER = slot('has proxy header');
/** A location has replaced the client's address. */
export const READDRESSED = slot('has real address');
/** The request may enter `internal` locations. */
export const INTERNAL = slot('is internal');
/** A rewrite asks for a new search once the script ends. */
export const CHANGED = slot('uri changed');
/** After `break`, the path need not start with the location's prefix, and `proxy_pass` leaves out its own URI. */
export const MOVED = slot('left location');
/** The number of the last `if` that held, whose settings apply. */
export const LAST_IF = slot('last if');
/** The path before `index` added a name to it. */
export const FOLDER = slot('folder');
/** A new path, while the new query is still being worked out from the old one. */
const NEXT_URI = slot('next uri');

export const put = (target: Slot, value: Value, origins: Origins = []): Assignment =>
  assign(target.name, value, origins);
export const raise = (flag: Slot): Assignment => put(flag, literal('1'));
export const lower = (flag: Slot): Assignment => put(flag, EMPTY);
export const isRaised = (flag: Slot): Condition => not(equals(flag, ''));

export const AS_SENT: readonly Assignment[] = [
  put(URI, part('normalPath')),
  put(SENT_PATH, part('path')),
  put(ARGS, part('query')),
  put(QUERY, part('querySuffix')),
  put(METHOD, part('method')),
];

/** Without `args`, the query stays. */
export function putTarget(uri: Value, args: Value | undefined, origins: Origins): Assignment[] {
  const change = args
    ? [put(NEXT_URI, uri), ...putArgs(args, origins), put(URI, NEXT_URI, origins)]
    : [put(URI, uri, origins)];
  return [...change, put(SENT_PATH, URI), raise(INTERNAL)];
}

export function putArgs(args: Value, origins: Origins): Assignment[] {
  return [put(ARGS, args, origins), put(QUERY, choice(equals(ARGS, ''), EMPTY, concat('?', ARGS)))];
}
