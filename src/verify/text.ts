// The result of a run for the terminal: what needs a person first, alike differences grouped, and a one-line total.
import { groupBy } from '../model/collections.js';
import { plural, printable } from '../report/words.js';
import type { Difference, Line, Verification } from './result.js';

const INDENT = ' '.repeat(12);
const MOST_LISTED = 12;

const placeOf = ({ file, line, text }: Line): string => `${file}:${line}  ${text}`;
const shown = (text: string | undefined): string => (text === undefined ? 'none' : JSON.stringify(text));

function shortened(items: readonly string[], verbose: boolean): readonly string[] {
  return verbose || items.length <= MOST_LISTED
    ? items
    : [...items.slice(0, MOST_LISTED), `and ${items.length - MOST_LISTED} more`];
}

function describe(group: readonly [Difference, ...Difference[]], { source }: Verification, verbose: boolean): string[] {
  const examples = (verbose ? group : group.slice(0, 1)).flatMap((one) => [
    `${one.aspect}: ${source} ${shown(one.source)}, Envoy ${shown(one.envoy)}${one.route ? ` (route ${one.route})` : ''}`,
    `${one.curl}  # ${one.probe}, from ${one.client}`,
  ]);
  const [first] = group;
  const others = new Set(group.map(({ curl, client, probe }) => curl + client + probe)).size - 1;
  const details = [
    ...(first.message ? [first.message] : []),
    ...examples,
    ...(others && !verbose ? [`and ${plural(others, 'more probe')}`] : []),
  ];
  return [first.verdict.padEnd(INDENT.length) + placeOf(first), ...details.map((line) => INDENT + line), ''];
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length ? [title, ...lines.map((line) => `  ${line}`), ''] : [];
}

export function renderVerification(result: Verification, verbose = false): string {
  const differences = (verdict: Difference['verdict']): string[] => {
    const own = result.differences.filter((one) => one.verdict === verdict);
    // A notice is about the whole configuration, and an unexpected difference about one aspect of one line.
    const groups = groupBy(own, (one) => one.message ?? `${one.file}:${one.line} ${one.aspect}`);
    return [...groups.values()].flatMap((group) => describe(group, result, verbose));
  };
  const takenOut = [...groupBy(result.takenOut, ({ reason }) => reason)].map(([reason, removals]) => {
    const things = removals.map(({ what, file, line }) => (verbose && file ? `${what} (${file}:${line})` : what));
    return `${reason}: ${shortened([...new Set(things)], verbose).join(', ')}`;
  });
  const { probes, same, declared, unexpected, skippedRequests } = result;
  return [
    ...differences('unexpected'),
    ...differences('declared'),
    ...section('No probe reached:', shortened(result.unreached.map(placeOf), verbose)),
    ...section('Not probed, because the destination is computed:', shortened(result.notProbed.map(placeOf), verbose)),
    ...section('Taken out of the copies, so not compared:', takenOut),
    ...section('Not on this machine, so replaced by stand-ins:', shortened(result.standIns, verbose)),
    ...(skippedRequests ? [`${plural(skippedRequests, 'line')} of the requests could not be replayed.`, ''] : []),
    `${plural(probes, 'probe')}: ${same} the same, ${declared} declared, ${unexpected} unexpected`,
    '',
  ]
    .map(printable)
    .join('\n');
}
