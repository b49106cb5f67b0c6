// Small pieces of what is written for people to read or copy.

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function placeName({ file, line }: { readonly file?: string; readonly line?: number }): string {
  return [file, line].filter((part) => part !== undefined).join(':');
}

/** Control characters could move a terminal's cursor, and those for direction could reorder what a reader sees. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (one) => (/\s/.test(one) ? ' ' : '\ufffd'));
}

export const shellWord = (text: string): string =>
  /^[\w./:@=+,-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
