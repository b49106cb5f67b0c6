// The one escaping function for each language that text from the source enters. Regexes have `escapeRegex`.

/** Text inside a `%…%` format. */
export function formatText(text: string): string {
  return text.replaceAll('%', '%%');
}

const hex = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;

/** A CEL string. It holds no `%`, which would end the `%CEL(…)%` around it. */
export function celString(text: string): string {
  if (!/[^ -$&-\uffff]/.test(text)) {
    const quote = !text.includes("'") ? "'" : !text.includes('"') && '"';
    if (quote && !text.endsWith('\\')) return `${text.includes('\\') ? 'r' : ''}${quote}${text}${quote}`;
  }
  return `'${text.replace(/[\\']/g, '\\$&').replace(/[^ -$&-\uffff]/g, hex)}'`;
}
