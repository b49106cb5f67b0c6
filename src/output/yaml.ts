// Writes resources as YAML with comments. Building a `yaml` document for a large fleet's file takes many times as long
// as the translation itself, and the few forms needed here are tested against that library's parser.
import { originsWithin, SHARED, SOURCE, WHY, type Annotated } from '../envoy/annotation.js';
import { Names } from '../envoy/names.js';
import type { Origins } from '../model/directive.js';
import { findRepeats, type Repeat } from './repeats.js';

const WIDTH = 120;
const LONGEST_COMMENT = 100;

/** Lines of the output, from 1 and inclusive, and the directives that they carry. */
export interface Span {
  readonly first: number;
  readonly last: number;
  readonly origins: Origins;
}

const PLAIN = /^(?:[A-Za-z_/][\w./+=-]*|\d+(?:\.\d+)?s|\d+\.\d+\.\d+\.\d+)$/;
const KEYWORD = /^(?:y|n|yes|no|on|off|true|false|null|inf|nan)$/i;
const UNPRINTABLE = /[^ -~\u00a1-\u2027\u202a-\ud7ff]/;

function yamlString(text: string): string {
  if (PLAIN.test(text) && !KEYWORD.test(text)) return text;
  if (!UNPRINTABLE.test(text) && !text.includes("'")) return `'${text}'`;
  return JSON.stringify(text).replace(
    /[\u007f-\u00a0\u2028\u2029\ufeff-\uffff]/g,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

const EACH_UNPRINTABLE = new RegExp(UNPRINTABLE, 'g');
const commentText = (text: string): string => text.replace(EACH_UNPRINTABLE, ' ');
const isBlockText = (text: string): boolean =>
  text.endsWith('\n') &&
  /^\S.*\n[^]*\S\n$/.test(text) &&
  !UNPRINTABLE.test(text.replaceAll('\n', '')) &&
  !/ \n/.test(text);

/** The node on one line, if it fits in `room` and has no remarks. */
function flow(node: unknown, room: number): string | undefined {
  if (typeof node === 'string') return isBlockText(node) ? undefined : yamlString(node);
  if (typeof node !== 'object' || node === null) return String(node);
  const notes = node as Annotated;
  if (notes[WHY] || notes[SHARED] || notes[SOURCE]?.label) return undefined;
  const isList = Array.isArray(node);
  let text = '';
  for (const key in node) {
    const inner = (node as Record<string, unknown>)[key];
    if (inner === undefined) continue;
    text += `${text && ', '}${isList ? '' : `${yamlString(key)}: `}`;
    const written = text.length < room ? flow(inner, room - text.length - 4) : undefined;
    if (written === undefined || (text += written).length + 4 > room) return undefined;
  }
  return isList ? `[${text}]` : text ? `{ ${text} }` : '{}';
}

/** A list of many short scalars, such as statuses or cipher suites. */
function isWordList(node: unknown): node is unknown[] {
  return (
    Array.isArray(node) &&
    node.length > 3 &&
    node.every((item) => typeof item === 'number' || (typeof item === 'string' && /^\S{1,40}$/.test(item)))
  );
}

function wrapped(items: readonly unknown[], indent: string): string[] {
  const lines: string[] = [];
  let line = `${indent}[`;
  items.forEach((item, at) => {
    const word = `${flow(item, Infinity)}${at === items.length - 1 ? ']' : ','}`;
    if (at === 0) line += word;
    else if (line.length + 1 + word.length <= WIDTH) line += ` ${word}`;
    else {
      lines.push(line);
      line = `${indent} ${word}`;
    }
  });
  return [...lines, line];
}

/** `nameOf` gives the name by which comments call a file of the source. */
export function writeYaml(
  root: object,
  heading: readonly string[] = [],
  nameOf = (file: string): string => file,
): { text: string; spans: Span[] } {
  const lines = heading.map((line) => `# ${commentText(line)}`);
  const spans: Span[] = [];
  const repeatOf = findRepeats(root);
  const [anchors, anchorNames] = [new Map<Repeat | undefined, string>(), new Names()];

  /** `lead` is the start of the line: a key with its colon, or a dash. */
  function write(lead: string, node: unknown, indent: string, remark = ''): void {
    const first = lines.length + 1;
    const notes: Annotated = typeof node === 'object' && node !== null ? node : {};
    const repeat = repeatOf(node);
    if (anchors.has(repeat)) {
      lines.push(`${lead} *${anchors.get(repeat)}`);
      const origins = originsWithin(notes);
      if (origins.length) spans.push({ first, last: first, origins });
      return;
    }
    const line = repeat ? undefined : flow(node, WIDTH - lead.length - 1);
    if (line !== undefined) lines.push(`${lead} ${line}${remark}`);
    else if (typeof node === 'string')
      lines.push(
        `${lead} |${remark}`,
        ...node
          .slice(0, -1)
          .split('\n')
          .map((one) => one && indent + one),
      );
    else if (isWordList(node) && !repeat) lines.push(`${lead}${remark}`, ...wrapped(node, indent));
    else writeBlock(lead, notes, indent, remark);
    if (notes[SOURCE]) spans.push({ first, last: lines.length, origins: notes[SOURCE].origins });
  }

  function writeBlock(lead: string, node: Annotated, indent: string, remark: string): void {
    const repeat = repeatOf(node);
    const anchor = repeat && anchorNames.take(repeat.name.replace(/\W/g, '_'));
    if (anchor) anchors.set(repeat, anchor);
    const entries = Object.entries(node).filter(([, inner]) => inner !== undefined);
    const onDash = lead.endsWith('-') && !anchor && !Array.isArray(node) && entries.length > 0;
    const empty = entries.length ? '' : Array.isArray(node) ? ' []' : ' {}';
    if (lead && !onDash) lines.push(`${lead}${anchor ? ` &${anchor}` : ''}${empty}${remark}`);
    let previous: string | undefined;
    entries.forEach(([key, inner], at) => {
      if (Array.isArray(node)) {
        const source = sourceComment(inner, nameOf);
        if (source && source !== previous) lines.push(`${indent}# ${source}`);
        previous = source;
        return write(`${indent}-`, inner, `${indent}  `);
      }
      const reason = node[WHY]?.[key];
      write(
        `${onDash && at === 0 ? `${lead} ` : indent}${yamlString(key)}:`,
        inner,
        `${indent}  `,
        reason ? ` # ${commentText(reason)}` : '',
      );
    });
  }

  writeBlock('', root, '', '');
  return { text: `${lines.join('\n')}\n`, spans };
}

function sourceComment(node: unknown, nameOf: (file: string) => string): string | undefined {
  const source = (node as Annotated | null)?.[SOURCE];
  const origin = source?.label === undefined ? undefined : source.origins[0];
  if (!origin) return undefined;
  const text = origin.text.length > LONGEST_COMMENT ? `${origin.text.slice(0, LONGEST_COMMENT)}…` : origin.text;
  return commentText(`${nameOf(origin.file)}:${origin.line}  ${text}`);
}
