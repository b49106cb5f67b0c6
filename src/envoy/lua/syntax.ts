// Pieces of Lua source. All text from a configuration enters Lua through `luaString`.

const WIDTH = 96;
const KEYWORD =
  /^(and|break|do|else|elseif|end|false|for|function|goto|if|in|local|nil|not|or|repeat|return|then|true|until|while)$/;

/** Thrown for what Lua cannot work out, so that the caller can try another form or report it. */
export class Inexpressible extends Error {}

/** A string literal in printable ASCII. A Buffer stands for its bytes, and text for its UTF-8. */
export function luaString(text: string | Buffer): string {
  const escaped = Buffer.from(text)
    .toString('latin1')
    .replace(/["\\]/g, '\\$&')
    .replaceAll('\n', '\\n')
    .replace(/[^ -~]/g, (byte) => `\\${String(byte.charCodeAt(0)).padStart(3, '0')}`);
  return `"${escaped}"`;
}

export function field(key: string, value: string): string {
  return `${/^[a-z_]\w*$/i.test(key) && !KEYWORD.test(key) ? key : `[${luaString(key)}]`} = ${value}`;
}

export const indent = (code: string): string => code.replace(/^(?=.)/gm, '  ');

export function block(opening: string, statements: readonly string[]): string {
  return [opening, ...statements.map(indent), 'end'].join('\n');
}

/** `opening` ends where the statements start, as `if x then` does. */
export function shortBlock(opening: string, statements: readonly string[]): string {
  const line = [opening, ...statements, 'end'].join(' ');
  return statements.length === 1 && fits(line) ? line : block(opening, statements);
}

export const fits = (code: string): boolean => code.length <= WIDTH && !code.includes('\n');

/** Fills its lines. */
export function table(entries: readonly string[]): string {
  const lines: string[] = [];
  for (const entry of entries) {
    const longer = `${lines.at(-1)} ${entry},`;
    if (lines.length && fits(longer)) lines[lines.length - 1] = longer;
    else lines.push(`${entry},`);
  }
  if (!lines.length) return '{}';
  return lines.length === 1 ? `{ ${entries.join(', ')} }` : ['{', ...lines.map(indent), '}'].join('\n');
}

/** From the loosest to the tightest. Only a `name`, a call or a bracket can take `:method()`. */
const LEVELS = ['or', 'and', '==', '..', 'not', 'literal', 'name'] as const;
type Level = (typeof LEVELS)[number];

/** An expression, with how tightly it binds. */
export interface Code {
  readonly text: string;
  readonly level: Level;
}

export const name = (text: string): Code => ({ text, level: 'name' });
export const constant = (value: number | boolean): Code => ({
  text: String(value).replace('Infinity', 'math.huge'),
  level: 'literal',
});
export const quoted = (text: string | Buffer): Code => ({ text: luaString(text), level: 'literal' });

function operand(code: Code, level: Level): string {
  return LEVELS.indexOf(code.level) < LEVELS.indexOf(level) ? `(${code.text})` : code.text;
}

export function call(callee: string, ...given: readonly Code[]): Code {
  return name(`${callee}(${given.map(({ text }) => text).join(', ')})`);
}

export function method(subject: Code, called: string, ...given: readonly Code[]): Code {
  return call(`${operand(subject, 'name')}:${called}`, ...given);
}

export function join(level: 'or' | 'and' | '..', operands: readonly Code[]): Code {
  const [only] = operands;
  if (only && operands.length === 1) return only;
  const texts = operands.map((code) => operand(code, level));
  const line = texts.join(` ${level} `);
  if (fits(line)) return { text: line, level };
  return { text: texts.map((text, at) => (at ? indent(`${level} ${text}`) : text)).join('\n'), level };
}

export function compare(left: Code, operator: '==' | '~=' | '<', right: Code): Code {
  return { text: `${operand(left, '..')} ${operator} ${operand(right, '..')}`, level: '==' };
}

export const negate = (code: Code): Code => ({ text: `not ${operand(code, 'not')}`, level: 'not' });
export const orEmpty = (code: Code): Code => join('or', [code, quoted('')]);

export function lambda(parameter: string, result: Code): Code {
  return { text: shortBlock(`function(${parameter})`, [`return ${result.text}`]), level: 'literal' };
}

/** Whether a local of this name would not compile, or would hide something that generated code uses. */
export function isReserved(word: string): boolean {
  return (
    KEYWORD.test(word) ||
    /^(handle|from_upstream|item|text|more|headers|answer|string|table|math|os|tostring|[A-Z].*)$/.test(word)
  );
}
