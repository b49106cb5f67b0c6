// Recognises the term of a condition that says "more than so many requests".
import type { Term } from '../../../grammars/haproxy/condition.js';
import { parseSample, type Call } from '../../../grammars/haproxy/sample.js';
import type { Value } from '../../model/expression.js';
import { EMPTY, variable } from '../../model/values.js';
import { aclLines } from '../expression/acl.js';
import { readCriterion } from '../expression/criterion.js';
import { matchesOf } from '../expression/patterns.js';
import { writersOf } from '../expression/variables.js';
import type { Scope } from '../scope.js';
import type { Line } from '../syntax/section.js';
import type { Count } from './tracking.js';

export interface Threshold extends Count {
  /** The requests that pass are `margin` more than this number, or than 0 if it is empty. */
  readonly limit: Value;
  readonly margin: number;
  /** The `acl` line, and the rule that puts the rate in a variable. */
  readonly lines: readonly Line[];
}

type Rate = Count & { readonly lines: readonly Line[] };

function rateIn(name: string, scope: Scope): Rate | undefined {
  const [writer, other] = writersOf(scope.config, name);
  if (!writer?.args[0]?.includes('_http_req_rate') || other) return undefined;
  const { fetch, converters } = parseSample(writer.args[0]);
  const rate = rateOf([fetch, ...converters], scope);
  return rate && { ...rate, lines: [writer] };
}

/** The calls as a request rate, if that is what they end in. */
function rateOf(calls: readonly Call[], scope: Scope): Rate | undefined {
  const { name = '', args: [first, second] = [] } = calls.at(-1) ?? {};
  if (name === 'var') return rateIn(first ?? '', scope);
  const [, kind, digit] = /^(sc|src|table)(\d?)_http_req_rate$/.exec(name) ?? [];
  if (kind !== 'sc') return kind ? { table: first || scope.proxy.name, lines: [] } : undefined;
  return digit ? { counter: digit, table: first, lines: [] } : { counter: first, table: second, lines: [] };
}

/** Takes `RATE gt N`, `RATE,sub(LIMIT) gt N` and `var(LIMIT),sub(RATE) lt N`, and the same with `ge` and `le`. */
function compare(calls: readonly Call[], min: number, max: number, scope: Scope): Threshold | undefined {
  const subtracted = calls.at(-1)?.name === 'sub' ? calls.at(-1)?.args[0] : undefined;
  const [first, ...others] = subtracted ? calls.slice(0, -1) : calls;
  if (max === Infinity && first) {
    const rate = rateOf([first, ...others], scope);
    if (subtracted && /^\d+$/.test(subtracted))
      return rate && { ...rate, limit: EMPTY, margin: min - 1 + Number(subtracted) };
    return rate && { ...rate, limit: subtracted ? variable(subtracted) : EMPTY, margin: min - 1 };
  }
  const rate =
    subtracted && min === -Infinity && first?.name === 'var' && !others.length ? rateIn(subtracted, scope) : undefined;
  return rate && { ...rate, limit: variable(first?.args[0] ?? ''), margin: -max - 1 };
}

export function thresholdOf(term: Term, scope: Scope): Threshold | undefined {
  const acls = term.kind === 'named' ? aclLines(scope, term.name) : [];
  const words = term.kind === 'anonymous' ? term.words : acls.length === 1 ? (acls[0]?.args.slice(1) ?? []) : [];
  if (term.negated || !/_http_req_rate|^var\(/.test(words[0] ?? '') || !words.some((word) => /^[gl][te]$/.test(word)))
    return undefined;
  const { expression, patterns } = readCriterion(words, { ...scope, line: acls[0] ?? scope.line });
  const [range, second] = matchesOf('int', patterns, false);
  const found =
    range?.kind === 'range' && !second
      ? compare([expression.fetch, ...expression.converters], range.min, range.max, scope)
      : undefined;
  return found && (found.limit !== EMPTY || found.margin > 0)
    ? { ...found, lines: [...acls, ...found.lines] }
    : undefined;
}
