// The client's address as a trusted proxy in front tells it.
import { NONE } from '../model/collections.js';
import type { Condition, Value } from '../model/expression.js';
import { ALWAYS, and, NEVER, not, or } from '../model/logic.js';
import type { Program } from '../model/program.js';
import { branch } from '../model/statements.js';
import { equals, test } from '../model/tests.js';
import { choice, convert, header, part, unknown } from '../model/values.js';
import { toClients } from './access.js';
import { BOTH, flag, HTTP, keyword, word } from './keyword.js';
import type { Socket } from './listen.js';
import type { Obstacle, Scope } from './scope.js';
import { isRaised, put, raise, READDRESSED, REMOTE_ADDRESS } from './variables/state.js';

export const REAL_IP = {
  set_real_ip_from: keyword(BOTH, (args, node) => toClients(word(args, node).replace(/^localhost$/, '127.0.0.1')), {
    role: 'address',
  }),
  real_ip_header: keyword(HTTP, word, { role: 'address' }),
  real_ip_recursive: keyword(HTTP, flag),
};

const peerOf = ({ options }: Socket): Value => part(options.has('proxy_protocol') ? 'peerAddress' : 'clientAddress');

const unreadSetting = (scope: Scope): Obstacle | undefined =>
  scope.obstaclesAround().find(({ role }) => role === 'address');

/** The address that the block believes, and for which requests. */
function claimOf(scope: Scope, socket: Socket): { when: Condition; address: Value } {
  const peer = peerOf(socket);
  // Without it, rules about the client's address would judge the proxy's.
  const unread = unreadSetting(scope);
  if (unread) return { when: ALWAYS, address: unknown(unread.directive) };
  const sources = scope.all(REAL_IP.set_real_ip_from).map(({ meaning }) => meaning);
  if (!sources.length) return { when: NEVER, address: peer };
  const networks = sources.filter((source) => typeof source !== 'string');
  const trusted = or(test(peer, { kind: 'network', networks }), sources.includes('unix:') ? equals(peer, '') : NEVER);
  const name = scope.context === 'streamServer' ? 'proxy_protocol' : (scope.get(REAL_IP.real_ip_header) ?? 'X-Real-IP');
  const skipped = scope.get(REAL_IP.real_ip_recursive) ? networks : [];
  if (name === 'proxy_protocol') return { when: trusted, address: part('clientAddress') };
  const address = convert(header(name, 'request', /^x-forwarded-for$/i.test(name) ? 'all' : 'first'), {
    kind: 'lastAddress',
    skipped,
  });
  return { when: and(trusted, not(equals(address, ''))), address };
}

/** What `$remote_addr` is in this server. */
export function remoteAddress(server: Scope, socket: Socket): Value {
  const { when, address } = claimOf(server, socket);
  return choice(when, address, peerOf(socket));
}

/** nginx replaces the address only once, so a location's settings count where those before it did nothing. */
export function addressInLocation(scope: Scope, server: Scope, socket: Socket): Program {
  const own = scope.nearest(REAL_IP.set_real_ip_from, REAL_IP.real_ip_header, REAL_IP.real_ip_recursive);
  if (own?.context !== 'location' && !unreadSetting(scope)) return NONE;
  const { when, address } = claimOf(scope, socket);
  const isFirst = and(not(claimOf(server, socket).when), not(isRaised(READDRESSED)));
  return [branch(and(isFirst, when), [put(REMOTE_ADDRESS, address), raise(READDRESSED)], [])];
}
