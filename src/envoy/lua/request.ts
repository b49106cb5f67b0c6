// Scripts that run for one route, on the request.
import type { Condition, HeaderValue, Value } from '../../model/expression.js';
import { isAlways, isNever } from '../../model/logic.js';
import { expressionsOf, mapStep } from '../../model/map-rule.js';
import type { Ask, HeaderEdit } from '../../model/rule.js';
import { concat, header, isNeverEmpty, literal, part } from '../../model/values.js';
import { answerKey } from '../expression/leaves.js';
import { Compiler, type Surroundings } from './compiler.js';
import { HANDLE, Script } from './script.js';
import { block, constant, luaString, name, orEmpty, quoted, shortBlock, type Code } from './syntax.js';

export interface RequestEdits {
  readonly target?: Value;
  readonly method?: Value;
}

export const DEFAULT_TIMEOUT_MS = 60_000;
const [HEADERS, ANSWER] = [name('headers'), name('answer')];

function guardedScript(script: Script, work: string, statements: readonly string[]): string {
  const run = script.call('must', name(work), HANDLE).text;
  return script.write(
    block(`local function ${work}(handle)`, statements),
    block('function envoy_on_request(handle)', [run]),
  );
}

function replacements({ target, method }: RequestEdits, compiler: Compiler): string[] {
  return Object.entries({ ':path': target, ':method': method }).flatMap(([key, value]) =>
    value ? `handle:headers():replace(${luaString(key)}, ${compiler.oneLine(value).text})` : [],
  );
}

export function editRequestScript({ target, method }: RequestEdits, surroundings: Surroundings): string {
  const script = new Script();
  // The new method may be read from the old target, and the other way round: a value listed twice becomes a local.
  const compiler = new Compiler(
    script,
    surroundings,
    [target, method, target && method].filter((one) => one !== undefined),
  );
  const statements = replacements({ target, method }, compiler);
  return script.write(block('function envoy_on_request(handle)', [...compiler.locals, ...statements]));
}

export interface FileEdits extends RequestEdits {
  /** The requests to refuse as not found, before the file server sees them. */
  readonly missing: Condition;
}

/** `target` is the file's path without a query. It and `method` are left out where the request's own will do. */
export function serveFileScript({ target: path, method, missing }: FileEdits, surroundings: Surroundings): string {
  const script = new Script();
  const target = path && concat(path, part('querySuffix'));
  const compiler = new Compiler(
    script,
    surroundings,
    [missing, target, method].filter((one) => one !== undefined),
  );
  const refusal = 'handle:respond({ [":status"] = "404" })';
  const statements = [
    ...(isNever(missing) ? [] : [shortBlock(`if ${compiler.compile(missing).text} then`, [refusal])]),
    ...replacements({ target, method }, compiler),
  ];
  if (!path || path.kind === 'literal')
    return script.write(block('function envoy_on_request(handle)', [...compiler.locals, ...statements]));
  return guardedScript(script, 'choose_file', [...compiler.locals, ...statements]);
}

function editStatement(edit: HeaderEdit, compiler: Compiler): string {
  const { script } = compiler;
  const place = `headers[${luaString(edit.name === 'host' ? ':authority' : edit.name)}]`;
  const value = compiler.oneLine(edit.value);
  const isSent = edit.keepEmpty || isNeverEmpty(edit.value) || edit.name === 'host';
  const statement =
    edit.action === 'add'
      ? script.call('add_line', HEADERS, quoted(edit.name), value).text
      : `${place} = ${edit.action === 'remove' || value.text === '""' ? 'nil' : (isSent ? value : script.call('unless_empty', value)).text}`;
  return isAlways(edit.when) ? statement : shortBlock(`if ${compiler.compile(edit.when).text} then`, [statement]);
}

export interface Question {
  readonly step: Ask;
  readonly cluster: string;
}

/** `kept` are the headers of the answer that later steps read. */
export function askScript(
  questions: readonly Question[],
  kept: readonly HeaderValue[],
  surroundings: Surroundings,
): string {
  const script = new Script();
  const statements = questions.flatMap(({ step, cluster }) => {
    const { method = literal('GET'), target, headers, onlyOwnHeaders, timeoutMs = DEFAULT_TIMEOUT_MS } = step.request;
    const compiler = new Compiler(
      script,
      surroundings,
      expressionsOf((look) => mapStep(step, look)),
    );
    const start = onlyOwnHeaders
      ? `{ [":authority"] = ${compiler.compile(header('host')).text} }`
      : script.call('request_headers', HANDLE).text;
    const answered = (wanted: HeaderValue): Code =>
      orEmpty(
        script.call(wanted.lines === 'all' ? 'joined_lines' : 'first_line', name(`answer[${luaString(wanted.name)}]`)),
      );
    const asking = [
      `local headers = ${start}`,
      `headers[":method"], headers[":path"] = ${compiler.oneLine(method).text}, ${compiler.oneLine(target).text}`,
      ...headers.map((edit) => editStatement(edit, compiler)),
      `local answer = ${script.call('ask', HANDLE, quoted(cluster), HEADERS, constant(timeoutMs)).text}`,
      ...kept.map((wanted) => script.call('save', HANDLE, quoted(answerKey(wanted)), answered(wanted)).text),
      script.call('obey', HANDLE, ANSWER).text,
    ];
    const whole = isAlways(step.when) ? asking : [block(`if ${compiler.compile(step.when).text} then`, asking)];
    return [...compiler.locals, ...whole];
  });
  return guardedScript(script, 'check', statements);
}
