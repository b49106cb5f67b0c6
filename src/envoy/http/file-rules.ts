// Changes to the rules around files, so that they need less of Envoy.
import type { Condition, Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { allOf, conjuncts, constant, isAlways, isNever } from '../../model/logic.js';
import { rewriter } from '../../model/rewrite.js';
import type { Respond, Rule, Rules, ServeFile } from '../../model/rule.js';
import { concat, convert, literal } from '../../model/values.js';
import { FILES } from '../../report/catalogue/files.js';
import type { Ledger } from '../../report/ledger.js';

/** As the file system spells it. */
export function fullPath({ root, path }: ServeFile): Value {
  return concat(root.replace(/\/$/, ''), convert(path, { kind: 'urlDecode' }));
}

/** The one file that the outcome sends, if it does not depend on the request. */
export function fixedFile(outcome: ServeFile): string | undefined {
  const path = fullPath(outcome);
  return path.kind === 'literal' ? path.text : undefined;
}

/** The file as an answer that Envoy reads when it starts. */
export function asAnswer({ types, defaultType, errorPage }: ServeFile, bodyFile: string): Respond {
  const type = types.get(/\.([^./]*)$/.exec(bodyFile)?.[1]?.toLowerCase() ?? '') ?? defaultType;
  return { kind: 'respond', status: errorPage?.status ?? 200, headers: [['content-type', literal(type)]], bodyFile };
}

function reachable(rules: Rules): Rules {
  const possible = rules.filter(({ when }) => !isNever(when));
  return possible.slice(0, possible.findIndex(({ when }) => isAlways(when)) + 1 || undefined);
}

/** Error pages that are one file become fixed answers. Envoy does not start without the file, so it is known to exist. */
export function withFixedPages(rules: Rules, ledger: Ledger): Rules {
  const pages = new Set<string>();
  const fixed = rules.map((rule): Rule => {
    const { outcome } = rule;
    const file = outcome.kind === 'file' && outcome.errorPage ? fixedFile(outcome) : undefined;
    if (outcome.kind !== 'file' || file === undefined) return rule;
    pages.add(file);
    ledger.note(rule.origins.slice(0, 1), FILES.readAtStart(file));
    return { ...rule, outcome: asAnswer(outcome, file) };
  });
  if (!pages.size) return rules;
  const isPage = (path: Value): boolean => path.kind === 'literal' && pages.has(path.text);
  const known = rewriter({
    condition: (node) => (node.kind === 'exists' && isPage(node.path) ? constant(node.as !== 'folder') : undefined),
  });
  return reachable(fixed.map((rule) => ({ ...rule, when: known.condition(rule.when) })));
}

const asksForFolder = (test: Condition): boolean => test.kind === 'exists' && test.as === 'folder';

/**
 * Without Lua nothing can look for a file. The file server can still be sent for it, and answers 404 where the rules
 * would have gone on; for a folder it answers 403, so a rule that only redirects or refuses folders can go. Any other
 * rule keeps its test, which counts as unknown.
 */
export function withoutLooking(rules: Rules, ledger: Ledger): Rules {
  const sure = rules.flatMap((rule, at): Rule[] => {
    const tests = conjuncts(rule.when);
    if (!tests.some(({ kind }) => kind === 'exists')) return [rule];
    const isFile = rule.outcome.kind === 'file';
    const isDetour =
      rule.outcome.kind === 'respond' && tests.some(asksForFolder) && rules[at + 1]?.outcome.kind === 'file';
    if (!isFile && !isDetour) return [rule];
    ledger.note(rule.origins.slice(0, 1), FILES.cannotLook());
    const isOwnFile = (test: Condition): boolean =>
      test.kind === 'exists' && rule.outcome.kind === 'file' && same(test.path, fullPath(rule.outcome));
    return isFile ? [{ ...rule, when: allOf(tests.filter((test) => !isOwnFile(test))) }] : [];
  });
  return reachable(sure);
}
