// Rules that set, add, delete and rewrite headers.
import type { HeaderValue, Value } from '../../model/expression.js';
import { ALWAYS, and } from '../../model/logic.js';
import type { Pattern } from '../../model/pcre/translate.js';
import type { Program } from '../../model/program.js';
import type { HeaderEdit, HeaderRewrite } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { present } from '../../model/tests.js';
import { matchesText } from '../../model/text.js';
import { concat, convert, header, piecesOf, unknown } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { readFormat } from '../expression/format.js';
import { matchesOf, plainRegex, readRegex, readTemplate } from '../expression/patterns.js';
import { fail, findingOf } from '../problem.js';
import { headerName, oneOf, required } from '../syntax/arguments.js';
import { action, guard, type Actions, type Call, type RequestAction, type ResponseRule } from './action.js';

function write(kind: 'set' | 'add'): (call: Call) => HeaderEdit[] {
  return (call) => {
    const [name, format, extra] = call.args;
    if (extra !== undefined) fail(SYNTAX.unexpected(extra));
    const value = readFormat(required(format, 'a value'), call);
    return [editHeader(kind, headerName(name), call.origins, { value, keepEmpty: true })];
  };
}

/** Envoy, or HTTP itself, cannot do without these. */
const ESSENTIAL = [
  ':path',
  ':method',
  ':authority',
  ':scheme',
  'host',
  'content-length',
  'transfer-encoding',
  'x-envoy-',
];

/** The words of the configuration that could be names of headers, and those that the proxy adds itself. */
function namesInUse({ config }: Call): string[] {
  return config.once(config, 'header names', () => {
    const named = config.sections.flatMap(({ lines }) =>
      lines.flatMap(({ key, args }) => [
        ...(/(set|add|replace)-(header|value)$/.test(key) ? args.slice(0, 1) : []),
        ...(args.some((word) => /cook\w*\(/.test(word)) ? ['cookie'] : []),
        ...(args.some((word) => word.includes('http_auth')) ? ['authorization'] : []),
        ...args.flatMap((word) => [...word.matchAll(/hdr\w*\(([\w-]+)/g)].map(([, name = '']) => name)),
      ]),
    );
    return [...new Set(['x-forwarded-proto', ...named.map((name) => name.toLowerCase())])];
  });
}

function removeByName({ args: [name, flag = '-m', method = 'str'], origins }: Call): HeaderEdit[] {
  oneOf(flag, '-m');
  return method === 'str' ? [editHeader('remove', headerName(name), origins)] : fail(RULES.headersByPattern());
}

/** The pattern applies to the request as it came. What other rules set or read is removed by name too, in its turn. */
function removeFromRequest(call: Call): Program {
  const {
    args: [pattern = '', flag, method = 'str'],
    origins,
  } = call;
  if (flag !== '-m' || method === 'str') return removeByName(call);
  const [match] = matchesOf(oneOf(method, 'beg', 'end', 'sub', 'reg'), [pattern], true);
  if (!match || ESSENTIAL.some((name) => matchesText(match, name))) fail(RULES.headersByPattern());
  const named = namesInUse(call).filter((name) => matchesText(match, name));
  return [
    ...named.map((name) => editHeader('remove', name, origins)),
    { kind: 'removeHeaders', match, when: ALWAYS, origins },
  ];
}

/** A format in which `\1` stands for a group. */
export function readReplacement(text: string | undefined, call: Call): (Value | number)[] {
  return piecesOf(readFormat(required(text, 'a replacement'), call)).flatMap((piece) =>
    piece.kind === 'literal'
      ? readTemplate(piece.text).map((one) => (typeof one === 'number' ? one : concat(one)))
      : [piece],
  );
}

/** The replacement stands for the whole input, and not only for what matched. */
export function replaced(input: Value, pattern: Pattern, to: readonly (Value | string | number)[], call: Call): Value {
  const group = (number: number): Value => pattern.group(input, number) ?? unknown(call.line.directive);
  return concat(...to.map((piece) => (typeof piece === 'number' ? group(piece) : piece)));
}

function rewriteRequestLine(call: Call, lines: HeaderValue): HeaderEdit {
  const pattern = readRegex(required(call.args[1], 'a regex'));
  if (lines.name !== 'host' && lines.name !== 'cookie') call.config.note(call.line, SAMPLES.joinedLines());
  const value = replaced(lines, pattern, readReplacement(call.args[2], call), call);
  return editHeader('set', lines.name, call.origins, {
    value,
    when: and(present(lines), pattern.test(lines)),
    keepEmpty: true,
  });
}

function rewriteRequestItems(call: Call, lines: HeaderValue): HeaderEdit {
  if (lines.name === 'host') return rewriteRequestLine(call, lines);
  const regex = plainRegex(readRegex(required(call.args[1], 'a regex')));
  const template = readReplacement(call.args[2], call).map((piece) =>
    typeof piece === 'number' ? piece : piece.kind === 'literal' ? piece.text : fail(RULES.computedItems()),
  );
  const value = convert(lines, { kind: 'rewriteItems', regex, template });
  return editHeader('set', lines.name, call.origins, { value, when: present(lines), keepEmpty: true });
}

/** If the rewrite cannot be carried over, the header is unknown from here on. */
function rewriteRequest(rewrite: (call: Call, lines: HeaderValue) => HeaderEdit): RequestAction {
  return guard(
    (call) => {
      const lines = header(headerName(call.args[0]), 'edited', 'all');
      try {
        return [rewrite(call, lines)];
      } catch (error) {
        call.config.note(call.line, findingOf(error));
        return [
          editHeader('set', lines.name, call.origins, { value: unknown(call.line.directive), when: present(lines) }),
        ];
      }
    },
    { arity: 3 },
  );
}

function rewriteResponse(unit: HeaderRewrite['unit']): ResponseRule {
  return action(
    (call) => {
      const [name, source, replacement] = call.args;
      const rewrites = [
        { regex: plainRegex(readRegex(required(source, 'a regex'))), to: readReplacement(replacement, call) },
      ];
      return [{ kind: 'rewriteHeader', name: headerName(name), unit, rewrites, when: ALWAYS, origins: call.origins }];
    },
    { arity: 3 },
  );
}

const EDITS = {
  'set-header': action(write('set'), { arity: 2 }),
  'add-header': action(write('add'), { arity: 2 }),
  'del-header': action(removeByName, { arity: 1 }),
};

export const REQUEST_HEADER_ACTIONS: Actions<RequestAction> = {
  ...EDITS,
  // The application may trust a header because the proxy deletes the client's.
  'del-header': guard(removeFromRequest, { arity: 1 }),
  'replace-header': rewriteRequest(rewriteRequestLine),
  'replace-value': rewriteRequest(rewriteRequestItems),
};

export const RESPONSE_HEADER_ACTIONS: Actions<ResponseRule> = {
  ...EDITS,
  'replace-header': rewriteResponse('line'),
  'replace-value': rewriteResponse('item'),
};
