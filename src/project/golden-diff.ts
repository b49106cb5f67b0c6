// The diff ends up in logs that more people read than the configuration, so it shows no secret, old or new.
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from 'diff';
import type { OutputFile } from '../output/write.js';
import { MASKED } from '../report/secret-shapes.js';
import { outputMask } from '../report/secrets.js';

const MOST_EDITS = 4000;

export function goldenDiff({ path, content }: OutputFile, golden: string, secrets: Iterable<string>): string {
  const mask = outputMask(secrets);
  // A report is masked already.
  const isReport = path.endsWith('.report.json');
  const after = isReport ? content : mask(content);
  const before = isReport ? golden : maskAlike(mask(golden), after);
  if (before === after) return `${path}: differs in a secret, which is not shown`;
  const options = { context: 3, maxEditLength: MOST_EDITS, headerOptions: FILE_HEADERS_ONLY };
  const patch = createTwoFilesPatch(`a/${path}`, `b/${path}`, before, after, undefined, undefined, options);
  return patch?.trimEnd() ?? `${path}: differs in more than ${MOST_EDITS} lines`;
}

/** The source no longer has a secret that was replaced. It is known by standing where the new one does. */
function maskAlike(old: string, masked: string): string {
  const current = new Set(masked.split('\n'));
  const forms = [...current].filter((line) => line.includes(MASKED)).map((line) => line.split(MASKED));
  const hide = (line: string): string => forms.find((parts) => fits(line, parts))?.join(MASKED) ?? line;
  return old.replace(/.+/g, (line) => (current.has(line) ? line : hide(line)));
}

/** Whether the line is these parts with some text between each two. */
function fits(line: string, [first = '', ...rest]: readonly string[]): boolean {
  if (!line.startsWith(first) || !line.endsWith(rest.at(-1) ?? '')) return false;
  let at = first.length;
  return rest.every((part) => {
    const found = line.indexOf(part, at + 1);
    at = found + part.length;
    return found >= 0;
  });
}
