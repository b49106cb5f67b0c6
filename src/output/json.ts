// Writes resources as JSON, two spaces to a level.

/** A longer list has one item on each line. Indented, thousands of sites would be two thirds blanks. */
const LONGEST_INDENTED_LIST = 1000;

/** In characters. A piece that is small enough is freed as soon as it is written. */
const PIECE = 32_000;

export const writeJson = (root: object): string => [...jsonPieces(root)].join('');

/** The text, a few lines at a time, so that a large one need never be held whole. */
export function* jsonPieces(root: object): Iterable<string> {
  let text = '';
  function* write(lead: string, node: unknown, indent: string, comma: string): Iterable<string> {
    const isList = Array.isArray(node);
    const keys =
      typeof node === 'object' && node
        ? Object.keys(node).filter((key) => isList || fieldOf(node, key) !== undefined)
        : [];
    if (!keys.length) return void (text += `${indent}${lead}${JSON.stringify(node) ?? 'null'}${comma}\n`);
    text += `${indent}${lead}${isList ? '[' : '{'}\n`;
    for (const key of keys) {
      const inner = fieldOf(node, key);
      const after = key === keys.at(-1) ? '' : ',';
      if (isList && keys.length > LONGEST_INDENTED_LIST) text += `${indent}  ${JSON.stringify(inner)}${after}\n`;
      else yield* write(isList ? '' : `${JSON.stringify(key)}: `, inner, `${indent}  `, after);
      if (text.length < PIECE) continue;
      yield text;
      text = '';
    }
    text += `${indent}${isList ? ']' : '}'}${comma}\n`;
  }
  yield* write('', root, '', '');
  yield text;
}

const fieldOf = (node: unknown, key: string): unknown => (node as Record<string, unknown>)[key];
