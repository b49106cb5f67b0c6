// What one match on a text says about another.
import type { Match, TextMatch } from './expression.js';
import { lowerAscii, matchesText } from './text.js';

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

  const other = asked.kind !== 'regex' ? asked : known.kind === 'suffix' ? trailingText(asked) : leadingText(asked);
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

/** The suffix that every match of an anchored regex has. */
function trailingText({ regex }: Extract<Match, { kind: 'regex' }>): TextMatch | undefined {
  const text = /(?<!\\)(?:\\\.|\/)\w*(?=\$$)/.exec(regex.source)?.[0];
  if (!text || hasOuterAlternative(regex.source) || regex.source.includes('(?i')) return undefined;
  return { kind: 'suffix', texts: [text.replace('\\', '')], ignoreCase: regex.ignoreCase };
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
