// Variables that are looked up in a table: map, geo and split_clients.
import type { Directive } from '../../model/directive.js';
import type { Match, Network, Row, Value } from '../../model/expression.js';
import { and, not } from '../../model/logic.js';
import { parseNetwork } from '../../model/network.js';
import { equals, test, textMatch } from '../../model/tests.js';
import { escapePath, lowerAscii } from '../../model/text.js';
import { choice, convert, EMPTY, header, literal, lookup, part } from '../../model/values.js';
import { keyword, pairOf, TOP, variableName, words, Wrong } from '../keyword.js';
import type { Scope, Setting } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import { groupNames } from './names.js';
import { escapedForm, tildeRegex, type Search, type WrittenRegex } from './patterns.js';
import { rangeNetworks } from './ranges.js';
import { REMOTE_ADDRESS } from './state.js';
import type { Variables } from './variables.js';

interface Head {
  readonly name: string;
  readonly input: string;
}

interface MapTable extends Head {
  readonly hostnames: boolean;
  readonly fallback: string;
  readonly strings: readonly (readonly [key: string, value: string])[];
  readonly regexes: readonly (readonly [key: WrittenRegex, value: string])[];
}

interface GeoTable extends Head {
  readonly fallback: string;
  /** In the order in which to try them. */
  readonly networks: readonly (readonly [Network, string])[];
  readonly proxies: readonly Network[];
  readonly recursive: boolean;
}

interface Split extends Head {
  /** Each with the sum of the shares up to it. */
  readonly shares: readonly (readonly [percent: number, value: string])[];
}

function rowsOf({ rows }: Node): (readonly [string, string | undefined])[] {
  if (!rows) throw new Wrong('it needs a block');
  const long = rows.find(({ args }) => args.length > 1);
  if (long) throw new Wrong(`the row "${long.name}" has more than one value`);
  return rows.filter((row) => !row.missing).map(({ name, args }) => [name, args[0]]);
}

function readMap(args: readonly string[], node: Node): MapTable {
  const [input, name] = pairOf(args, node);
  const table = {
    hostnames: false,
    fallback: '',
    strings: [] as [string, string][],
    regexes: [] as [WrittenRegex, string][],
  };
  for (const [key, value] of rowsOf(node)) {
    const regex = tildeRegex(key);
    if (value === undefined && key !== 'hostnames' && key !== 'volatile')
      throw new Wrong(`the row "${key}" has no value`);
    if (value === undefined) table.hostnames ||= key === 'hostnames';
    else if (key === 'default') table.fallback = value;
    else if (regex) table.regexes.push([regex, value]);
    else table.strings.push([lowerAscii(key.replace(/^\\/, '')), value]);
  }
  return { name: variableName(name), input, ...table };
}

function toNetworks(text: string): Network[] {
  const networks = text.includes('-') ? rangeNetworks(text) : [parseNetwork(text) ?? []].flat();
  if (!networks.length) throw new Wrong(`"${text}" is not a network`);
  return networks;
}

function readGeo(args: readonly string[], node: Node): GeoTable {
  const [name = '', input = ''] = words(1, 2)(args, node).toReversed();
  const rows = rowsOf(node);
  const has = (option: string): boolean => rows.some(([key]) => key === option);
  const networks = new Map<string, readonly [Network, string]>();
  const [proxies, fallback] = [[] as Network[], rows.findLast(([key]) => key === 'default')?.[1] ?? ''];
  for (const [key, value] of rows) {
    if (value === undefined || key === 'default') continue;
    if (key === 'proxy') proxies.push(...toNetworks(value));
    else {
      for (const network of toNetworks(key === 'delete' ? value : key)) {
        const id = `${network.address}/${network.prefixLength}`;
        networks.delete(id);
        if (key !== 'delete') networks.set(id, [network, value]);
      }
    }
  }
  // Of ranges that overlap the later wins, and of networks the narrower.
  const ordered = has('ranges')
    ? [...networks.values()].reverse()
    : [...networks.values()].sort(([a], [b]) => b.prefixLength - a.prefixLength);
  return { name: variableName(name), input, fallback, networks: ordered, proxies, recursive: has('proxy_recursive') };
}

function readSplit(args: readonly string[], node: Node): Split {
  const [input, name] = pairOf(args, node);
  let sum = 0;
  const shares = rowsOf(node).map(([share, value = '']): [number, string] => {
    if (!/^(\*|\d+(\.\d\d?)?%)$/.test(share)) throw new Wrong(`"${share}" is not a percentage`);
    sum = share === '*' ? 100 : Math.round((sum + parseFloat(share)) * 100) / 100;
    if (sum > 100) throw new Wrong('the shares add up to more than 100%');
    return [sum, value];
  });
  return { name: variableName(name), input, shares };
}

export const TABLES = {
  map: keyword(TOP, readMap, { computed: true }),
  geo: keyword(TOP, readGeo),
  split_clients: keyword(TOP, readSplit),
};

export interface Table {
  readonly setting: Setting;
  readonly value: (variables: Variables) => Value;
}

/** By the name of the variable. Nothing is worked out until it is read. */
export function tablesOf(top: Scope): Map<string, Table> {
  const tables = new Map<string, Table>();
  for (const setting of top.written(TABLES.map)) {
    for (const group of new Set(setting.meaning.regexes.flatMap(([{ source }]) => groupNames([source])))) {
      const name = group.toLowerCase();
      if (!tables.has(name)) tables.set(name, { setting, value: (variables) => groupValue(setting, group, variables) });
    }
    tables.set(setting.meaning.name, { setting, value: (variables) => mapValue(setting, variables) });
  }
  for (const setting of top.written(TABLES.geo)) {
    tables.set(setting.meaning.name, { setting, value: (variables) => geoValue(setting, variables) });
  }
  for (const setting of top.written(TABLES.split_clients)) {
    tables.set(setting.meaning.name, { setting, value: (variables) => splitValue(setting, variables) });
  }
  return tables;
}

