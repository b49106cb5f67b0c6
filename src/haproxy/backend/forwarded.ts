// The headers that options add, after every rule has run.
import type { Condition, Value } from '../../model/expression.js';
import { allOf, ALWAYS, and, not } from '../../model/logic.js';
import type { HeaderEdit, Step } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { present, test, textMatch } from '../../model/tests.js';
import { choice, concat, header, part, variable } from '../../model/values.js';
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { readNetwork } from '../expression/patterns.js';
import { current, UNIQUE_ID } from '../expression/state.js';
import { uniqueId } from '../frontend/captures.js';
import { each, MAPPED, type Keywords } from '../keyword.js';
import { speaksHttp } from '../mode.js';
import { fail } from '../problem.js';
import type { Stage } from '../scope.js';
import { headerName, Options } from '../syntax/arguments.js';
import type { Line } from '../syntax/section.js';
import { poolOf } from './pool.js';

export const FORWARDED_KEYWORDS: Keywords = each(
  'option forwardfor, option originalto, option forwarded, http-send-name-header',
  MAPPED,
);

interface AddressOption {
  readonly name?: string;
  readonly applies: Condition;
  readonly ifNone: boolean;
  readonly line: Line;
}

function readAddressOption(line: Line, address: Value): AddressOption[] {
  if (line.negated) return [];
  const options = Options.read(line.args, { except: 1, header: 1, 'if-none': 0 });
  const applies = options.read('except', (text) =>
    not(test(address, { kind: 'network', networks: [readNetwork(text)] })),
  );
  return [
    { name: options.read('header', headerName), applies: applies ?? ALWAYS, ifNone: options.has('if-none'), line },
  ];
}

/** Either section may ask for it. It is added once, under the backend's name for it, unless either excepts the address. */
function addressHeader(
  { config, frontend, proxy }: Stage,
  key: string,
  stockName: string,
  address: Value,
): HeaderEdit[] {
  const lines = new Set([proxy.last(key), speaksHttp(config, frontend) ? frontend.last(key) : undefined]);
  const asked = [...lines].flatMap((line) => config.take(line, (one) => readAddressOption(one, address)) ?? []);
  if (!asked.length) return [];
  const name = asked[0]?.name ?? stockName;
  const isWanted = asked.every(({ ifNone }) => ifNone) ? not(present(header(name, 'edited'))) : ALWAYS;
  const when = and(isWanted, allOf(asked.map(({ applies }) => applies)));
  return [
    editHeader(
      'add',
      name,
      asked.map(({ line }) => line.directive),
      { value: address, when },
    ),
  ];
}

/** RFC 7239. */
function forwarded({ config, proxy }: Stage): HeaderEdit[] {
  const node = (address: Value, port?: Value): Value =>
    choice(
      test(address, textMatch('contains', ':')),
      concat('"[', address, ']', ...(port ? [':', port] : []), '"'),
      port ? concat('"', address, ':', port, '"') : address,
    );
  const fieldsFor = (args: readonly string[]): Readonly<Record<string, Value>> => ({
    proto: part('scheme'),
    host: concat('"', header('host', 'edited'), '"'),
    by: node(part('localAddress'), args.includes('by_port') ? part('localPort') : undefined),
    for: node(current(config, 'clientAddress'), args.includes('for_port') ? part('clientPort') : undefined),
  });
  const read = ({ args, negated, directive }: Line): HeaderEdit[] => {
    const fields = fieldsFor(args);
    const other = args.find((word) => !Object.hasOwn(fields, word.replace(/^(by|for)_port$/, '$1')));
    if (other) fail(CONNECTIONS.forwardedField(other));
    const chosen = Object.entries(fields).filter(([name]) => (args.length ? args : ['proto', 'for']).includes(name));
    const value = concat(...chosen.flatMap(([name, one], at) => [`${at ? ';' : ''}${name}=`, one]));
    return negated ? [] : [editHeader('add', 'forwarded', [directive], { value })];
  };
  return config.take(proxy.last('option forwarded'), read) ?? [];
}

/** The ID is made when it is first needed, which is here unless a rule has read it. */
function uniqueIdHeader(stage: Stage): Step[] {
  const { config, frontend } = stage;
  if (!frontend.last('unique-id-format')) return [];
  const add = ({ args, directive }: Line): HeaderEdit[] => [
    editHeader('add', headerName(args[0]), [directive], { value: variable(UNIQUE_ID) }),
  ];
  const isRead = config.anyLine(
    'reads the ID',
    ({ key, args }) => key.startsWith('http-request') && /unique-id|%ID/.test(args.join(' ')),
  );
  return [...(isRead ? [] : uniqueId(stage)), ...(config.take(frontend.last('unique-id-header'), add) ?? [])];
}

/** Envoy edits headers before it picks a server, so the name is known only if there is just one. */
function serverNameHeader({ config, proxy }: Stage): HeaderEdit[] {
  const set = (line: Line): HeaderEdit[] => {
    const [only, second] = poolOf(config, proxy, true).servers;
    const name = headerName(line.args[0]);
    if (only && !second) return [editHeader('set', name, [line.directive], { value: concat(only.name) })];
    config.note(line, CONNECTIONS.serverName());
    return name === 'host' ? [] : [editHeader('remove', name, [line.directive])];
  };
  return config.take(proxy.last('http-send-name-header'), set) ?? [];
}

export function forwardedHeaders(stage: Stage): Step[] {
  return [
    ...uniqueIdHeader(stage),
    ...forwarded(stage),
    ...addressHeader(stage, 'option forwardfor', 'x-forwarded-for', current(stage.config, 'clientAddress')),
    ...addressHeader(stage, 'option originalto', 'x-original-to', part('localAddress')),
    ...serverNameHeader(stage),
  ];
}
