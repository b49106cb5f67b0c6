// The client's address as a trusted proxy in front tells it.
import type { Value } from '../model/expression.js';
import { and, NEVER, not, or } from '../model/logic.js';
import { equals, test } from '../model/tests.js';
import { choice, convert, header, part, unknown } from '../model/values.js';
import { toClients } from './access.js';
import { BOTH, flag, HTTP, keyword, word } from './keyword.js';
import type { Socket } from './listen.js';
import type { Scope } from './scope.js';

export const REAL_IP = {
  set_real_ip_from: keyword(BOTH, (args, node) => toClients(word(args, node).replace(/^localhost$/, '127.0.0.1')), {
    role: 'address',
  }),
  real_ip_header: keyword(HTTP, word, { role: 'address' }),
  real_ip_recursive: keyword(HTTP, flag),
};

/** What `$remote_addr` is in this block. */
export function remoteAddress(scope: Scope, socket: Socket): Value {
  const hasHeader = socket.options.has('proxy_protocol');
  const peer = part(hasHeader ? 'peerAddress' : 'clientAddress');
  // Without it, rules about the client's address would judge the proxy's.
  const unread = scope.obstaclesAround().find(({ role }) => role === 'address');
  if (unread) return unknown(unread.directive);
  const sources = scope.all(REAL_IP.set_real_ip_from).map(({ meaning }) => meaning);
  if (!sources.length) return peer;

  const networks = sources.filter((source) => typeof source !== 'string');
  const trusted = or(test(peer, { kind: 'network', networks }), sources.includes('unix:') ? equals(peer, '') : NEVER);
  const name = scope.context === 'streamServer' ? 'proxy_protocol' : (scope.get(REAL_IP.real_ip_header) ?? 'X-Real-IP');
  const skipped = scope.get(REAL_IP.real_ip_recursive) ? networks : [];
  if (name === 'proxy_protocol') return choice(trusted, part('clientAddress'), peer);
  const claimed = convert(header(name, 'request', /^x-forwarded-for$/i.test(name) ? 'all' : 'first'), {
    kind: 'lastAddress',
    skipped,
  });
  return choice(and(trusted, not(equals(claimed, ''))), claimed, peer);
}
