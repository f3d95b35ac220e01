// Copies the installed dependencies that an image needs, for a build that can reach no registry.

import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The base image brings Node.js. */
const ENGINE = /^node_modules\/node-(linux|bin)-/;

export function copyDependencies(root: string, target: string): void {
  const lock: { packages: Record<string, { dev?: boolean }> } = JSON.parse(
    readFileSync(join(root, 'package-lock.json'), 'utf8'),
  );
  for (const [path, { dev }] of Object.entries(lock.packages)) {
    // Optional packages of other platforms are in the lock, but not installed.
    if (path === '' || dev || ENGINE.test(path) || !existsSync(join(root, path))) continue;
    cpSync(join(root, path), join(target, path), { recursive: true, dereference: true });
  }
}
