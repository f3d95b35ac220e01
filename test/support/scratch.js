import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test as base } from 'vitest';

/** A test whose `scratch` is an empty folder of its own. */
export const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: vitest reads the pattern to learn which fixtures this one needs.
  scratch: async ({}, use) => {
    const folder = mkdtempSync(join(tmpdir(), 'ilmesh-test-'));
    await use(folder);
    rmSync(folder, { recursive: true, force: true });
  },
});
