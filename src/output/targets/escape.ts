// One function for each language of the deployment files. The shell has `shellWord`.

/** One argument in a unit file, where `%` starts a specifier. `$` is special only on a command line. */
export function unitWord(text: string, inCommand = false): string {
  if (/^[\w./:@=+,-]+$/.test(text)) return text;
  const quoted = JSON.stringify(text).replaceAll('%', '%%');
  return inCommand ? quoted.replaceAll('$', '$$$$') : quoted;
}

/** Compose puts variables into every string. */
export const composeText = (text: string): string => text.replaceAll('$', '$$$$');
