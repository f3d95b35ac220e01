// The limits that `ulimit` sets, and the stacks that fit them. This file must run on Node.js 20.

const { readFileSync } = process.getBuiltinModule('node:fs');

const MB = 2 ** 20;
const USUAL_STACK_BYTES = 8 * MB;
/** A thread's stack must outlast its shadow stack, whose frames are far smaller. It is address space until it is used. */
const ThreadStack = { leastBytes: USUAL_STACK_BYTES, mostBytes: 100 * MB, partOfLimit: 4096 };

/** Empty where there is no such file. */
export function readKernelFile(path) {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

let limits;

function softLimit(name) {
  limits ??= readKernelFile('/proc/self/limits');
  return Number(new RegExp(`^Max ${name} +(\\d+)`, 'm').exec(limits)?.[1] ?? Number.POSITIVE_INFINITY);
}

/** `ulimit -v`, in bytes. */
export const addressSpaceLimit = () => softLimit('address space');

/** How much of the process's own stack JavaScript may use. The rest is for V8's C++, and the environment. */
export const hostStackBytes = () => (Math.min(softLimit('stack size'), USUAL_STACK_BYTES) * 7) / 8;

/** The stack that V8 gives each managed thread. */
export function threadStackBytes() {
  const share = Math.floor(addressSpaceLimit() / ThreadStack.partOfLimit / MB) * MB;
  return Math.min(Math.max(share, ThreadStack.leastBytes), ThreadStack.mostBytes);
}
