// What is known of a request at some point of a program, and what follows from it.
import type { Condition, Match, Test, TextMatch } from './expression.js';
import { keyOf } from './key.js';
import { conjuncts, constant, not } from './logic.js';
import { rewriter, type Rewriter } from './rewrite.js';
import { lowerAscii, matchesText } from './text.js';
import { literal } from './values.js';
import { unknownsIn } from './walk.js';

export class Facts {
  private readonly truths = new Map<string, boolean>();
  /** Tests that hold, by the key of their value. */
  private readonly holding = new Map<string, Test[]>();

  constructor(private readonly outer?: Facts) {}

  /** These facts and one more. Later additions to these show through. */
  given(condition: Condition): Facts {
    const inner = new Facts(this);
    inner.add(condition);
    return inner;
  }

  add(condition: Condition): void {
    for (const fact of conjuncts(condition)) {
      if (unknownsIn(fact).length) continue;
      this.truths.set(keyOf(fact.kind === 'not' ? fact.operand : fact), fact.kind !== 'not');
      if (fact.kind === 'test' && !fact.each) {
        const key = keyOf(fact.value);
        this.holding.set(key, [...(this.holding.get(key) ?? []), fact]);
      }
    }
  }

  exclude(condition: Condition): void {
    this.add(not(condition));
  }

  /** Folds whatever these facts decide. */
  simplifier(): Rewriter {
    return rewriter({
      condition: (node) => {
        const holds = this.decide(node);
        return holds === undefined ? undefined : constant(holds);
      },
      value: (node) => {
        if (node.kind !== 'part' && node.kind !== 'header') return undefined;
        const text = this.testsOn(keyOf(node))
          .map(({ match }) => onlyText(match))
          .find((one) => one !== undefined);
        // Other values read better as they are, but a known path decides rewrites and file names.
        return text !== undefined && node.kind === 'part' && node.part === 'normalPath' ? literal(text) : undefined;
      },
    });
  }

  private decide(node: Condition): boolean | undefined {
    if (node.kind === 'not' || node.kind === 'unknown') return undefined;
    const recorded = this.recorded(keyOf(node));
    if (recorded !== undefined || node.kind !== 'test' || node.each) return recorded;
    for (const fact of this.testsOn(keyOf(node.value))) {
      const follows = implication(fact.match, node.match);
      if (follows !== undefined) return follows;
    }
    return undefined;
  }

  private recorded(key: string): boolean | undefined {
    return this.truths.get(key) ?? this.outer?.recorded(key);
  }

  private testsOn(key: string): readonly Test[] {
    const [own, outer] = [this.holding.get(key), this.outer?.testsOn(key) ?? []];
    return own ? [...own, ...outer] : outer;
  }
}

function onlyText(match: Match): string | undefined {
  return match.kind === 'equals' && !match.ignoreCase && match.texts.length === 1 ? match.texts[0] : undefined;
}

/** Whether `asked` holds for all texts that `known` matches, for none of them, or (undefined) it depends. */
export function implication(known: Match, asked: Match): boolean | undefined {
  const fact = known.kind === 'regex' ? leadingText(known) : known;
  if (!fact || !('texts' in fact)) return undefined;
  const answers = new Set(fact.texts.map((text) => implicationOfText(fact, text, asked)));
  return answers.size === 1 ? [...answers][0] : undefined;
}

function implicationOfText(known: TextMatch, text: string, asked: Match): boolean | undefined {
  const caseIsSettled = !known.ignoreCase || ('texts' in asked && asked.ignoreCase);
  if (known.kind === 'equals' && caseIsSettled) return matchesText(asked, text);
  if (caseIsSettled && (asked.kind === known.kind || asked.kind === 'contains') && matchesText(asked, text))
    return true;

  const other = asked.kind === 'regex' ? leadingText(asked) : asked;
  if (!other || !('texts' in other)) return undefined;
  const fold = known.ignoreCase || other.ignoreCase ? lowerAscii : (one: string): string => one;
  return other.texts.some((wanted) => canBothHold(known.kind, fold(text), other.kind, fold(wanted)))
    ? undefined
    : false;
}

function canBothHold(kind: TextMatch['kind'], text: string, otherKind: TextMatch['kind'], other: string): boolean {
  const fits = (whole: string, how: TextMatch['kind'], piece: string): boolean =>
    matchesText({ kind: how, texts: [piece], ignoreCase: false }, whole);
  if (kind === 'equals') return fits(text, otherKind, other);
  if (otherKind === 'equals') return fits(other, kind, text);
  return kind !== otherKind || kind === 'contains' || fits(text, kind, other) || fits(other, kind, text);
}

/** The prefix that every match of an anchored regex has. */
function leadingText({ regex }: Extract<Match, { kind: 'regex' }>): TextMatch | undefined {
  const text = /^\^((?:(?:[\w/-]|\\[./-])(?![?*{]))+)/.exec(regex.source)?.[1];
  if (!text || hasOuterAlternative(regex.source)) return undefined;
  return { kind: 'prefix', texts: [text.replaceAll('\\', '')], ignoreCase: regex.ignoreCase };
}

export function hasOuterAlternative(source: string): boolean {
  let depth = 0;
  for (const [token] of source.matchAll(/\\.|\[\^?\]?(?:\\.|\[:\w+:\]|[^\]])*\]|[()|]/g)) {
    if (token === '(') depth++;
    else if (token === ')') depth--;
    else if (token === '|' && depth === 0) return true;
  }
  return false;
}
