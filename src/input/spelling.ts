/** The known word that `word` is most likely a misspelling of, if any is close. */
export function suggest(word: string, known: Iterable<string>): string | undefined {
  const lower = word.toLowerCase();
  let [best, least] = [undefined as string | undefined, word.length < 3 ? 1 : word.length < 8 ? 2 : 3];
  for (const candidate of known) {
    if (candidate === word || Math.abs(candidate.length - word.length) >= least) continue;
    if (lettersMissing(lower, candidate.toLowerCase()) >= least) continue;
    const edits = distance(lower, candidate.toLowerCase());
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

/** Each takes an edit, and they are much quicker to count. */
function lettersMissing(word: string, from: string): number {
  let missing = 0;
  for (const letter of word) if (!from.includes(letter)) missing++;
  return missing;
}

/** Insertions, deletions, replacements and swaps of neighbours. */
function distance(one: string, other: string): number {
  const rows = [Array.from({ length: other.length + 1 }, (_, column) => column)];
  const cell = (row: number, column: number): number => rows[row]?.[column] ?? Infinity;
  for (let row = 1; row <= one.length; row++) {
    const cells = [row];
    rows.push(cells);
    for (let column = 1; column <= other.length; column++) {
      const replaced = cell(row - 1, column - 1) + Number(one[row - 1] !== other[column - 1]);
      const swaps = one[row - 1] === other[column - 2] && one[row - 2] === other[column - 1];
      const swapped = swaps ? cell(row - 2, column - 2) + 1 : Infinity;
      cells.push(Math.min(replaced, swapped, cell(row - 1, column) + 1, cell(row, column - 1) + 1));
    }
  }
  return cell(one.length, other.length);
}
