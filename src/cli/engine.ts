// V8's defaults suit a server that runs for days. Setting a flag makes what is loaded afterwards start more slowly.

const FOR_WORK = {
  /** Every core is at work, and the heap is to stay as small after 2,000 configurations as after 20. */
  batch: '--interrupt-budget=600000 --no-parallel-scavenge --semi-space-growth-factor=16 --heap-growing-percent=30',
  /** Thousands of functions each run once for a site, and nearly all that outlives a site is needed to the end. */
  largeInput: '--no-turbo-inlining --no-allocation-site-pretenuring --semi-space-growth-factor=16',
};

/** In bytes. */
export const LARGE_INPUT = 100_000;

/** The flags are those of Node 20's V8, and were measured there. */
export async function tuneEngine(work: keyof typeof FOR_WORK): Promise<void> {
  if (process.versions.node.startsWith('20.')) (await import('node:v8')).setFlagsFromString(FOR_WORK[work]);
}
