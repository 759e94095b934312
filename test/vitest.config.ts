import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// Node reads those certificates at every start, which can triple its cost. No test leaves loopback.
delete process.env.NODE_EXTRA_CA_CERTS;

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: Math.min(availableParallelism(), 8),
    isolate: false,
    setupFiles: ['test/support/each-file.ts'],
    expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 20 } },
    // The tests import the compiled package by its name, and Node loads it as it would for a user.
    server: { deps: { external: [/\/dist\//] } },
  },
});
