// V8's defaults suit a server that runs for days. Setting a flag makes what is loaded afterwards start more slowly.
import { setFlagsFromString } from 'node:v8';
import type { FileSystem } from '../input/files.js';
import type { Source } from '../options.js';

const FOR_WORK = {
  /** Every core is at work, and the heap is to stay as small after 2,000 configurations as after 20. */
  batch: '--interrupt-budget=600000 --no-parallel-scavenge --semi-space-growth-factor=16 --heap-growing-percent=30',
  /** Thousands of functions each run once for a site, and nearly all that outlives a site is needed to the end. */
  largeInput:
    '--max-inlined-bytecode-size=60 --max-inlined-bytecode-size-cumulative=100 --interrupt-budget=50000 ' +
    '--no-allocation-site-pretenuring --semi-space-growth-factor=16 --heap-growing-percent=500',
};

/** In bytes, of all files together. */
const LARGE_INPUT = 100_000;

/** The flags are those of Node 20's V8, and were measured there. */
export function tuneEngine(work: keyof typeof FOR_WORK): void {
  if (process.versions.node.startsWith('20.')) setFlagsFromString(FOR_WORK[work]);
}

/** The same files. The engine is tuned as soon as they and the sources turn out to be large. */
export function tuningWhenLarge(sources: readonly Source[], files: FileSystem): FileSystem {
  let total = 0;
  const count = <Content extends { readonly length: number } | undefined>(content: Content): Content => {
    if (total <= LARGE_INPUT && (total += content?.length ?? 0) > LARGE_INPUT) tuneEngine('largeInput');
    return content;
  };
  for (const { content } of sources) count(content);
  return { ...files, read: (path) => count(files.read(path)) };
}
