/** Fills in `${NAME}` and `$NAME` for the given names only, as envsubst does with a list: the rest are nginx's. */
export function fillPlaceholders(text: string, env: Readonly<Record<string, string>>): string {
  if (!Object.keys(env).length) return text;
  return text.replace(/\$(?:\{(\w+)\}|([A-Za-z_]\w*))/g, (whole, braced?: string, bare?: string) => {
    const name = braced ?? bare ?? '';
    // A line break would move every later directive off its line.
    return Object.hasOwn(env, name) ? (env[name] ?? '').replace(/\r?\n/g, ' ') : whole;
  });
}

/** A placeholder that stands for whole directives has no `;` of its own. Unfilled, it gets one, so that the rest parses. */
export function endLonePlaceholders(text: string): string {
  if (!/^[ \t]*\$\{?[A-Z]/m.test(text)) return text;
  let startsStatement = true;
  return text.replace(/^.*\S.*$/gm, (line) => {
    const code = line.replace(/(^|\s)#.*/, '').trim();
    const isLone = startsStatement && /^\$(\{[A-Z][A-Z\d_]*\}|[A-Z][A-Z\d_]*)$/.test(code);
    if (code) startsStatement = isLone || /[;{}]$/.test(code);
    return isLone ? line.replace(code, () => `${code};`) : line;
  });
}

/** The first name in the words that looks like a placeholder: nginx's own variables are written in lower case. */
export function placeholderIn(words: readonly string[]): string | undefined {
  return /\$\{?([A-Z][A-Z0-9_]*)\b/.exec(words.join(' '))?.[1];
}
