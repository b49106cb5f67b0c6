// Changes to the rules around files, so that they need less of Envoy.
import type { Origins } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { Facts } from '../../model/facts.js';
import { keyOf, same } from '../../model/key.js';
import { allOf, conjuncts, isNever } from '../../model/logic.js';
import { rewriter, type Rewriter } from '../../model/rewrite.js';
import type { Outcome, Respond, Rule, Rules, ServeFile } from '../../model/rule.js';
import { withoutShadowed } from '../../model/shadowing.js';
import { concat, convert, isPart, literal, piecesOf, variable } from '../../model/values.js';
import { FILES } from '../../report/catalogue/files.js';
import type { Ledger } from '../../report/ledger.js';
import type { HttpContext } from './context.js';

/** As the file system spells it. */
export function fullPath({ root, path }: ServeFile): Value {
  return concat(root.replace(/\/$/, ''), convert(path, { kind: 'urlDecode' }));
}

/** The one file that the outcome sends, if it does not depend on the request. */
export function fixedFile(outcome: ServeFile): string | undefined {
  const path = fullPath(outcome);
  return path.kind === 'literal' ? path.text : undefined;
}

export function typeOfFile(name: string, { types, defaultType }: ServeFile): string {
  return types.get(/\.([^./]*)$/.exec(name)?.[1]?.toLowerCase() ?? '') ?? defaultType;
}

/** The file as a fixed answer: read for each response by Lua, or else once by Envoy. */
export function asAnswer(
  outcome: ServeFile,
  file: string,
  origins: Origins,
  { ledger, lowering, lua }: HttpContext,
): Respond {
  const [type, status] = [typeOfFile(file, outcome), outcome.errorPage?.status ?? 200];
  ledger.needsFile(file, 'content');
  if (lowering.options.lua) return { kind: 'respond', status, headers: [lua.pageFiles.headerFor(file, type)] };
  ledger.note(origins.slice(0, 1), FILES.readAtStart(file));
  return { kind: 'respond', status, headers: [['content-type', literal(type)]], bodyFile: file };
}

/** The texts that the path of every request of the rule is, starts with or ends with. */
export function pathsOf(when: Condition, kind: 'equals' | 'prefix' | 'suffix'): string[] {
  return conjuncts(when).flatMap((one) => {
    if (one.kind !== 'test' || !isPart(one.value, 'normalPath') || one.match.kind !== kind) return [];
    return one.match.texts.length === 1 && !one.match.ignoreCase ? one.match.texts : [];
  });
}

const reachable = (rules: Rules): Rules => withoutShadowed(rules.filter(({ when }) => !isNever(when)));

const isNotFound = (outcome: Outcome): boolean =>
  outcome.kind === 'respond' && outcome.status === 404 && !outcome.body && !outcome.bodyFile && !outcome.headers.length;

/**
 * Error pages that are one file become fixed answers. Such an answer is a 404 if its file is missing, so a test of the
 * file can go where all that follows it is that 404. Any other stays: the file may be what switches the page on.
 */
export function withFixedPages(rules: Rules, context: HttpContext): Rules {
  const fixed = rules.map((rule, at): Rule => {
    const { outcome, origins } = rule;
    const file = outcome.kind === 'file' && outcome.errorPage ? fixedFile(outcome) : undefined;
    if (outcome.kind !== 'file' || file === undefined) return rule;
    if (rule.responseSteps?.length && (outcome.errorPage?.status ?? 200) < 400)
      context.ledger.notice(FILES.missingPage());
    const found: Condition = { kind: 'exists', path: literal(file), as: 'file' };
    const rest = conjuncts(rule.when).filter((test) => !same(test, found));
    const next = rules[at + 1];
    const when = next && isNotFound(next.outcome) && same(conjuncts(next.when), rest) ? next.when : rule.when;
    return { ...rule, when, outcome: asAnswer(outcome, file, origins, context) };
  });
  return fixed.some((rule, at) => rule !== rules[at]) ? reachable(fixed) : rules;
}

/** A file's name as a text that can be compared with another, for the requests that meet `when`. */
function spelling(path: Value, when: Condition): string {
  const [only] = pathsOf(when, 'equals');
  const prefix = pathsOf(when, 'prefix').reduce((longest, one) => (one.length > longest.length ? one : longest), '/');
  const known: Rewriter = rewriter({
    value(node) {
      if (isPart(node, 'normalPath')) return only === undefined ? concat(prefix, variable('rest')) : literal(only);
      return node.kind === 'convert' && node.conversion.kind === 'urlDecode' ? known.value(node.input) : undefined;
    },
  });
  return piecesOf(known.value(path))
    .map((piece) => (piece.kind === 'literal' ? piece.text : `\0${keyOf(piece)}\0`))
    .join('');
}

/** Whether the file server, in sending the file or failing to, finds out what the test asks. */
function isSettledBy(test: Condition, file: ServeFile, when: Condition): boolean {
  if (test.kind !== 'exists') return false;
  const [asked, sent] = [spelling(test.path, when), spelling(fullPath(file), when)];
  const endsInSlash = asked.endsWith('/') || pathsOf(when, 'suffix').includes('/');
  return asked === sent || (test.as === 'folder' && endsInSlash && sent.startsWith(asked));
}

const asksForFolder = (test: Condition): boolean => test.kind === 'exists' && test.as === 'folder';

/** A rule that only redirects or refuses a folder, ahead of one that would send that path as a file. */
function isDetour({ outcome, when }: Rule, later: Rules): boolean {
  const folder = outcome.kind === 'respond' ? conjuncts(when).find(asksForFolder) : undefined;
  if (!folder) return false;
  const there = new Facts().given(allOf(conjuncts(when).filter((test) => test !== folder))).simplifier();
  const next = later.find((rule) => !isNever(there.condition(rule.when)) && !conjuncts(rule.when).some(asksForFolder));
  return next?.outcome.kind === 'file' && isSettledBy(folder, next.outcome, when);
}

/**
 * Without Lua nothing can look for a file. The file server can still be sent for it, and answers 404 where the rules
 * would have gone on, and 403 for a folder. Any other rule keeps its test, which counts as unknown.
 */
export function withoutLooking(rules: Rules, ledger: Ledger): Rules {
  const sure = rules.flatMap((rule, at): Rule[] => {
    const { outcome, when } = rule;
    const tests = conjuncts(when);
    if (!tests.some(({ kind }) => kind === 'exists')) return [rule];
    const isSettled = (test: Condition): boolean => outcome.kind === 'file' && isSettledBy(test, outcome, when);
    const hasFile = tests.some((test) => isSettled(test) && !asksForFolder(test));
    if (!hasFile && !isDetour(rule, rules.slice(at + 1))) return [rule];
    ledger.note(rule.origins.slice(0, 1), FILES.cannotLook());
    return hasFile ? [{ ...rule, when: allOf(tests.filter((test) => !isSettled(test))) }] : [];
  });
  return reachable(sure);
}
