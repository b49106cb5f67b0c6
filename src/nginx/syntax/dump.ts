// What `nginx -T` prints: every file of a configuration, each under a line that names it.

export interface DumpedFile {
  /** On the machine that made the dump. */
  readonly path: string;
  readonly text: string;
  /** How many lines of the dump come before it. */
  readonly linesBefore: number;
}

const HEADING = /^# configuration file (.+):\n/m;

/** The main file comes first. Undefined if the text is not a dump. */
export function splitDump(text: string): DumpedFile[] | undefined {
  const [preamble = '', ...rest] = text.split(HEADING);
  const isChatter = (line: string): boolean => /^(\s*$|#|nginx: |\d{4}\/\d\d\/\d\d )/.test(line);
  if (!rest.length || !preamble.split('\n').every(isChatter)) return undefined;

  const files: DumpedFile[] = [];
  let linesBefore = preamble.split('\n').length;
  for (let at = 0; at < rest.length; at += 2) {
    const body = rest[at + 1] ?? '';
    // With 2>&1, the verdict of the test can land anywhere.
    files.push({ path: rest[at] ?? '', text: body.replace(/^nginx: .*/gm, ''), linesBefore });
    linesBefore += body.split('\n').length;
  }
  return files;
}
