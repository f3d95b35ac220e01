import { availableParallelism, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.{js,ts}'],
    reporters: ['default', './test/support/summary-reporter.js'],
    // Node strips the types itself, as it does in the product.
    experimental: { viteModuleRunner: false, nodeLoader: false },
    // For tests that make a VM in their own process. bin/launch.js gives the reasons.
    execArgv: [
      '--wasm-stack-switching-stack-size=102400',
      '--stack-size=102400',
      '--disable-warning=ExperimentalWarning',
    ],
    // The tests share one cache, and leave the user's alone.
    env: { ILMESH_CACHE: join(tmpdir(), `ilmesh-test-cache-${userInfo().uid}`) },
    // One file at a time, since the slow files run their processes side by side.
    fileParallelism: false,
    maxConcurrency: availableParallelism(),
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
