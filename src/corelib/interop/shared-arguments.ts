// On several nodes, native code cannot ask for the memory that it uses. So before a call, every shared object that
// the arguments may lead to is opened for writing. A number that only looks like a pointer costs a fetch, and no more.

import { addressing } from '../../ir/addressing.ts';
import { DYNAMIC } from '../../ir/memory-map.ts';
import { CALL, Gate, PAGE_SIZE, Registers } from '../../native/layout.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { Form } from '../../types/object-layout.ts';
import type { Placement } from './abi.ts';

/** How far pointers are followed, and how much is searched for more at each. That finds a buffer in a struct's field. */
const DEPTH = 2;
const BYTES_SEARCHED = 256;

export function sharedObjectsOfCall(vm: Vm, { integerCount, stackBytes }: Placement): Set<number> {
  const { memory, heap, tables, system } = vm;
  const found = new Set<number>();
  const search = (start: number, end: number, depth: number): void => {
    for (let at = start; at + 8 <= end; at += 8) {
      const pointer = memory.nativeInt(at);
      if (pointer < DYNAMIC || pointer >= addressing.memorySize) continue;
      const object = heap.objectAt(pointer);
      if (object !== 0 && memory.formOf(object) & Form.shared && tables.typeOf(object) !== system.string)
        found.add(object);
      const limit = object === 0 ? pointer - (pointer % PAGE_SIZE) + PAGE_SIZE : object + vm.objects.sizeOf(object);
      if (depth < DEPTH) search(pointer, Math.min(limit, pointer + BYTES_SEARCHED), depth + 1);
    }
  };
  search(CALL + Registers.integers, CALL + Registers.integers + 8 * integerCount, 0);
  search(Gate.stackArguments, Gate.stackArguments + stackBytes, 0);
  return found;
}

export const areOpen = ({ memory }: Vm, objects: ReadonlySet<number>): boolean =>
  objects.values().every((object) => !(memory.formOf(object) & Form.unwritable));

/** Each one that is waited for may let another be closed again, so it goes on until a round has not waited. */
export function* openAll(vm: Vm, objects: ReadonlySet<number>): Steps {
  for (let hasWaited = true; hasWaited; ) {
    hasWaited = false;
    for (const object of objects) {
      const steps = vm.openObject(object, Form.unwritable);
      for (let next = steps.next(); !next.done; next = steps.next(yield next.value)) hasWaited = true;
    }
  }
}

/** Does the work, and then puts back the call that was in the gate, which other threads may have used meanwhile. */
export function* keepingCall({ memory }: Vm, { stackBytes }: Placement, work: Steps): Steps {
  const parts = [
    [CALL, Registers.size],
    [Gate.target, Gate.stackTop - Gate.target],
    [Gate.stackArguments, stackBytes],
  ].map(([start, size]) => [Buffer.from(memory.slice(start, size)), start] as const);
  yield* work;
  for (const [bytes, start] of parts) memory.bytes.set(bytes, start);
}
