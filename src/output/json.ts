// Writes resources as JSON, two spaces to a level.

/** A longer list has one item on each line. Indented, thousands of sites would be two thirds blanks. */
const LONGEST_INDENTED_LIST = 1000;

export const writeJson = (root: object): string => [...linesOf(root), ''].join('\n');

function linesOf(root: object): string[] {
  const lines: string[] = [];
  const write = (lead: string, node: unknown, indent: string, comma: string): void => {
    const isList = Array.isArray(node);
    const keys =
      typeof node === 'object' && node
        ? Object.keys(node).filter((key) => isList || fieldOf(node, key) !== undefined)
        : [];
    if (!keys.length) return void lines.push(`${indent}${lead}${JSON.stringify(node) ?? 'null'}${comma}`);
    lines.push(`${indent}${lead}${isList ? '[' : '{'}`);
    keys.forEach((key, at) => {
      const [inner, after] = [fieldOf(node, key), at < keys.length - 1 ? ',' : ''];
      if (isList && keys.length > LONGEST_INDENTED_LIST) lines.push(`${indent}  ${JSON.stringify(inner)}${after}`);
      else write(isList ? '' : `${JSON.stringify(key)}: `, inner, `${indent}  `, after);
    });
    lines.push(`${indent}${isList ? ']' : '}'}${comma}`);
  };
  write('', root, '', '');
  return lines;
}

const fieldOf = (node: unknown, key: string): unknown => (node as Record<string, unknown>)[key];
