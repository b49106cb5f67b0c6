import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;
const slow = (name: string, minutes: number) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    // Real proxies keep real timers, so they get the machine one file at a time.
    fileParallelism: false,
    testTimeout: minutes * MINUTE,
    hookTimeout: minutes * MINUTE,
  },
});

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/live/**', 'test/install/**'],
          testTimeout: MINUTE,
          hookTimeout: MINUTE,
        },
      },
      slow('live', 3),
      slow('install', 10),
    ],
  },
});
