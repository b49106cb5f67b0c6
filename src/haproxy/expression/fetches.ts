// Every fetch by name. Those about the connection and the proxy itself are here.
import type { Condition, Value } from '../../model/expression.js';
import { ALWAYS, constant, NEVER, not } from '../../model/logic.js';
import type { Pool } from '../../model/pool.js';
import { equals, test } from '../../model/tests.js';
import { choice, literal, part } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { poolOf } from '../backend/pool.js';
import { each, rowOf } from '../keyword.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import { integer, required } from '../syntax/arguments.js';
import { serverName } from './aliases.js';
import { HTTP_FETCHES } from './http-fetches.js';
import { always, counted, flag, MISSING, type Fetch, type Sample } from './sample.js';
import { current, UNIQUE_ID } from './state.js';
import { TLS_FETCHES } from './tls-fetches.js';
import { readVariable, stored } from './variables.js';

/** A limit on load is lost protection: it blocks nothing. */
const idle = (count: number): Sample => ({ ...always(literal(String(count)), 'integer'), idle: true });

/** A stick table's counter. Those that rules raise themselves are lockouts, and stay unknown. */
export function tableCounter(name: string): Sample {
  return /gp[ct]/.test(name) ? fail(SAMPLES.lockout(name)) : idle(0);
}

function serversUp(pool: Pool, atLeast: number): Condition {
  if (pool.check) return atLeast > pool.servers.length ? NEVER : { kind: 'serversUp', pool, atLeast };
  const usable = pool.servers.filter(({ weight }) => weight > 0);
  return constant((usable.filter(({ backup }) => !backup).length || Math.min(1, usable.length)) >= atLeast);
}

function namedPool(name: string | undefined, { config, proxy }: Scope): Pool {
  return poolOf(config, name ? config.need('backend', name) : proxy);
}

function serverIsUp([written]: readonly string[], scope: Scope): Sample {
  const [name, backend] = required(written, 'a server').split('/').reverse();
  const pool = namedPool(backend, scope);
  const server = pool.servers.find((one) => one.name === name) ?? fail(SYNTAX.noSuch('server', written ?? ''));
  if (!server.check) return flag(ALWAYS);
  const alone = (): Pool => ({
    ...pool,
    name: `${pool.name}-${name}`,
    servers: [{ ...server, backup: false, weight: 1 }],
  });
  return flag(serversUp(pool.servers.length === 1 ? pool : scope.config.once(server, 'alone', alone), 1));
}

const random: Fetch = ([range], { line }) => {
  const size = range ? integer(range, 1, 2 ** 53) : 2 ** 32;
  return counted(line.directive, (count) =>
    count >= size ? NEVER : not({ kind: 'share', percent: (100 * count) / size }),
  );
};

const date: Fetch = ([offset, unit = 's']) => {
  if (unit !== 's') fail(SAMPLES.arguments('date'));
  return always(
    { kind: 'time', format: '%s', utc: true, offsetSeconds: offset ? integer(offset, -(2 ** 31)) : 0 },
    'integer',
  );
};

const environment: Fetch = ([name = ''], { config, line }) => {
  const value = config.environment.get(name) ?? fail(SYNTAX.unset([name]));
  config.ledger.notice(SAMPLES.frozenEnvironment(name), line.directive);
  return always(literal(value));
};

const address = (value: Value): Sample => always(value, 'address');
const isLate = ({ phase }: Scope): boolean => phase === 'response' || phase === 'log';
const protocolIs = (...names: string[]): Condition => equals(part('protocol'), ...names);

const FETCHES: Readonly<Record<string, Fetch>> = {
  ...HTTP_FETCHES,
  ...TLS_FETCHES,
  src: (_, { config, phase }) =>
    address(phase === 'connection' ? part('peerAddress') : current(config, 'clientAddress')),
  fc_src: () => address(part('peerAddress')),
  dst: () => address(part('localAddress')),
  src_port: () => always(part('clientPort'), 'integer'),
  dst_port: () => always(part('localPort'), 'integer'),
  fc_http_major: () =>
    always(
      choice(protocolIs('HTTP/2'), literal('2'), choice(protocolIs('HTTP/3'), literal('3'), literal('1'))),
      'integer',
    ),
  always_true: () => flag(ALWAYS),
  always_false: () => flag(NEVER),
  // A draining Envoy is not asked anything.
  stopping: () => flag(NEVER),
  wait_end: (_, { config, line }) => {
    config.note(line, SAMPLES.noWait());
    return flag(ALWAYS);
  },
  str: ([text = '']) => always(literal(text)),
  int: ([text]) => always(literal(String(integer(text, -(2 ** 53), 2 ** 53))), 'integer'),
  bool: ([text = '']) => flag(test(literal(text), { kind: 'equals', texts: ['true', '1'], ignoreCase: true })),
  meth: ([text = '']) => always(literal(text)),
  ...each<Fetch>('ipv4, ipv6', ([text]) => address(literal(required(text, 'an address')))),
  env: environment,
  var: readVariable,
  date,
  rand: random,
  uuid: () => always(part('requestId')),
  'unique-id': () => stored(UNIQUE_ID),
  hostname: () => always(part('machineName')),
  fe_name: (_, { frontend }) => always(literal(frontend.name)),
  be_name: (_, { backend }) => (backend ? always(literal(backend.name)) : MISSING),
  srv_name: (_, scope) => (isLate(scope) ? always(serverName(scope)) : MISSING),
  nbsrv: ([name], scope) => {
    const pool = namedPool(name, scope);
    return counted(scope.line.directive, (count) => serversUp(pool, count));
  },
  srv_is_up: serverIsUp,
  ...each<Fetch>(
    `fe_conn, fe_sess_rate, fe_req_rate, be_conn, be_sess_rate, dst_conn, queue, avg_queue, srv_conn, srv_queue,
     srv_sess_rate, table_cnt, act_conn`,
    () => idle(0),
  ),
  ...each<Fetch>('connslots, be_conn_free, srv_conn_free, table_avl', () => idle(2 ** 31)),
};

export function fetchNamed(name: string): Fetch | undefined {
  if (/^(sc\d?|src)_(?!port$|is_local$|tracked$)/.test(name)) return () => tableCounter(name);
  return rowOf(FETCHES, name);
}
