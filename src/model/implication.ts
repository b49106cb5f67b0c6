// What one match on a text says about another.
import type { Match, Regex, TextMatch } from './expression.js';
import { hasOuterAlternative, isAtom, tokensOf } from './regex-tokens.js';
import { remembering } from './remember.js';
import { lowerAscii, matchesText } from './text.js';

/** Whether `asked` holds for all texts that `known` matches, for none of them, or (undefined) it depends. */
export function implication(known: Match, asked: Match): boolean | undefined {
  if (known.kind === 'regex') {
    if ('texts' in asked && asked.texts.every((text) => !regexAllows(known.regex, asked, text))) return false;
    const lead = leadingText(known.regex);
    return lead && implication(lead, asked);
  }
  if (!('texts' in known) || known.texts.length > MOST_TEXTS) return undefined;
  const answers = known.texts.map((text) => implicationOfText(known, text, asked));
  return answers.every((answer) => answer === answers[0]) ? answers[0] : undefined;
}

const MOST_TEXTS = 64;

function implicationOfText(known: TextMatch, text: string, asked: Match): boolean | undefined {
  const caseIsSettled = !known.ignoreCase || ('texts' in asked && asked.ignoreCase);
  if (known.kind === 'equals' && caseIsSettled) return matchesText(asked, text);
  if (asked.kind === 'regex') {
    // A match inside a prefix stays one whatever follows, unless it looks at what follows.
    if (caseIsSettled && known.kind === 'prefix' && !/\$|\\[bBz]/.test(asked.regex.source) && matchesText(asked, text))
      return true;
    return regexAllows(asked.regex, known, text) ? undefined : false;
  }
  if (!('texts' in asked)) return undefined;
  if (caseIsSettled && (asked.kind === known.kind || asked.kind === 'contains') && matchesText(asked, text))
    return true;
  const fold = known.ignoreCase || asked.ignoreCase ? lowerAscii : (one: string): string => one;
  return asked.texts.some((wanted) => canBothHold(known.kind, fold(text), asked.kind, fold(wanted)))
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

/** False only if the regex matches no text that is, starts with or ends with this one. */
function regexAllows(regex: Regex, { kind, ignoreCase }: TextMatch, text: string): boolean {
  if (kind === 'contains' || (ignoreCase && !regex.ignoreCase)) return true;
  const loose = kind === 'equals' ? regex : LOOSENED[kind](regex);
  return !loose || matchesText({ kind: 'regex', regex: loose }, text);
}

/** The regex with each character allowed to lie beyond that edge of the text. Undefined if it would match anything. */
const loosenedAt = (edge: '^' | '$') =>
  remembering((regex: Regex): Regex | undefined => {
    const tokens = tokensOf(regex.source);
    const useful =
      tokens.includes(edge === '^' ? '$' : '^') && !tokens.some((token) => /^(\\[bBQ]|\(\?[a-zU-])/.test(token));
    const source = tokens.map((token) => (isAtom(token) ? `(?:${token}|${edge})` : token)).join('');
    return useful ? { ...regex, source } : undefined;
  });

const LOOSENED = { prefix: loosenedAt('$'), suffix: loosenedAt('^') };

/** The prefix that every match of an anchored regex has. */
export function leadingText({ source, ignoreCase }: Regex): TextMatch | undefined {
  const text = /^\^((?:(?:[\w/-]|\\[./-])(?![?*{]))+)/.exec(source)?.[1];
  if (!text || hasOuterAlternative(source)) return undefined;
  return { kind: 'prefix', texts: [text.replaceAll('\\', '')], ignoreCase };
}
