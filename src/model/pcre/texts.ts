// Recognises the regexes that only list texts, since a route table asks about those most plainly.
import type { TextMatch } from '../expression.js';
import { fromBytes, hex, onlyByte, type Style } from './print.js';
import { ESCAPED, has, isAnything, type Group, type Node, type Sequence } from './tree.js';

// Marks in a spelling. They are above the bytes, so no text can hold them.
const [START, END, GAP] = ['\u0100', '\u0101', '\u0102'];
const SHAPE = /^(\u0100*)(\u0102*)([^\u0100-\u0102]*)(\u0102*)(\u0101*)$/;
/** Groups in a row multiply, and past this the regex is the shorter way to say it. */
const MOST_COMBINATIONS = 48;

/** Text matches, any of which holds exactly when the regex matches. */
export function asTexts(tree: Group, style: Style): TextMatch[] | undefined {
  const byKind = new Map<TextMatch['kind'], Set<string>>();
  const spellings = spell(tree, style);
  if (!spellings) return undefined;
  for (const spelling of spellings) {
    const [whole, start, gapBefore, text = '', gapAfter, end] = SHAPE.exec(spelling) ?? [];
    const [fromStart, toEnd] = [start && !gapBefore, end && !gapAfter];
    if (whole === undefined) return undefined;
    if (style.escapedPath && !fromStart && (style.ignoreCase ? /^[\dA-F]/i : /^[\dA-F]/).test(text)) return undefined;
    const kind = fromStart ? (toEnd ? 'equals' : 'prefix') : toEnd ? 'suffix' : 'contains';
    byKind.set(kind, (byKind.get(kind) ?? new Set<string>()).add(fromBytes(text)));
  }
  if (byKind.size > 1 && spellings.length > 4) return undefined;
  return [...byKind].map(([kind, texts]) => ({ kind, texts: [...texts], ignoreCase: style.ignoreCase }));
}

function spell(node: Node, style: Style): string[] | undefined {
  switch (node.kind) {
    case 'start':
      return [START];
    case 'end':
      return [END];
    case 'oneOf': {
      const code = onlyByte(node.bytes, style);
      if (code === undefined) return undefined;
      return [style.escapedPath && has(ESCAPED, code) ? `%${hex(code)}` : String.fromCharCode(code)];
    }
    case 'group': {
      const each = node.branches.map((branch) => spellSequence(branch, style));
      return each.every((one) => one !== undefined) ? each.flat() : undefined;
    }
    case 'repeat': {
      const once = node.min === 0 && node.max === 1 ? spell(node.body, style) : undefined;
      return once ? ['', ...once] : isAnything(node) ? [GAP] : undefined;
    }
    default:
      return undefined;
  }
}

function spellSequence(nodes: Sequence, style: Style): string[] | undefined {
  let heads = [''];
  for (const node of nodes) {
    const tails = spell(node, style);
    if (!tails) return undefined;
    if (heads.length > 1 && tails.length > 1 && heads.length * tails.length > MOST_COMBINATIONS) return undefined;
    heads = heads.flatMap((head) => tails.map((tail) => head + tail));
  }
  return heads;
}
