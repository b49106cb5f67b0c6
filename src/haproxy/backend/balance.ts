// `balance`, and stickiness by table.
import type { Value } from '../../model/expression.js';
import type { Balance } from '../../model/pool.js';
import { capture, convert, header, part } from '../../model/values.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { splitCondition } from '../expression/acl.js';
import { readSample } from '../expression/evaluate.js';
import { queryParameter } from '../expression/http-fetches.js';
import { caveat, each, fixed, MAPPED, rowOf, type Keywords } from '../keyword.js';
import { fail } from '../problem.js';
import { tableLine } from '../rules/tracking.js';
import type { Scope, Stage } from '../scope.js';
import { integer, Options, required } from '../syntax/arguments.js';
import { settled } from './settled.js';

export const BALANCE_KEYWORDS: Keywords = {
  ...each('balance, option allbackups, hash-type, stick-table', MAPPED),
  ...each('stick on, stick match, stick store-request', caveat(POOLS.stickByHash())),
  'stick store-response': fixed(POOLS.stickLost()),
  ...each('hash-balance-factor, option prefer-last-server, hash-preserve-affinity', fixed(POOLS.balanceDetail())),
};

const captured = (input: Value, source: string): Value => capture(input, { source, ignoreCase: false }, 1);

function uriKey(words: readonly string[]): Value {
  const options = Options.read(words, { whole: 0, 'path-only': 0, len: 1, depth: 1 });
  const uri = part(options.has('whole') ? 'target' : 'path');
  const levels = options.read('depth', (depth) => captured(uri, `^((?:/[^/]*){0,${integer(depth, 1, 500)}})`)) ?? uri;
  return options.read('len', (length) => captured(levels, `^(.{0,${integer(length, 1, 1000)}})`)) ?? levels;
}

const keyOf = (value: Value): Value => settled(value) ?? fail(POOLS.computedKey());

function hashKey(name: string, words: readonly string[], scope: Scope): Value {
  const [, stem = name, argument] = /^([\w-]+)\((.*)\)$/.exec(name) ?? [];
  if (stem === 'source' || stem === 'rdp-cookie') {
    if (stem !== 'source') scope.config.note(scope.line, POOLS.rdpCookie());
    return part('clientAddress');
  }
  if (stem === 'uri') return uriKey(words);
  if (stem === 'url_param') return keyOf(queryParameter(words.slice(0, 1), scope).value);
  if (stem === 'hash') return keyOf(readSample(required(words[0], 'a sample'), scope).value);
  if (stem !== 'hdr') fail(SYNTAX.invalid(name, 'a balancing algorithm'));
  const value = header(required(argument, 'a header name'));
  return words.includes('use_domain_only')
    ? convert(value, { kind: 'field', index: -2, delimiters: '.', skipEmpty: false })
    : value;
}

const PLAIN: Readonly<Record<string, Exclude<Balance['kind'], 'hash'>>> = {
  roundrobin: 'roundRobin',
  'static-rr': 'roundRobin',
  first: 'roundRobin',
  leastconn: 'leastConnections',
  random: 'random',
};

function readBalance(scope: Scope, servers: number): Balance {
  const [name = 'roundrobin', ...words] = scope.line.args;
  const kind = rowOf(PLAIN, name.replace(/\(\d*\)$/, ''));
  if (kind || servers < 2 || (!scope.http && /^(uri|url_param|hdr)/.test(name))) return { kind: kind ?? 'roundRobin' };
  const key = hashKey(name, words, scope);
  scope.config.note(scope.line, POOLS.otherHash());
  scope.config.option(scope.proxy, 'hash-type');
  return { kind: 'hash', key };
}

/** Envoy keeps no table, but a hash of the same key keeps a client on one server as long as the pool stays the same. */
function stickiness(stage: Stage): Balance | undefined {
  const { config, proxy } = stage;
  const lines = proxy.own('stick on', 'stick match', 'stick store-request');
  const isStored = (key?: string): boolean => lines.some((line) => line.key !== 'stick match' && line.args[0] === key);
  const main = lines.find((line) => line.key !== 'stick store-request' && isStored(line.args[0]));
  for (const line of lines) if (line.args[0] !== main?.args[0]) config.note(line, POOLS.stickLost());
  return config.take(main, (line) => {
    const {
      args: [expression, , table = proxy.name],
      condition,
    } = splitCondition(line.args, 1);
    const key = keyOf(readSample(required(expression, 'a sample'), { ...stage, line }).value);
    if (condition.length) config.note(line, POOLS.stickAlways());
    for (const same of lines) if (same.args[0] === expression) config.carry(same);
    config.take(tableLine(config, table), (its) => {
      config.use(its.section);
      config.note(its, POOLS.stickByHash());
    });
    return { kind: 'hash', key };
  });
}

export function balanceOf(stage: Stage, servers: number): Balance {
  const { config, proxy } = stage;
  const line = proxy.last('balance');
  const balance = config.take(line, (one) => readBalance({ ...stage, line: one }, servers));
  const sticky = stickiness(stage);
  if (line && sticky && servers > 1) config.note(line, POOLS.balanceByHash());
  return sticky ?? balance ?? { kind: 'roundRobin' };
}
