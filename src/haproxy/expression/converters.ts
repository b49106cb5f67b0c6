// Every converter by name.
import type { Conversion, Value } from '../../model/expression.js';
import { not } from '../../model/logic.js';
import { matches, test } from '../../model/tests.js';
import { capture, choice, concat, convert, EMPTY, isPart, literal, regex, replaceAll } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { rowOf } from '../keyword.js';
import { fail } from '../problem.js';
import { integer, required } from '../syntax/arguments.js';
import { tableCounter } from './fetches.js';
import { mapConverter } from './maps.js';
import { plainRegex, readRegex, readTemplate } from './patterns.js';
import {
  always,
  asAddress,
  ask,
  flag,
  isTrue,
  onlyIf,
  type Converter,
  type Sample,
  type SampleType,
} from './sample.js';
import { readVariable } from './variables.js';

const characters = (text: string): string => text.replace(/[\\\]^[-]/g, '\\$&');

/** For a value that is empty when its input is. */
const becomes = ({ found }: Sample, value: Value, type: SampleType = 'string'): Sample => ({ type, value, found });
const by =
  (conversion: Conversion): Converter =>
  (input) =>
    becomes(input, convert(input.value, conversion));
const keeping = (input: Sample, source: string): Sample => becomes(input, capture(input.value, regex(source), 1));

/** A change of case leaves the occurrences as they are, so an ACL can still try each. */
function recased(kind: 'lower' | 'upper'): Converter {
  return (input, args, scope) => {
    const sample = by({ kind })(input, args, scope);
    if (!input.occurrences) return sample;
    const foreign = kind === 'lower' ? /[A-Z]/ : /[a-z]/;
    return {
      ...sample,
      ask(match) {
        if (match.kind === 'regex') return test(sample.value, match);
        if (!('texts' in match)) return ask(input, match);
        const texts = match.texts.filter((text) => match.ignoreCase || !foreign.test(text));
        return ask(input, { ...match, texts, ignoreCase: true });
      },
    };
  };
}

function piece(name: 'field' | 'word'): Converter {
  return (input, [position, written, count = '1']) => {
    const [index, pieces, delimiters] = [
      integer(position, -500, 500),
      integer(count, 0, 500),
      required(written, 'delimiters'),
    ];
    if (index === 0 || (index < 0 && pieces !== 1)) fail(SAMPLES.arguments(name));
    const [gap, text] = [`[${characters(delimiters)}]`, `[^${characters(delimiters)}]`];
    const [step, next] =
      name === 'word' ? [`${gap}*${text}+${gap}`, `${gap}+${text}+`] : [`${text}*${gap}`, `${gap}${text}*`];
    const before = `^(?:${step}){${Math.abs(index) - 1}}`;
    const run = `${before}${name === 'word' ? `${gap}*` : ''}(${pieces ? `${text}*(?:${next}){0,${pieces - 1}}` : '.*'})`;
    const value =
      pieces === 1
        ? convert(input.value, { kind: 'field', index, delimiters, skipEmpty: name === 'word' })
        : capture(input.value, regex(run), 1);
    // A word that is not there is empty; a field that is not there is missing.
    if (name === 'word') return { type: 'string', value, found: input.found };
    return { type: 'string', value, found: Math.abs(index) > 1 ? matches(input.value, regex(before)) : input.found };
  };
}

const regsub: Converter = (input, [source, replacement = '', flags = '']) => {
  const pattern = plainRegex(readRegex(required(source, 'a regex'), flags.includes('i')));
  const conversion = {
    kind: 'substitute',
    regex: pattern,
    template: readTemplate(replacement),
    all: flags.includes('g'),
  } as const;
  const value = convert(input.value, conversion);
  const fromNothing = convert(EMPTY, conversion);
  return becomes(input, fromNothing.kind === 'literal' && fromNothing.text ? choice(input.found, value, EMPTY) : value);
};

const BAD_ESCAPE = regex('%(?:.?$|[^\\dA-Fa-f]|.[^\\dA-Fa-f])');

/** A plus sign is a space in a form, and after a question mark. A broken escape leaves no sample. */
const urlDecode: Converter = (input, [inForm]) => {
  const { value } = input;
  const spaced = (text: Value): Value => replaceAll(text, '\\+', ' ');
  const hasNoQuery = value.kind === 'pair' || isPart(value, 'path');
  const halves = regex('^([^?]*)(.*)');
  const text =
    inForm === '1'
      ? spaced(value)
      : hasNoQuery
        ? value
        : concat(capture(value, halves, 1), spaced(capture(value, halves, 2)));
  return onlyIf(not(matches(value, BAD_ESCAPE)), becomes(input, convert(text, { kind: 'urlDecode' })));
};

