import { readSync } from 'node:fs';
import { InputError } from './error.js';
import { checkLimit } from './limits.js';

/** Reads standard input or a pipe to its end, or to the limit on a file's size, since it may have no end. */
export function readStream(descriptor: number, file: string): Buffer {
  const chunks: Buffer[] = [];
  const buffer = Buffer.allocUnsafe(65_536);
  let total = 0;
  for (let length; (length = readSome(descriptor, buffer, file));) {
    checkLimit('fileBytes', (total += length), { file });
    chunks.push(Buffer.from(buffer.subarray(0, length)));
  }
  return Buffer.concat(chunks);
}

function readSome(descriptor: number, buffer: Buffer, file: string): number {
  for (;;) {
    try {
      return readSync(descriptor, buffer);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EOF') return 0;
      if (code !== 'EAGAIN') throw new InputError(`this cannot be read (${code})`, { file });
      // A pipe that another program left non-blocking has nothing yet.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
  }
}
