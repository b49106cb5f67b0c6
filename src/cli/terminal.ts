export const say = (remark: string): void => void process.stderr.write(`envoy-migrate: ${remark}\n`);

/** Waits for a slow reader, and stops at the first piece that cannot be written. */
export async function print(pieces: Iterable<string>): Promise<void> {
  for (const piece of pieces) if (await new Promise((resolve) => process.stdout.write(piece, resolve))) return;
}

export function wantsColor(stream: NodeJS.WriteStream): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR === undefined ? stream.isTTY === true && TERM !== 'dumb' : FORCE_COLOR !== '0';
}

/** A reader that has seen enough, such as `head`, is no error: the rest is discarded and the exit code stands. */
export function tolerateClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'EPIPE') return;
      if (stream === process.stdout) say(`cannot write the output: ${error.message}`);
      process.exitCode = 2;
    });
  }
}
