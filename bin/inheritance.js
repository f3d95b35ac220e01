// What the command has inherited, and Node hides: open descriptors, and an ignored SIGHUP. This file must run on
// Node.js 20.

import { readKernelFile } from './process-limits.js';

const { readdirSync, readlinkSync } = process.getBuiltinModule('node:fs');

const STANDARD_ERROR = 2;
const SET_DESCRIPTOR_FLAGS = 2;
const Flags = { accessMode: 3, writeOnly: 1, closeOnExec: 0o2000000 };

function targetOf(descriptor) {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`);
  } catch {
    return undefined;
  }
}

const flagsOf = (descriptor) =>
  Number.parseInt(/^flags:\s*(\d+)/m.exec(readKernelFile(`/proc/self/fdinfo/${descriptor}`))?.[1], 8);

/**
 * Those beyond the standard three. Node marks the low ones close-on-exec as it starts, so the flag does not tell them
 * from its own. Its own are event objects, and pipes of which it has both ends.
 */
export function inheritedDescriptors() {
  if (process.platform !== 'linux' || targetOf(0) === undefined) return [];
  const open = readdirSync('/proc/self/fd')
    .map((name) => ({ number: Number(name), target: targetOf(name) }))
    .filter(({ number, target }) => number > STANDARD_ERROR && target && !target.startsWith('anon_inode:'));
  const modeOf = (number) => flagsOf(number) & Flags.accessMode;
  const isOwnPipe = ({ number, target }) =>
    target.startsWith('pipe:') &&
    open.some((other) => other.target === target && other.number !== number && modeOf(other.number) !== modeOf(number));
  return open.filter((each) => !isOwnPipe(each)).map(({ number }) => number);
}

/** Says whether it could. */
export function keepAcrossExec(descriptors) {
  const marked = descriptors.filter((descriptor) => flagsOf(descriptor) & Flags.closeOnExec);
  if (marked.length === 0) return true;
  try {
    const signatures = { fcntl: { arguments: ['i32', 'i32', 'i64'], return: 'i32' } };
    process.removeAllListeners('warning');
    const { fcntl } = process.getBuiltinModule('node:ffi').dlopen(null, signatures).functions;
    return marked.every((descriptor) => fcntl(descriptor, SET_DESCRIPTOR_FLAGS, 0n) === 0);
  } catch {
    return false;
  }
}

/**
 * Node restores the default action of every ignored signal before it runs any script, so only traces of `nohup` are
 * left. src/runtime/process/signals.ts has one more rule, for when there is none.
 */
export function isUnderNohup() {
  const isNohup = (word) => /(^|\/)nohup$/.test(word);
  // Most shells put the program that they start in `_`.
  if (isNohup(process.env._ ?? '')) return true;
  // In place of a terminal, it gives an input that cannot be read.
  if (targetOf(0) === '/dev/null' && (flagsOf(0) & Flags.accessMode) === Flags.writeOnly) return true;
  // A script that is under `nohup` itself, or has run `trap '' HUP`. The signal is the lowest bit.
  if (/^SigIgn:\s*\w*[13579bdf]$/m.test(readKernelFile(`/proc/${process.ppid}/status`))) return true;
  // As in `timeout 60 nohup ilmesh` and `sh -c 'nohup ilmesh'`.
  const words = readKernelFile(`/proc/${process.ppid}/cmdline`).split(/[\0\s]/);
  const isThis = (word = '') => /(^|\/)ilmesh(\.js)?$/.test(word);
  return words.some((word, index) => isNohup(word) && (isThis(words[index + 1]) || isThis(words[index + 2])));
}
