import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/setup/global.ts',
    setupFiles: 'test/support/setup/each-file.ts',
    reporters: ['default', './test/support/setup/skip-reporter.ts'],
    // Tests spend much of their time waiting for the server or a child process.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 15_000, interval: 20 } },
  },
});
