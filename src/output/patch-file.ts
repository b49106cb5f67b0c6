// Apart from patch.ts, so that a translation without a patch never loads the YAML parser.
import { isMap, isNode, isSeq, LineCounter, parseDocument } from 'yaml';
import { decode } from '../input/decode.js';
import { InputError, type Position } from '../input/error.js';
import type { Source } from '../options.js';
import { BOOTSTRAP_KEYS, SECTIONS, type Patch } from './patch.js';
import { isSettings } from './settings.js';

/** Reads a patch in YAML or JSON, and throws an `InputError` for one that is not well formed. */
export function readPatch({ file, content }: Source): Patch {
  const lineCounter = new LineCounter();
  const document = parseDocument(decode(content).text, { lineCounter, prettyErrors: false, merge: true });
  const at = (offset = 0): Position => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line, column: col };
  };
  const [error] = document.errors;
  if (error) throw new InputError(`this patch is not YAML: ${error.message}`, at(error.pos[0]));

  let sections: unknown;
  try {
    sections = JSON.parse(JSON.stringify(document.toJS()));
  } catch {
    throw new InputError('an alias in this patch names no anchor, contains itself or expands too far', { file });
  }
  const positions = new Map<unknown, Position>();
  const locate = (node: unknown, value: unknown): void => {
    if (isNode(node) && typeof value === 'object') positions.set(value, at(node.range?.[0]));
    if (isSeq(node) && Array.isArray(value)) node.items.forEach((item, index) => locate(item, value[index]));
    if (isMap(node) && isSettings(value)) for (const pair of node.items) locate(pair.value, value[String(pair.key)]);
  };
  locate(document.contents, sections);
  const positionOf = (node: unknown): Position => positions.get(node) ?? { file };

  if (!isSettings(sections) || !Object.keys(sections).length)
    throw new InputError(`a patch is a map with some of these keys: ${SECTIONS.join(', ')}`, { file });
  for (const [section, body] of Object.entries(sections)) checkSection(section, body, positionOf);
  return { sections, positionOf };
}

function checkSection(section: string, body: unknown, positionOf: (node: unknown) => Position): void {
  const refuse = (reason: string, node = body): never => {
    throw new InputError(reason, positionOf(node));
  };
  if (BOOTSTRAP_KEYS.includes(section)) return;
  if (!SECTIONS.includes(section))
    refuse(
      `"${section}" is not a part of a patch, which has ${SECTIONS.join(', ')}; other settings go under bootstrap`,
    );
  if (section === 'bootstrap') return isSettings(body) ? undefined : refuse('bootstrap must be a map of settings');
  if (!Array.isArray(body)) return refuse(`${section} must be a list, each entry with a name`);
  for (const entry of body as unknown[]) {
    if (!isSettings(entry) || typeof entry.name !== 'string')
      refuse(`each entry of ${section} needs a name`, isSettings(entry) ? entry : body);
  }
}
