// The 1.x keywords, which match a regex against the request line and each header line.
import type { Condition, Value } from '../../model/expression.js';
import { ALWAYS, and } from '../../model/logic.js';
import type { Pattern } from '../../model/pcre/translate.js';
import type { Program } from '../../model/program.js';
import type { HeaderEdit, ResponseAction } from '../../model/rule.js';
import { branch, editHeader } from '../../model/statements.js';
import { present } from '../../model/tests.js';
import { concat, convert, header, literal, part } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { plainRegex, readRegex, readTemplate } from '../expression/patterns.js';
import { change, current, currentTarget } from '../expression/state.js';
import { each } from '../keyword.js';
import { fail } from '../problem.js';
import { headerName, required } from '../syntax/arguments.js';
import { action, guard, type Actions, type Call, type RequestAction, type ResponseRule } from './action.js';
import { deny, replaceWith, tarpit } from './answers.js';
import { errorPage } from './error-pages.js';
import { replaced } from './headers.js';
import { setTarget } from './rewrites.js';

const ignoresCase = ({ line }: Call): boolean => /^r(eq|sp)i/.test(line.key);
const sourceOf = (call: Call): string => required(call.args[0], 'a regex').replaceAll('\\ ', ' ');

/** A regex that names one header, as a regex over that header's value. */
interface HeaderRegex {
  readonly name: string;
  readonly pattern: Pattern;
  /** The name stood in a group, so the value's groups are one lower. */
  readonly group?: string;
}

function headerRegex(call: Call): HeaderRegex | undefined {
  const [, open, written = '', colon, rest = ''] =
    /^\^?(\(?)((?:[\w-]|\\-)+)(\\?:|(?=\.\*$|$))(.*)$/s.exec(sourceOf(call)) ?? [];
  if (
    open === undefined ||
    (!colon && open) ||
    /^(GET|POST|HEAD|PUT|DELETE|TRACE|OPTIONS|CONNECT|PATCH|HTTP)$/i.test(written)
  )
    return undefined;
  const name = written.replaceAll('\\', '');
  if (!colon) call.config.note(call.line, RULES.headerPrefix(name));
  // The usual single space after the colon is taken for granted.
  const closes = open ? /^(?: |\\s)?[*+?]?\)/.exec(rest)?.[0] : undefined;
  const value = rest.slice(closes?.length).replace(/^(?: |\\s|\[ (?:\\t|\t)?\])[*+?]?/, '');
  const source = `^${open && !closes ? '(' : ''}${value}`;
  const group = open ? `${name}:${closes === ')' ? '' : ' '}` : undefined;
  const pattern = readRegex(closes ? `^()${value}` : source, ignoresCase(call));
  return { name: headerName(name), pattern, group };
}

/** The new header line, as a name and the template of its value. */
function headerReplacement(call: Call, { group }: HeaderRegex): { name: string; template: (string | number)[] } {
  const written = required(call.args[1], 'a replacement');
  const text = group && written.startsWith('\\1') ? group + written : written;
  const [, name, value = ''] = /^([\w-]+):\s*(.*)$/s.exec(text) ?? fail(RULES.legacyRegex());
  return { name: headerName(name), template: [...readTemplate(value.replace(/^(\\1) +/, '$1'))] };
}

const requestHeader = (name: string): Value => header(name, 'edited', 'all');
const hits = ({ name, pattern }: HeaderRegex, side: 'edited' | 'response'): Condition => {
  const lines = header(name, side, 'all');
  return and(present(lines), pattern.test(lines));
};

function requestLine({ config }: Call): Value {
  return concat(current(config, 'method'), ' ', currentTarget(config), ' ', part('protocol'));
}

const ANY_METHOD = /^\^?(\(?)(?:\[\^ :?\]|\[\^: \]|\[\^ (?:\\t|\t)\]|\\S|\\w|\[A-Z\]|\.)[*+](\)?) /;

/** Header lines do not have this shape, so only the request line can match. */
function requestLineRegex(call: Call): Pattern {
  const source = sourceOf(call);
  if (!ANY_METHOD.test(source) && !/^\^\(?(\?:)?[A-Z|]{3,}\)?( |\\s|$|\.\*)/.test(source)) fail(RULES.legacyRegex());
  return readRegex(source, ignoresCase(call));
}

function matchesRequest(call: Call): Condition {
  const named = headerRegex(call);
  return named ? hits(named, 'edited') : requestLineRegex(call).test(requestLine(call));
}

/** The usual rewrite keeps the method, and whatever follows the part of the path that it is about. */
function rewritePath(call: Call): Program | undefined {
  const [source, replacement = ''] = [sourceOf(call), call.args[1]];
  const [start, open] = ANY_METHOD.exec(source) ?? [];
  const body = source.slice(start?.length);
  const [, to, last] = /^\\1 ([^ ?]*)\\(\d)$/.exec(replacement) ?? [];
  const endsOpen = /^(\/(?:[\w/~%-]|\\[./-]|\[\/\]\??|\/\?|\([\w|/-]+\))*)\(\/?\.\*\)\$?$/.test(body);
  if (!open || to === undefined || !endsOpen) return undefined;
  const pattern = readRegex(`^()${body}`, ignoresCase(call));
  if (pattern.groupCount !== Number(last)) return undefined;
  const path = current(call.config, 'path');
  const value = replaced(path, pattern, [...readTemplate(to), Number(last)], call);
  return [branch(pattern.test(path), [change('path', value, call.origins)], [])];
}

