// Matches and lookups on a text that has been compiled already.
import type { Match, Network, Row, TextMatch, Value } from '../../model/expression.js';
import { lowerAscii } from '../../model/text.js';
import { regexTest } from './regex.js';
import type { Subject } from './regex-tree.js';
import type { Script } from './script.js';
import { compare, constant, field, join, luaString, method, name, quoted, table, type Code } from './syntax.js';

const FUNCTIONS = { prefix: 'starts', suffix: 'ends', contains: 'contains' } as const;
/** Up to this many rows read better as a chain of tests than as a table. */
const FEW_ROWS = 2;

const folds = (match: Match): boolean => 'texts' in match && match.ignoreCase;
const textsOf = (match: TextMatch): readonly string[] => (match.ignoreCase ? match.texts.map(lowerAscii) : match.texts);

export function networkTable(networks: readonly Network[], script: Script): Code {
  const list = networks.map(({ address, prefixLength }) => luaString(`${address}/${prefixLength}`));
  return script.constant('networks', `${script.use('networks').text}(${table(list)})`);
}

export function matchText(text: Code, match: Match, subject: Subject, script: Script): Code {
  if (match.kind === 'regex') return regexTest(text, match.regex, subject, script);
  if (match.kind === 'range') {
    const number = match.lenient ? script.call('leading_number', text) : text;
    return script.call('between', number, constant(match.min), constant(match.max));
  }
  if (match.kind === 'network') {
    const address = match.lenient ? script.call('bare_address', text) : text;
    return script.call('in_networks', address, networkTable(match.networks, script));
  }
  const input = match.ignoreCase ? method(text, 'lower') : text;
  const texts = textsOf(match);
  const { kind } = match;
  if (texts.length === 1 || (texts.length === 2 && /^\w+$/.test(input.text))) {
    const ask = (wanted: Code): Code =>
      kind === 'equals' ? compare(input, '==', wanted) : script.call(FUNCTIONS[kind], input, wanted);
    return join('or', texts.map(quoted).map(ask));
  }
  const list = table(texts.map(luaString));
  if (kind !== 'equals')
    return script.call('which', script.use(FUNCTIONS[kind]), input, script.constant('texts', list));
  return name(`${script.constant('texts', `${script.use('set').text}(${list})`).text}[${input.text}]`);
}

/** Rows that follow each other and can share a table. */
function runsOf(rows: readonly Row[]): Row[][] {
  const runs: Row[][] = [];
  let previous: string | undefined;
  for (const row of rows) {
    const { match, value } = row;
    const tabular = value.kind === 'literal' && match.kind !== 'regex' && match.kind !== 'range';
    const shape = tabular ? `${match.kind} ${folds(match)}` : undefined;
    if (shape && shape === previous) runs.at(-1)?.push(row);
    else runs.push([row]);
    previous = shape;
  }
  return runs.flatMap((run) => (run.length > FEW_ROWS ? [run] : run.map((row) => [row])));
}

function tableLookup(text: Code, { match: shape }: Row, rows: readonly Row[], script: Script): Code {
  const input = folds(shape) ? method(text, 'lower') : text;
  const resultOf = ({ value }: Row): string => luaString(value.kind === 'literal' ? value.text : '');
  const at = (results: readonly string[], place: Code): Code =>
    name(`${script.constant('results', table(results)).text}[${place.text}]`);
  if (shape.kind === 'network') {
    const entries = rows.flatMap((row) =>
      (row.match.kind === 'network' ? row.match.networks : []).map((network) => ({ network, row })),
    );
    const networks = networkTable(
      entries.map(({ network }) => network),
      script,
    );
    return at(
      entries.map(({ row }) => resultOf(row)),
      script.call('in_networks', input, networks),
    );
  }
  const results = new Map<string, string>();
  for (const row of rows)
    for (const key of 'texts' in row.match ? textsOf(row.match) : [])
      if (!results.has(key)) results.set(key, resultOf(row));
  if (!('texts' in shape) || shape.kind === 'equals')
    return at(
      [...results].map(([key, result]) => field(key, result)),
      input,
    );
  const keys = script.constant('texts', table([...results.keys()].map(luaString)));
  return at([...results.values()], script.call('which', script.use(FUNCTIONS[shape.kind]), input, keys));
}

/** Alternatives of which the first that is not nil or false is the result. */
export function lookUp(
  text: Code,
  rows: readonly Row[],
  subject: Subject,
  script: Script,
  compile: (value: Value) => Code,
): Code[] {
  return runsOf(rows).flatMap((run) => {
    const [first] = run;
    if (!first) return [];
    if (run.length > 1) return tableLookup(text, first, run, script);
    return join('and', [matchText(text, first.match, subject, script), compile(first.value)]);
  });
}
