// Evaluates a cipher string as OpenSSL does. Envoy's library knows few of its keywords and refuses a list with any other.
import { knownSuites, OTHER_KEYWORDS, OTHER_SUITES, type Suite } from './suites.js';

export interface CipherChoice {
  /** Those that Envoy has, in the list's order. */
  readonly kept: readonly string[];
  /** Those that the list selects and Envoy lacks. */
  readonly lost: readonly string[];
  /** Words that mean nothing to OpenSSL, which skips them. */
  readonly unreadable: readonly string[];
  /** Suites whose name has a space in it, as written. */
  readonly broken: readonly string[];
}

/** Suites of TLS 1.3, which a cipher string does not govern. */
const TLS_13 = /^(TLS13-|TLS_(AES|CHACHA20)_)/;
const SYSTEM_DEFAULT = /^(DEFAULT|PROFILE=\w+)$/;

export function chooseCiphers(list: string): CipherChoice {
  const suites = knownSuites();
  const isName = (word: string): boolean => suites.some(({ name }) => name === word) || OTHER_SUITES.test(word);
  const isKnown = (word: string): boolean =>
    isName(word) || OTHER_KEYWORDS.test(word) || suites.some(({ keywords }) => keywords.has(word));
  const [banned, others, unreadable] = [new Set<Suite>(), new Set<string>(), [] as string[]];
  let chosen: Suite[] = [];

  for (const token of list.split(/[:,;\s]+|(?=@)/).filter(Boolean)) {
    if (token === '@STRENGTH') chosen.sort((a, b) => b.bits - a.bits);
    if (token.startsWith('@') || TLS_13.test(token)) continue;
    const operator = /^[!+-]/.exec(token)?.[0] ?? '';
    const words = token.slice(operator.length).replace(SYSTEM_DEFAULT, 'ALL').split('+');
    if (!words.every(isKnown)) unreadable.push(token);
    const selects = (suite: Suite): boolean => words.every((word) => suite.name === word || suite.keywords.has(word));
    const rest = chosen.filter((suite) => !selects(suite));
    if (operator === '!') for (const suite of suites.filter(selects)) banned.add(suite);
    if (operator === '+') chosen = [...rest, ...chosen.filter(selects)];
    else if (operator) chosen = rest;
    else chosen = [...new Set([...chosen, ...suites.filter((suite) => selects(suite) && !banned.has(suite))])];
    if (!operator && isName(token) && !suites.some(selects)) others.add(token);
  }

  const broken = [...list.matchAll(/(?<![\w-])(?=(([\w-]+)\s+([\w-]+)))/g)].flatMap(([, whole = '', a = '', b = '']) =>
    isName(a + b) ? [whole] : [],
  );
  return {
    kept: chosen.flatMap(({ name, inEnvoy }) => (inEnvoy ? [name] : [])),
    lost: [...chosen.flatMap(({ name, inEnvoy }) => (inEnvoy ? [] : [name])), ...others],
    unreadable: unreadable.filter((word) => !broken.some((name) => name.split(/\s+/).includes(word))),
    broken,
  };
}