function rewriteRequestLine(call: Call): Program {
  const [line, pattern] = [requestLine(call), requestLineRegex(call)];
  const replacement = required(call.args[1], 'a replacement');
  const next = replaced(line, pattern, readTemplate(replacement), call);
  const word = (index: number): Value => convert(next, { kind: 'field', index, delimiters: ' ', skipEmpty: true });
  const method = /^([A-Z]+) /.exec(replacement)?.[1];
  const steps = [...setTarget(word(2), call), ...(method ? [change('method', literal(method), call.origins)] : [])];
  return [branch(pattern.test(line), steps, [])];
}

function rewriteRequest(call: Call): Program {
  const named = headerRegex(call);
  if (!named) return rewritePath(call) ?? rewriteRequestLine(call);
  const { name, template } = headerReplacement(call, named);
  const value = replaced(requestHeader(named.name), named.pattern, template, call);
  const write = editHeader(name === named.name ? 'set' : 'add', name, call.origins, { value, keepEmpty: true });
  return [
    branch(
      hits(named, 'edited'),
      name === named.name ? [write] : [write, editHeader('remove', named.name, call.origins)],
      [],
    ),
  ];
}

function addLine({ args, origins }: Call): HeaderEdit[] {
  const [, name, value = ''] = /^([^:]*):\s*(.*)$/s.exec(required(args[0], 'a header line')) ?? [undefined, args[0]];
  return [editHeader('add', headerName(name), origins, { value: literal(value), keepEmpty: true })];
}

const needHeader = (call: Call): HeaderRegex => headerRegex(call) ?? fail(RULES.legacyRegex());

function deleteRequestLine(call: Call): Program {
  const named = needHeader(call);
  const matchesAll = named.pattern.test(requestHeader(named.name)) === ALWAYS;
  return [editHeader('remove', named.name, call.origins, { when: matchesAll ? ALWAYS : hits(named, 'edited') })];
}

function editResponse(call: Call, isDeletion: boolean): ResponseAction[] {
  const named = needHeader(call);
  const { origins } = call;
  if (isDeletion && named.pattern.test(header(named.name, 'response')) === ALWAYS)
    return [editHeader('remove', named.name, origins)];
  const next = isDeletion ? undefined : headerReplacement(call, named);
  if (next && next.name !== named.name) fail(RULES.legacyRegex());
  const to = next?.template.map((piece) => (typeof piece === 'number' ? piece : literal(piece))) ?? 'remove';
  return [
    {
      kind: 'rewriteHeader',
      name: named.name,
      unit: 'line',
      rewrites: [{ regex: plainRegex(named.pattern), to }],
      when: ALWAYS,
      origins,
    },
  ];
}

const refusing = (refuse: (call: Call) => Program): RequestAction =>
  guard((call) => [branch(matchesRequest(call), refuse({ ...call, args: [] }), [])], { arity: 1 });

export const LEGACY_FILTERS: Actions<RequestAction> = {
  ...each('reqrep, reqirep', guard(rewriteRequest, { arity: 2 })),
  ...each('reqdel, reqidel', guard(deleteRequestLine, { arity: 1 })),
  ...each(
    'reqdeny, reqideny',
    refusing((call) => deny(call)),
  ),
  ...each('reqtarpit, reqitarpit', refusing(tarpit)),
  ...each<RequestAction>(
    'reqallow, reqiallow, reqpass, reqipass',
    action<Program>(() => fail(RULES.legacyAllow()), { finding: RULES.legacyAllow() }),
  ),
  ...each<RequestAction>(
    'reqsetbe, reqisetbe',
    guard<Program>(() => fail(RULES.legacySwitch()), { finding: RULES.legacySwitch() }),
  ),
};

export const LEGACY_BLOCK: Actions<RequestAction> = { block: guard((call) => deny(call)) };
export const LEGACY_REQUEST_ADD: Actions<RequestAction> = { reqadd: action(addLine, { arity: 1 }) };
export const LEGACY_RESPONSE_ADD: Actions<ResponseRule> = { rspadd: action(addLine, { arity: 1 }) };

export const LEGACY_RESPONSE_FILTERS: Actions<ResponseRule> = {
  ...each(
    'rsprep, rspirep',
    action((call) => editResponse(call, false), { arity: 2 }),
  ),
  ...each(
    'rspdel, rspidel',
    action((call) => editResponse(call, true), { arity: 1 }),
  ),
  ...each(
    'rspdeny, rspideny',
    guard((call) => replaceWith(errorPage(call, 502).response, call.origins, hits(needHeader(call), 'response')), {
      arity: 1,
    }),
  ),
};
