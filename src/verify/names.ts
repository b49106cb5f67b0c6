/** A pattern for whole names, from words in which `*` stands for anything. */
export function names(words: string): RegExp {
  const patterns = words
    .trim()
    .split(/\s*,\s*|\s*\n\s*/)
    .filter(Boolean);
  return new RegExp(`^(${patterns.map((one) => one.replaceAll('.', '\\.').replaceAll('*', '.*')).join('|')})$`);
}
