// Tests, captures and substitutions by regex: as Lua patterns where that is exact, and else as steps for `search`.
import type { Regex, Template } from '../../model/expression.js';
import { bytePattern, capturePattern, groupPatterns, testPatterns } from './patterns.js';
import { regexTree, type Branches, type RegexNode, type Subject } from './regex-tree.js';
import type { Script } from './script.js';
import { constant, Inexpressible, join, luaString, method, name, quoted, table, type Code } from './syntax.js';

const MOST_STEPS = 20_000;

/** See `search` in the library. Jumps count from 1. */
type Step = string | true | number | number[];

const bytes = (pattern: string): Buffer => Buffer.from(pattern, 'latin1');

function stepsOf(tree: Branches): Step[] {
  const steps: Step[] = [];
  /** Patterns before this place cannot be extended, because a jump leads to it. */
  let sealed = 0;
  const here = (): number => (sealed = steps.length) + 1;

  function jump(...targets: number[]): number[] {
    steps.push(targets);
    return targets;
  }

  function match(pattern: string): void {
    const last = steps.at(-1);
    if (steps.length > sealed && typeof last === 'string' && !/[^%]\$$|%%\$$/.test(last))
      steps[steps.length - 1] = last + pattern;
    else steps.push(`^${pattern}`);
  }

  function either(choices: readonly (() => void)[]): void {
    const exits = choices.slice(0, -1).map((choice) => {
      const fork = jump(here() + 1);
      choice();
      const exit = jump();
      fork.push(here());
      return exit;
    });
    choices.at(-1)?.();
    for (const exit of exits) exit.push(here());
  }

  function repeat({ node, min, max, lazy }: Extract<RegexNode, { kind: 'repeat' }>): void {
    const leave = (fork: number[]): unknown => (lazy ? fork.unshift(here()) : fork.push(here()));
    for (let count = max === Infinity ? 1 : 0; count < min; count++) emit(node);
    const forks: number[][] = [];
    if (max === Infinity) {
      if (!min) forks.push(jump(here() + 1));
      const start = here();
      emit(node);
      forks.push(jump(start));
    } else {
      for (let count = min; count < max; count++) {
        forks.push(jump(here() + 1));
        emit(node);
      }
    }
    forks.forEach(leave);
  }

  const branches = (all: Branches): void => either(all.map((nodes) => () => nodes.forEach(emit)));

  function emit(node: RegexNode): void {
    if (steps.length > MOST_STEPS) throw new Inexpressible();
    if (node.kind === 'byte') match(bytePattern(node.of));
    else if (node.kind === 'repeat') repeat(node);
    else if (node.kind === 'group') {
      if (node.number) steps.push(2 * node.number - 1);
      branches(node.branches);
      if (node.number) steps.push(2 * node.number);
    } else if (node.kind === 'wordEdge') either([() => match('%f[%w_]'), () => match('%f[^%w_]')]);
    else if (node.kind === 'end') match('$');
    else steps.push(true);
  }

  branches(tree);
  return steps;
}

function compiled(regex: Regex, tree: Branches, script: Script): Code {
  const steps = stepsOf(tree).map((step) =>
    typeof step === 'string' ? luaString(bytes(step)) : Array.isArray(step) ? `{ ${step.join(', ')} }` : String(step),
  );
  return script.constant('regex', table(steps), `${regex.ignoreCase ? '(?i)' : ''}${regex.source}`);
}

export function regexTest(text: Code, regex: Regex, subject: Subject, script: Script): Code {
  const lowered = regex.ignoreCase && !/\(\?\w*-/.test(regex.source);
  const tree = regexTree(regex, { ...subject, lowered });
  const input = lowered ? method(text, 'lower') : text;
  const patterns = testPatterns(tree)?.map((pattern) => quoted(bytes(pattern)));
  if (!patterns) return script.call('search', input, compiled(regex, tree, script));
  if (patterns.length === 1 || (patterns.length === 2 && /^\w+$/.test(input.text)))
    return join(
      'or',
      patterns.map((pattern) => method(input, 'find', pattern)),
    );
  const list = script.constant('patterns', table(patterns.map((pattern) => pattern.text)));
  return script.call('which', name('string.find'), input, list);
}

export function regexGroup(text: Code, regex: Regex, group: number, subject: Subject, script: Script): Code {
  const tree = regexTree(regex, subject);
  const patterns = groupPatterns(tree, group);
  if (!patterns) return script.call('group', text, compiled(regex, tree, script), constant(group));
  const tries = patterns
    .slice(0, patterns.findLastIndex(({ captures }) => captures) + 1)
    .map(({ pattern, captures }) => {
      const found = method(text, 'match', quoted(bytes(pattern)));
      return captures ? found : join('and', [found, quoted('')]);
    });
  return join('or', [...tries, quoted('')]);
}

export function regexSubstitution(
  text: Code,
  { regex, template, all }: { regex: Regex; template: Template; all: boolean },
  subject: Subject,
  script: Script,
): Code {
  const tree = regexTree(regex, subject);
  const numbers = template.filter((piece) => typeof piece === 'number');
  const groups = [...new Set(numbers.filter(Boolean))].sort((a, b) => a - b);
  const pattern = capturePattern(tree, groups);
  if (pattern === undefined) {
    const pieces = table(template.map((piece) => (typeof piece === 'number' ? String(piece) : luaString(piece))));
    return script.call('substitute', text, compiled(regex, tree, script), name(pieces), constant(all));
  }
  const replacement = template
    .map((piece) => (typeof piece === 'number' ? `%${groups.indexOf(piece) + 1}` : piece.replaceAll('%', '%%')))
    .join('');
  return name(
    `(${method(text, 'gsub', quoted(bytes(pattern)), quoted(replacement), ...(all ? [] : [constant(1)])).text})`,
  );
}
