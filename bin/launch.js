// Starts the engine: Node.js 26, with the V8 flags that ilmesh needs. This file must run on Node.js 20.

import { findEngine } from './find-engine.js';
import { hostStackBytes, threadStackBytes } from './process-limits.js';

// An `import` of a built-in module would also load all that it exports lazily.
const { join } = process.getBuiltinModule('node:path');

export const ENGINE_FLAGS = [
  // Both are in kilobytes. engine.js raises the second, since it also bounds the first.
  `--wasm-stack-switching-stack-size=${threadStackBytes() / 1024}`,
  `--stack-size=${Math.floor(hostStackBytes() / 1024)}`,
  // Functions 2 to 31 of a module skip the baseline tier: see src/jit/object-module.ts.
  '--wasm-tier-mask-for-testing=-4',
  // For src/protocol/buffer-churn.ts.
  '--expose-gc',
  // Without it V8 marks its whole heap several times a second while frames come and go, on another node's core.
  '--initial-old-space-size=128',
  // Optimising our own JavaScript takes time from a node, since none has a core to spare. So it waits until it will pay.
  '--invocation-count-for-maglev=2000',
  '--invocation-count-for-turbofan=20000',
  '--invocation-count-for-osr=5000',
  '--disable-warning=ExperimentalWarning',
];

/** @param {string[]} args A role of engine.js, and then its arguments. */
export const engineArguments = (args) => [...ENGINE_FLAGS, join(import.meta.dirname, 'engine.js'), ...args];

/**
 * The fourth stream must be a pipe. The engine ends when it closes, which is how it learns that we were killed.
 *
 * @param {string[]} args A role of engine.js, and then its arguments.
 * @param {import('node:child_process').SpawnOptions} options
 * @returns {import('node:child_process').ChildProcess}
 */
export function launchEngine(args, options) {
  return process.getBuiltinModule('node:child_process').spawn(findEngine(), engineArguments(args), options);
}