const json: Converter = (input, _, { config, line }) => {
  config.note(line, SAMPLES.partlyEscaped());
  return becomes(input, replaceAll(input.value, '(["/\\\\])', '\\', 1));
};

const append: Converter = (input, [start = '', name, end = ''], scope) =>
  onlyIf(input.found, always(concat(input.value, start, name ? readVariable([name], scope).value : '', end)));

const bytes: Converter = (input, [offset, length]) =>
  length === undefined
    ? becomes(input, convert(input.value, { kind: 'dropPrefix', length: integer(offset) }))
    : keeping(input, `^.{${integer(offset, 0, 1000)}}(.{0,${integer(length, 0, 1000)}})`);

const ipmask: Converter = (given, [mask = '', mask6], { config, line }) => {
  const input = asAddress(given);
  const octets =
    ['8 255.0.0.0', '16 255.255.0.0', '24 255.255.255.0', '32 255.255.255.255'].findIndex((forms) =>
      forms.split(' ').includes(mask),
    ) + 1;
  if (!octets) fail(SAMPLES.arguments('ipmask'));
  if (mask6 !== '128') config.note(line, SAMPLES.unmaskedV6());
  const kept = regex(`^(\\d+(?:\\.\\d+){${octets - 1}})\\.[\\d.]+$`);
  const template = [1, '.0'.repeat(4 - octets)];
  const value =
    octets === 4 ? input.value : convert(input.value, { kind: 'substitute', regex: kept, template, all: false });
  return becomes(input, value, 'address');
};

function formatTime(input: Sample, format: string, utc: boolean, offset: string | undefined): Sample {
  if (input.value.kind !== 'time') fail(SAMPLES.arguments('date'));
  const offsetSeconds = input.value.offsetSeconds + (offset ? integer(offset, -(2 ** 31)) : 0);
  return always({ kind: 'time', format, utc, offsetSeconds });
}

/** Envoy does no sums, so only constants are worked out. A limit less a load, or the reverse, stays a measure of load. */
function arithmetic(name: string, operate: (left: number, right: number) => number): Converter {
  return (input, [operand = ''], scope) => {
    const right = /^-?\d+$/.test(operand) ? always(literal(operand)) : readVariable([operand], scope);
    if (input.value.kind === 'literal' && right.value.kind === 'literal')
      return {
        ...input,
        type: 'integer',
        value: literal(String(Math.trunc(operate(Number(input.value.text), Number(right.value.text))))),
      };
    if (name !== 'sub' || (!input.idle && !right.idle)) fail(SAMPLES.converter(name));
    // Whether the limit or the load comes first, what is left says that there is room.
    return { ...always(literal(input.idle ? '-1' : '1'), 'integer'), idle: true };
  };
}

const CONVERTERS: Readonly<Record<string, Converter>> = {
  lower: recased('lower'),
  upper: recased('upper'),
  length: (input) => onlyIf(input.found, always(convert(input.value, { kind: 'length' }), 'integer')),
  base64: by({ kind: 'base64' }),
  url_dec: urlDecode,
  url_enc: by({ kind: 'urlEncode' }),
  field: piece('field'),
  word: piece('word'),
  regsub,
  concat: append,
  bytes,
  ltrim: (input, [set]) => keeping(input, `^[${characters(required(set, 'characters'))}]*(.*)`),
  rtrim: (input, [set]) => keeping(input, `^(.*?)[${characters(required(set, 'characters'))}]*$`),
  host_only: (input) => becomes(input, convert(keeping(input, '^(.*?)(?::\\d*)?$').value, { kind: 'lower' })),
  port_only: (input) => {
    const port = regex(':(\\d+)$');
    return onlyIf(
      input.found,
      always(choice(matches(input.value, port), capture(input.value, port, 1), literal('0')), 'integer'),
    );
  },
  bool: (input) => onlyIf(input.found, flag(isTrue(input))),
  not: (input) => onlyIf(input.found, flag(not(isTrue(input)))),
  iif: (input, [yes = '', no = '']) => onlyIf(input.found, always(choice(isTrue(input), literal(yes), literal(no)))),
  ipmask,
  json,
  http_date: (input, [offset]) => formatTime(input, '%a, %d %b %Y %H:%M:%S GMT', true, offset),
  utime: (input, [format, offset]) => formatTime(input, required(format, 'a format'), true, offset),
  ltime: (input, [format, offset]) => formatTime(input, required(format, 'a format'), false, offset),
  add: arithmetic('add', (left, right) => left + right),
  sub: arithmetic('sub', (left, right) => left - right),
  mul: arithmetic('mul', (left, right) => left * right),
  debug: (input) => input,
};

export function converterNamed(name: string): Converter | undefined {
  if (name.startsWith('table_')) return () => tableCounter(name);
  return rowOf(CONVERTERS, name) ?? mapConverter(name);
}
