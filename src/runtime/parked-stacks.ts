// Reads the stacks of threads that are not running.
//
// V8 can walk only the stack that it is on. So each thread is resumed just as far as the kernel's call to the host,
// which walks the frames and parks it again. No managed code runs, and the scheduler hears nothing of it.

import { setImmediate } from 'node:timers/promises';
import { addressing } from '../ir/addressing.ts';
import { captureFrames, type StackFrame } from './stack-traces.ts';
import type { Thread } from './thread.ts';
import type { Vm } from './vm.ts';

function framesOf({ hostCalls, compiler }: Vm, thread: Thread): Promise<StackFrame[]> {
  return new Promise((resolve) => {
    hostCalls.onVisit = () => {
      hostCalls.onVisit = undefined;
      resolve(captureFrames(compiler));
      return new Promise((resume) => {
        thread.resume = resume;
      });
    };
    thread.resume();
  });
}

/**
 * Calls `read` with the frames of each thread that has started, at a moment when none runs. That is at the start of a
 * turn of the event loop: only the microtasks of this function follow it, so the threads are seen all at one instant.
 */
export async function withParkedStacks<Result>(
  vm: Vm,
  read: (stacks: ReadonlyMap<Thread, StackFrame[]>) => Result | Promise<Result>,
): Promise<Result> {
  await setImmediate();
  const stacks = new Map<Thread, StackFrame[]>();
  for (const thread of vm.scheduler.threads.values())
    if (thread.activations.at(-1)?.request?.kind === 'wait') stacks.set(thread, await framesOf(vm, thread));
  return read(stacks);
}

/** The objects that a parked thread's frames point to or into, innermost first. A frame may have stale pointers. */
export function* objectsOnStack({ heap, memory }: Vm, { stackPointer, stackTop }: Thread): Generator<number> {
  for (let at = stackPointer; at < stackTop; at += addressing.bytes) {
    const object = heap.objectAt(memory.pointer(at));
    if (object !== 0) yield object;
  }
}