/** Exact names, then the longest `*.suffix`, then the longest `prefix.*`. */
function stringMatches({ strings, hostnames, input }: MapTable, spell: (key: string) => string): [Match, string][] {
  // A final dot is no part of a host name. `$host` has lost it already.
  const mayEndInDot = hostnames && !/^\$\{?(host|server_name)\}?$/.test(input);
  const exact = new Map<string, string[]>();
  const [suffixes, prefixes] = [[] as [string, string][], [] as [string, string][]];
  const taken = new Set<string>();
  for (const [key, value] of strings) {
    const isSuffix = hostnames && /^\*?\./.test(key);
    if (isSuffix) suffixes.push([key.replace(/^\*/, ''), value]);
    if (hostnames && key.endsWith('.*')) prefixes.push([key.slice(0, -1), value]);
    else if (!isSuffix || key.startsWith('.')) {
      const name = isSuffix ? key.slice(1) : key;
      if (!taken.has(name) && !exact.get(value)?.push(spell(name))) exact.set(value, [spell(name)]);
      taken.add(name);
    }
  }
  const matchOf = (kind: 'equals' | 'suffix' | 'prefix', texts: string[]): Match =>
    textMatch(
      kind,
      mayEndInDot && kind !== 'prefix' ? texts.flatMap((text) => [text, `${text}.`]) : texts,
      texts.some((text) => /[a-z]/.test(text)),
    );
  const longestFirst = (kind: 'suffix' | 'prefix', rows: [string, string][]): [Match, string][] =>
    rows.sort(([a], [b]) => b.length - a.length).map(([text, value]) => [matchOf(kind, [text]), value]);
  return [
    ...[...exact].map(([value, keys]): [Match, string] => [matchOf('equals', keys), value]),
    ...longestFirst('suffix', suffixes),
    ...longestFirst('prefix', prefixes),
  ];
}

function withGroups(text: string, search: Search, variables: Variables, origin: Directive): Value {
  return variables.text(text, origin, (piece) => {
    if (piece.kind === 'group') return search.group(piece.number);
    return piece.kind === 'variable' && search.names.includes(piece.name) ? search.group(piece.name) : undefined;
  });
}

function mapValue({ meaning: table, directive }: Setting<MapTable>, variables: Variables): Value {
  const input = variables.text(table.input, directive);
  const subject = escapedForm(input) ?? input;
  let fallback = variables.text(table.fallback, directive);
  let rows: Row[] = [];
  let matchesEmpty = false;
  for (const [regex, text] of table.regexes.toReversed()) {
    const search = variables.patterns.search(regex, input, directive);
    const value = withGroups(text, search, variables, directive);
    matchesEmpty ||= !isNeverOnEmpty(variables.patterns.search(regex, EMPTY, directive));
    if (search.match) rows.push({ match: search.match, value });
    else [fallback, rows] = [choice(search.holds, value, lookup(subject, rows.reverse(), fallback)), []];
  }
  const strings = stringMatches(table, subject === input ? (key) => key : escapePath).map(([match, text]): Row => ({
    match,
    value: variables.text(text, directive),
  }));
  // nginx tries no regex on an empty value.
  if (matchesEmpty) strings.push({ match: textMatch('equals', ''), value: variables.text(table.fallback, directive) });
  return lookup(subject, [...strings, ...rows.reverse()], fallback);
}

/** What a named group of a map's regexes leaves in the variable of its name. */
function groupValue({ meaning: table, directive }: Setting<MapTable>, group: string, variables: Variables): Value {
  const input = variables.text(table.input, directive);
  return table.regexes
    .filter(([{ source }]) => groupNames([source]).includes(group))
    .map(([regex]) => variables.patterns.search(regex, input, directive))
    .reduceRight<Value>((otherwise, search) => choice(search.holds, search.group(group), otherwise), EMPTY);
}

const isNeverOnEmpty = ({ holds }: Search): boolean => holds.kind === 'constant' && !holds.holds;

function geoValue({ meaning: table, directive }: Setting<GeoTable>, variables: Variables): Value {
  let address = table.input ? variables.text(table.input, directive) : REMOTE_ADDRESS;
  if (table.proxies.length) {
    const skipped = table.recursive ? table.proxies : [];
    const claimed = convert(header('x-forwarded-for', 'request', 'all'), { kind: 'lastAddress', skipped });
    const trusted = test(address, { kind: 'network', networks: table.proxies });
    address = choice(and(trusted, not(equals(claimed, ''))), claimed, address);
  }
  const runs: { networks: Network[]; text: string }[] = [];
  for (const [network, text] of table.networks) {
    const last = runs.at(-1);
    if (last?.text === text) last.networks.push(network);
    else runs.push({ networks: [network], text });
  }
  const rows = runs.map(({ networks, text }): Row => ({ match: { kind: 'network', networks }, value: literal(text) }));
  return lookup(address, rows, literal(table.fallback));
}

function splitValue({ meaning: table, directive }: Setting<Split>, variables: Variables): Value {
  // Its format is of no account here.
  const key = variables.text(table.input, directive, (piece) =>
    piece.kind === 'variable' && piece.name === 'request_id' ? part('requestId') : undefined,
  );
  return table.shares.reduceRight<Value>(
    (otherwise, [percent, text]) =>
      percent >= 100 ? literal(text) : choice({ kind: 'share', key, percent }, literal(text), otherwise),
    EMPTY,
  );
}
