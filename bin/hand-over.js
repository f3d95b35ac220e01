// Gives the command to the engine. Where Node can, the engine replaces this process. Otherwise it is a child, and this
// process stands in for it. This file must run on Node.js 20.

import { findEngine } from './find-engine.js';
import { inheritedDescriptors, isUnderNohup, keepAcrossExec } from './inheritance.js';
import { engineArguments } from './launch.js';

/** `fail` prints a message, and ends the process. */
export async function handOver(words, fail) {
  // Before anything else opens a file.
  const descriptors = inheritedDescriptors();
  const ignoresHangUp = isUnderNohup();
  const engine = findEngine();
  const args = engineArguments(['cli', ...words]);
  // src/runtime/process/inheritance.ts reads it.
  const environment = (lifeline) => ({
    ...process.env,
    ILMESH_LAUNCH: JSON.stringify({ descriptors, ignoresHangUp, lifeline }),
  });
  if (process.execve && keepAcrossExec(descriptors)) process.execve(engine, [engine, ...args], environment());
  const { standInFor } = await import('./stand-in.js');
  const subject = words[0] === 'run' ? 'node 0' : 'the engine';
  standInFor({ engine, args, environment, descriptors, ignoresHangUp, subject, fail });
}
