// The configuration's regexes. One that RE2 cannot express is an unknown condition.
import { entryOf } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import type { Condition, Match, Regex, Value } from '../../model/expression.js';
import { readPcre, type Pattern, type Problem } from '../../model/pcre/translate.js';
import { convert, unknown } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import type { Ledger } from '../../report/ledger.js';

export interface WrittenRegex {
  readonly source: string;
  readonly ignoreCase: boolean;
}

/** A regex, applied to one subject. */
export interface Search {
  readonly holds: Condition;
  readonly subject: Value;
  /** The same as one match, and as one regex with the same groups, where there is such. */
  readonly match?: Match;
  readonly regex?: Regex;
  readonly names: readonly string[];
  /** As the subject spells it: still escaped, if that is the path. */
  raw(which: number | string): Value;
  /** As nginx shows it. */
  group(which: number | string): Value;
}

/** The escaped path behind a value, if that is `$uri`. Searching the escaped form needs no decoding. */
export function escapedForm(value: Value): Value | undefined {
  return value.kind === 'convert' && value.conversion.kind === 'urlDecode' ? value.input : undefined;
}

export class Patterns {
  private readonly read = new Map<string, Pattern | Problem>();

  constructor(private readonly ledger: Ledger) {}

  search(regex: WrittenRegex, value: Value, origin: Directive): Search {
    const escaped = escapedForm(value);
    return this.apply(regex, escaped ?? value, escaped !== undefined, origin);
  }

  searchPath(regex: WrittenRegex, escaped: Value, origin: Directive): Search {
    return this.apply(regex, escaped, true, origin);
  }

  private apply({ source, ignoreCase }: WrittenRegex, subject: Value, escapedPath: boolean, origin: Directive): Search {
    const key = `${ignoreCase} ${escapedPath} ${source}`;
    const pattern = entryOf(this.read, key, () => readPcre(source, { ignoreCase, escapedPath }));
    if (pattern.problem !== undefined) {
      this.ledger.note([origin], NGINX.regex(pattern.problem));
      const names = [...source.matchAll(/\(\?P?[<'](\w+)[>']/g)].map(([, name = '']) => name);
      return { holds: unknown(origin), subject, names, raw: () => unknown(origin), group: () => unknown(origin) };
    }
    const raw = (which: number | string): Value => {
      const value = pattern.group(subject, which);
      if (!value) this.ledger.note([origin], NGINX.group());
      return value ?? unknown(origin);
    };
    return {
      holds: pattern.test(subject),
      subject,
      match: pattern.match,
      regex: pattern.regex,
      names: [...pattern.names.keys()],
      raw,
      group: (which) => (escapedPath ? convert(raw(which), { kind: 'urlDecode' }) : raw(which)),
    };
  }
}

/** Reads `~regex` and `~*regex`. */
export function tildeRegex(text: string): WrittenRegex | undefined {
  const [, star, source] = /^~(\*?)(.*)$/s.exec(text) ?? [];
  return source === undefined ? undefined : { source, ignoreCase: star === '*' };
}
