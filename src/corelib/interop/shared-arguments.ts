// On several nodes, native code cannot ask for the memory that it uses. So before a call, every shared object that
// the arguments may lead to is opened for writing. A number that only looks like a pointer costs a fetch, and no more.

import { addressing } from '../../ir/addressing.ts';
import { DYNAMIC } from '../../ir/memory-map.ts';
import { CALL, Gate, PAGE_SIZE, Registers } from '../../native/layout.ts';
import type { Collector, Holder } from '../../runtime/collector.ts';
import { HandleKind } from '../../runtime/handles.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ArrayLayout, Form } from '../../types/object-layout.ts';
import { isLiveBlock } from '../platform/memory.ts';
import { CellLayout, isCellType } from '../shared-handles.ts';
import type { Placement } from './abi.ts';

/** How far pointers are followed, and how much is searched for more at each. That finds a buffer in a struct's field. */
const DEPTH = 2;
const BYTES_SEARCHED = 256;

/** The pinned objects that calls have been given. Native code may have kept their addresses. */
class LentObjects implements Holder {
  readonly objects = new Set<number>();
  private readonly vm: Vm;

  constructor(vm: Vm) {
    this.vm = vm;
    vm.collector.holders.push(this);
  }

  note(object: number): void {
    const isOpen = !(this.vm.memory.formOf(object) & Form.unreadable);
    if (!isOpen || this.isPinned(object)) this.objects.add(object);
  }

  /** Those that other nodes know. An object that was closed when it was noted is judged once it is open. */
  *shared(): Generator<number> {
    for (const object of this.objects) {
      const form = this.vm.memory.formOf(object);
      if (!(form & Form.shared)) continue;
      if (form & Form.unreadable || this.isPinned(object)) yield object;
      else this.objects.delete(object);
    }
  }

  forgetDead(collector: Collector): void {
    for (const object of this.objects) if (!collector.isMarked(object)) this.objects.delete(object);
  }

  private isPinned(object: number): boolean {
    const { memory, handles } = this.vm;
    if (isLiveBlock(this.vm, object)) return true;
    for (const cell of handles.cells) {
      const handle = cell + ArrayLayout.elements;
      if (
        memory.pointer(handle + CellLayout.target) === object &&
        memory.word(handle + CellLayout.kind) === HandleKind.pinned
      )
        return true;
    }
    return false;
  }
}

const lentObjects = new WeakMap<Vm, LentObjects>();

export function sharedObjectsOfCall(vm: Vm, { integerCount, stackBytes }: Placement): Set<number> {
  const { memory, heap, tables, system } = vm;
  const lent = lentObjects.getOrInsertComputed(vm, () => new LentObjects(vm));
  const found = new Set(lent.shared());
  const search = (start: number, end: number, depth: number): void => {
    for (let at = start; at + 8 <= end; at += 8) {
      const pointer = memory.nativeInt(at);
      if (pointer < DYNAMIC || pointer >= addressing.memorySize) continue;
      const object = heap.objectAt(pointer);
      const type = object === 0 ? undefined : tables.typeOf(object);
      // Strings are never closed, and a handle is only a number to native code.
      if (type && (type === system.string || isCellType(type))) continue;
      if (type?.isArray) lent.note(object);
      if (type && memory.formOf(object) & Form.shared) found.add(object);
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
export function* keepingCall({ memory }: Vm, work: Steps): Steps {
  const parts = [
    [CALL, Registers.size],
    [Gate.target, Gate.stackTop - Gate.target],
    [Gate.stackArguments, memory.word(Gate.stackBytes)],
  ].map(([start, size]) => [Buffer.from(memory.slice(start, size)), start] as const);
  yield* work;
  for (const [bytes, start] of parts) memory.bytes.set(bytes, start);
}
