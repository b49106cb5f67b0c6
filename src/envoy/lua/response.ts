// The script that runs a rule's response steps.
import type { Condition, Value } from '../../model/expression.js';
import { isAlways } from '../../model/logic.js';
import { expressionsOf, leavesOfStep, mapResponseStep } from '../../model/map-rule.js';
import type { HeaderEdit, HeaderRewrite, Respond, ResponseStep } from '../../model/rule.js';
import { matches } from '../../model/tests.js';
import { capture, choice, concat, EMPTY, isNeverEmpty, literal, variable } from '../../model/values.js';
import { isCondition, leavesOf, readsResponse, type Expression } from '../../model/walk.js';
import { Compiler, type Surroundings } from './compiler.js';
import { HANDLE, Script } from './script.js';
import { block, compare, lambda, name, quoted, shortBlock, table, type Code } from './syntax.js';

const TEXT = variable('text');
const FROM_UPSTREAM = 'from_upstream';

/** Has a node worked out while the request is at hand, and gives its key in the metadata. */
export type Keep = (node: Expression) => string;

/** Something that Lua cannot ask Envoy for. The route puts it in a header, which the script takes out again. */
interface Mark {
  readonly local: string;
  readonly header: string;
  readonly value: Value;
}

function markOf(leaf: Expression): Mark | undefined {
  const mark = (word: string, value: Value): Mark => {
    const local = word.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    return { local, header: `x-mark-${local.replaceAll('_', '-')}`, value };
  };
  if (leaf.kind === 'fromUpstream') return mark(FROM_UPSTREAM, choice(leaf, literal('1'), EMPTY));
  if (leaf.kind === 'measure') return mark(`${leaf.measure}${leaf.inSeconds ? 'InSeconds' : ''}`, leaf);
  return leaf.kind === 'part' && leaf.part === 'upstreamAddress' ? mark(leaf.part, leaf) : undefined;
}

export function marksFor(steps: readonly ResponseStep[]): Mark[] {
  const leaves = steps.flatMap((step): Expression[] => [
    ...(step.on === 'upstream' ? [{ kind: 'fromUpstream' } as const] : []),
    ...leavesOfStep(step),
  ]);
  return [...new Map(leaves.flatMap((leaf) => markOf(leaf) ?? []).map((mark) => [mark.local, mark])).values()];
}

/** A response script cannot see the request's headers, so it reads what was kept of them. */
function afterRequest(surroundings: Surroundings, keep: Keep): Surroundings {
  const isLate = (leaf: Expression): boolean =>
    leaf.kind === 'time' || leaf.kind === 'variable' || (leaf.kind === 'header' && leaf.of === 'answer');
  return {
    ...surroundings,
    read(node, script) {
      if (node.kind === 'variable') return name(node.name);
      const mark = markOf(node);
      if (mark) return name(mark.local);
      if (node.kind === 'constant' || readsResponse(node) || leavesOf(node).some(isLate)) return undefined;
      const kept = script.call('saved', HANDLE, quoted(keep(node)));
      return isCondition(node) ? compare(kept, '==', quoted('1')) : kept;
    },
  };
}

function editHeader({ action, name: key, value, keepEmpty }: HeaderEdit, compiler: Compiler): string {
  if (action === 'remove') return `handle:headers():remove(${quoted(key).text})`;
  const given = [quoted(key), compiler.oneLine(value)];
  if (!keepEmpty && !isNeverEmpty(value))
    return compiler.script.call(action === 'set' ? 'put' : 'append', HANDLE, ...given).text;
  return `handle:headers():${action === 'set' ? 'replace' : 'add'}(${given.map(({ text }) => text).join(', ')})`;
}

function rewriteHeader(
  { name: key, unit, rewrites }: HeaderRewrite,
  script: Script,
  surroundings: Surroundings,
): string {
  const cases = rewrites.map(({ regex, to }): [Condition, Value | undefined] => [
    matches(TEXT, regex),
    to === 'remove'
      ? undefined
      : concat(...to.map((piece) => (typeof piece === 'number' ? capture(TEXT, regex, piece) : piece))),
  ]);
  const compiler = new Compiler(
    script,
    surroundings,
    cases.flat().filter((node) => node !== undefined),
  );
  const statements = cases.map(([when, result]) =>
    shortBlock(`if ${compiler.compile(when).text} then`, [`return ${result ? compiler.oneLine(result).text : 'nil'}`]),
  );
  const change = name(block('function(text)', [...compiler.locals, ...statements, 'return text']));
  const eachLine = unit === 'line' ? change : lambda('line', script.call('each_item', name('line'), change));
  return script.call('rewrite_lines', HANDLE, quoted(key), eachLine).text;
}

function replace({ status, headers, body = EMPTY, bodyFile }: Respond, compiler: Compiler): string {
  const { script } = compiler;
  const lines = headers
    .filter(([key]) => key !== 'content-length')
    .map(([key, value]) => table([quoted(key).text, compiler.oneLine(value).text]));
  const content: Code = bodyFile ? script.call('read_file', quoted(bodyFile)) : compiler.compile(body);
  return script.call('replace_response', HANDLE, quoted(String(status)), name(table(lines)), content).text;
}

function actionOf(step: ResponseStep, compiler: Compiler, surroundings: Surroundings, marked: boolean): string[] {
  switch (step.kind) {
    case 'header':
      return [editHeader(step, compiler)];
    case 'rewriteHeader':
      return [rewriteHeader(step, compiler.script, surroundings)];
    case 'status':
      return [`handle:headers():replace(":status", "${step.status}")`];
    case 'replace':
      return [replace(step.response, compiler), ...(marked ? [`${FROM_UPSTREAM} = false`] : [])];
    case 'assign':
      return [];
  }
}

/** Each step has locals of its own, because the one before may have changed what they read. */
function statementsOf(step: ResponseStep, script: Script, surroundings: Surroundings, marked: boolean): string[] {
  const compiler = new Compiler(
    script,
    surroundings,
    expressionsOf((look) => mapResponseStep(step, look)),
  );
  const when = compiler.compile(step.when);
  const action = actionOf(step, compiler, surroundings, marked);
  const statements = isAlways(step.when) ? action : [shortBlock(`if ${when.text} then`, action)];
  return compiler.locals.length ? [block('do', [...compiler.locals, ...statements])] : statements;
}

export function editResponseScript(steps: readonly ResponseStep[], surroundings: Surroundings, keep: Keep): string {
  const script = new Script();
  const [late, marks] = [afterRequest(surroundings, keep), marksFor(steps)];
  const marked = marks.some(({ local }) => local === FROM_UPSTREAM);
  const statements = marks.map(({ local, header }) => {
    const taken = script.call('take', HANDLE, quoted(header));
    return `local ${local} = ${(local === FROM_UPSTREAM ? compare(taken, '==', quoted('1')) : taken).text}`;
  });
  let upstream: string[] = [];
  steps.forEach((step, at) => {
    (step.on === 'upstream' ? upstream : statements).push(...statementsOf(step, script, late, marked));
    if (!upstream.length || (step.kind !== 'replace' && steps[at + 1]?.on === 'upstream')) return;
    statements.push(block(`if ${FROM_UPSTREAM} then`, upstream));
    upstream = [];
  });
  if (!steps.some(({ kind }) => kind === 'replace'))
    return script.write(block('function envoy_on_response(handle)', statements));
  return script.write(
    block('local function edit(handle)', statements),
    '-- After an error, Envoy would send the response that was to be withheld.\n' +
      block('function envoy_on_response(handle)', [
        'if not pcall(edit, handle) then replace_response(handle, "500", {}, "") end',
      ]),
  );
}
