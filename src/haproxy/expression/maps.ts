// The `map` converters.
import type { Row, Value } from '../../model/expression.js';
import { and, anyOf } from '../../model/logic.js';
import { test } from '../../model/tests.js';
import { matchesText } from '../../model/text.js';
import { capture, choice, concat, EMPTY, literal, lookup } from '../../model/values.js';
import type { Configuration } from '../configuration.js';
import { required } from '../syntax/arguments.js';
import { fileLines, matchesOf, plainRegex, readRegex, readTemplate } from './patterns.js';
import { asAddress, type Converter, type SampleType } from './sample.js';

export function mapEntries(config: Configuration, path: string): (readonly [key: string, value: string])[] {
  return fileLines(config, path).map((line) => {
    const [, key = '', value = ''] = /^(\S*)\s*(.*)$/.exec(line.trimEnd()) ?? [];
    return [key, value];
  });
}

/** The longest prefix and the narrowest network win, wherever they stand in the file. */
function precision({ match }: Row): number {
  if (match.kind === 'network') return match.networks[0]?.prefixLength ?? 0;
  return match.kind === 'prefix' ? (match.texts[0]?.length ?? 0) : 0;
}

function rowsOf(config: Configuration, path: string, method: string): Row[] {
  const rows = mapEntries(config, path).flatMap(([key, value]) =>
    matchesOf(method, [key], false).map((match) => ({ match, value: literal(value) })),
  );
  return method === 'beg' || method === 'ip' ? rows.sort((a, b) => precision(b) - precision(a)) : rows;
}

/** The values of `map_regm` hold the groups of their keys. */
function substitutingRows(config: Configuration, path: string, input: Value): Row[] {
  return mapEntries(config, path).map(([key, value]) => {
    const regex = plainRegex(readRegex(key));
    const pieces = readTemplate(value).map((piece) =>
      typeof piece === 'number' ? capture(input, regex, piece) : piece,
    );
    return { match: { kind: 'regex', regex }, value: concat(...pieces) };
  });
}

const OUTPUTS: Readonly<Record<string, SampleType>> = { int: 'integer', ip: 'address' };

/** Takes `map`, `map_beg`, `map_str_int` and the like. */
export function mapConverter(name: string): Converter | undefined {
  const parsed = /^map(?:_(str|beg|end|sub|dir|dom|regm?|int|ip)(?:_(int|ip))?)?$/.exec(name);
  if (!parsed) return undefined;
  const [, method = 'str', output = ''] = parsed;
  return (given, [file, fallback], { config }) => {
    const input = method === 'ip' ? asAddress(given) : given;
    const path = required(file, 'a map file');
    const rows =
      method === 'regm'
        ? substitutingRows(config, path, input.value)
        : config.once(config, `map ${method} ${path}`, () => rowsOf(config, path, method));
    const mapped = lookup(input.value, rows, literal(fallback ?? ''));
    // A sample that is missing is not looked up, so it does not get the default either.
    const isSafe = !fallback && !rows.some(({ match }) => matchesText(match, ''));
    const hit = anyOf(rows.map(({ match }) => test(input.value, match)));
    return {
      type: OUTPUTS[output] ?? 'string',
      value: isSafe ? mapped : choice(input.found, mapped, EMPTY),
      found: fallback !== undefined ? input.found : isSafe ? hit : and(input.found, hit),
    };
  };
}
