// `redirect`, as a keyword of its own and as an action.
import type { Condition, Value } from '../../model/expression.js';
import { ALWAYS, not } from '../../model/logic.js';
import type { Respond } from '../../model/rule.js';
import { equals, test, textMatch } from '../../model/tests.js';
import { choice, concat, convert, EMPTY, header, literal, piecesOf } from '../../model/values.js';
import { readFormat } from '../expression/format.js';
import { current } from '../expression/state.js';
import { oneOf, Options, required } from '../syntax/arguments.js';
import type { Call } from './action.js';

const OPTIONS = {
  location: 1,
  prefix: 1,
  scheme: 1,
  code: 1,
  'set-cookie': 1,
  'set-cookie-fmt': 1,
  'clear-cookie': 1,
  'drop-query': 0,
  'keep-query': 0,
  'append-slash': 0,
  'ignore-empty': 0,
};

export interface Redirect {
  readonly response: Respond;
  /** With `ignore-empty`, an empty location is no redirect. */
  readonly applies: Condition;
}

function keptTarget(options: Options, { config }: Call): Value {
  const target = concat(current(config, 'path'), options.has('drop-query') ? EMPTY : current(config, 'querySuffix'));
  if (!options.has('append-slash')) return target;
  return concat(target, choice(test(target, textMatch('suffix', '/')), EMPTY, literal('/')));
}

function withQuery(location: Value, { config }: Call): Value {
  const suffix = current(config, 'querySuffix');
  const hasOwn = piecesOf(location).some((piece) => piece.kind === 'literal' && piece.text.includes('?'));
  const added = hasOwn ? concat('&', convert(suffix, { kind: 'dropPrefix', length: 1 })) : suffix;
  return concat(location, choice(equals(suffix, '', '?'), EMPTY, added));
}

function cookieOf(options: Options, call: Call): Value | undefined {
  const option = options.last('set-cookie', 'set-cookie-fmt', 'clear-cookie');
  const [text = ''] = option?.values ?? [];
  if (option?.name === 'set-cookie-fmt') return concat(readFormat(text, call), '; path=/;');
  return option && literal(`${text}; path=/;${option.name === 'clear-cookie' ? ' Max-Age=0;' : ''}`);
}

/** The keyword takes its words as they are; the actions read them as formats. */
export function readRedirect(call: Call, words: 'literal' | 'format'): Redirect {
  const options = Options.read(call.args, OPTIONS);
  const { name: kind, values: [written] = [] } = options.last('location', 'prefix', 'scheme') ?? {};
  const text = required(written, '"location", "prefix" or "scheme"');
  const given = words === 'format' ? readFormat(text, call) : literal(text);
  const start = kind === 'scheme' ? concat(given, '://', header('host', 'edited')) : text === '/' ? EMPTY : given;
  const fixed = options.has('keep-query') ? withQuery(given, call) : given;
  const status = Number(oneOf(options.value('code') ?? '302', '301', '302', '303', '307', '308'));
  const cookie = cookieOf(options, call);
  const headers: Respond['headers'] = [
    ['location', kind === 'location' ? fixed : concat(start, keptTarget(options, call))],
    ...(status === 301 || status === 308 ? [] : [['cache-control', literal('no-cache')] as const]),
    ...(cookie ? [['set-cookie', cookie] as const] : []),
  ];
  return {
    response: { kind: 'respond', status, headers },
    applies: options.has('ignore-empty') ? not(equals(given, '')) : ALWAYS,
  };
}
