// Readers for the words after a keyword. Each throws a Problem on what it cannot read.
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { rowOf } from '../keyword.js';
import { fail } from '../problem.js';

export function required(word: string | undefined, what: string): string {
  return word ?? fail(SYNTAX.missing(what));
}

export function integer(word: string | undefined, min = 0, max = 2 ** 31 - 1): number {
  const text = required(word, 'a number');
  if (/^[-+]?\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  return fail(SYNTAX.invalid(text, `a whole number from ${min} to ${max}`));
}

export const httpStatus = (word: string | undefined): number => integer(word, 200, 599);

const UNIT_MS: Readonly<Record<string, number>> = { us: 0.001, ms: 1, s: 1000, m: 60e3, h: 3600e3, d: 86400e3 };

/** In milliseconds. HAProxy passes over the letters after a unit, as in `15min`. */
export function duration(word: string | undefined, bareUnit = 'ms'): number {
  const text = required(word, 'a time');
  const [, amount, unit = bareUnit] = /^(\d{1,12})(?:(us|ms|s|m|h|d)[a-z]*)?$/.exec(text) ?? [];
  return amount ? Math.ceil(Number(amount) * (UNIT_MS[unit] ?? 1)) : fail(SYNTAX.invalid(text, 'a time'));
}

export function size(word: string | undefined): number {
  const text = required(word, 'a size');
  const [, amount, unit = ''] = /^(\d{1,10})([kmg])?$/i.exec(text) ?? [];
  if (!amount) fail(SYNTAX.invalid(text, 'a size'));
  return Number(amount) * 1024 ** (unit ? 'kmg'.indexOf(unit.toLowerCase()) + 1 : 0);
}

export function oneOf<const Word extends string>(word: string | undefined, ...words: readonly Word[]): Word {
  const found = words.find((one) => one === word);
  if (found !== undefined) return found;
  const what = `one of ${words.join(', ')}`;
  return fail(SYNTAX.invalid(required(word, what), what));
}

export function headerName(word: string | undefined): string {
  const name = required(word, 'a header name');
  return /^[\w!#$%&'*+.^`|~-]+$/.test(name) ? name.toLowerCase() : fail(SYNTAX.invalid(name, 'a header name'));
}

export interface Option {
  readonly name: string;
  readonly values: readonly string[];
}

/** Cuts words into options, each with as many values as `arity` says. It gives undefined for a word it does not know. */
export function splitOptions(words: readonly string[], arity: (name: string) => number | undefined): Option[] {
  const options: Option[] = [];
  for (let at = 0; at < words.length;) {
    const name = words[at++] ?? '';
    const count = arity(name) ?? 0;
    if (at + count > words.length) fail(SYNTAX.missing(`a value after "${name}"`));
    options.push({ name, values: words.slice(at, (at += count)) });
  }
  return options;
}

/** The options of one line, of which the last of a name counts. */
export class Options {
  constructor(readonly list: readonly Option[]) {}

  /** Refuses any word that is not in the table of arities. */
  static read(words: readonly string[], arities: Readonly<Record<string, number>>): Options {
    return new Options(splitOptions(words, (name) => rowOf(arities, name) ?? fail(SYNTAX.unexpected(name))));
  }

  last(...names: readonly string[]): Option | undefined {
    return this.list.length ? this.list.findLast((option) => names.includes(option.name)) : undefined;
  }

  all(name: string): (readonly string[])[] {
    return this.list.filter((option) => option.name === name).map((option) => option.values);
  }

  has(...names: readonly string[]): boolean {
    return this.last(...names) !== undefined;
  }

  value(...names: readonly string[]): string | undefined {
    return this.last(...names)?.values[0];
  }

  /** The option's value as `reader` reads it. */
  read<T>(name: string, reader: (word: string) => T): T | undefined {
    const word = this.value(name);
    return word === undefined ? undefined : reader(word);
  }

  /** Whether a switch is on, once any later `no-` form has had its say. */
  isOn(name: string, off = `no-${name}`): boolean {
    return this.last(name, off)?.name === name;
  }
}
