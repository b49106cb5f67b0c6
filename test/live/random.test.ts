import { describe, expect, it } from 'vitest';
import { disagreements } from './random/agreement.js';

/** RANDOM_CONFIGS=300 makes it a longer search. */
const COUNT = Number(process.env.RANDOM_CONFIGS ?? 10);
const PER_RUN = 5;

const runs = Array.from({ length: Math.ceil(COUNT / PER_RUN) }, (_, run) => ({
  seeds: Array.from({ length: PER_RUN }, (_, at) => run * PER_RUN + at),
}));

describe.each(['haproxy', 'nginx'] as const)('random %s configurations', (source) => {
  it.each(runs)('explain, the source proxy and Envoy agree on seeds $seeds', async ({ seeds }) => {
    const { probes, declared, found } = await disagreements(source, seeds);
    expect(found).toEqual([]);
    expect(declared).toBeLessThan(probes / 20);
    expect(probes).toBeGreaterThan(10 * PER_RUN);
  });
});
