// Tells a line's keyword from its arguments.

/** Keywords whose meaning is picked by the next word. */
const TWO_WORDS = new Set(
  `option timeout stats http-request http-response http-after-response tcp-request tcp-response http-check tcp-check
   stick compression filter monitor capture declare rate-limit hold quic-initial`.split(/\s+/),
);

export interface Naming {
  readonly key: string;
  /** As the report names it. */
  readonly name: string;
  readonly parameters: readonly string[];
  readonly args: readonly string[];
  readonly negated: boolean;
}

export function nameLine(all: readonly string[]): Naming {
  const prefix = all.length > 1 && (all[0] === 'no' || all[0] === 'default') ? all[0] : undefined;
  const words = prefix ? all.slice(1) : all;
  const first = words[0] ?? '';
  const second = words[1] ?? '';
  const hasPhase = /^tcp-re(quest|sponse)$/.test(first) && /^(connection|session|content)$/.test(second);
  const length = hasPhase || (first === 'stats' && second === 'http-request') ? 3 : TWO_WORDS.has(first) ? 2 : 1;
  const head = length > 1 ? words.slice(0, length).join(' ') : first;
  const [key = '', parameters] = head.endsWith(')') ? head.split(/\((.*)\)$/) : [head];
  return {
    key,
    name: prefix ? `${prefix} ${key}` : key,
    parameters: parameters?.split(',') ?? [],
    args: words.slice(length),
    negated: prefix !== undefined,
  };
}
