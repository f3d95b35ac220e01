// Finds the workers of parallel loops that are under way on this node, without any help from the running code.
//
// The library runs each worker in a `Replica<RangeWorker>`, which is on its thread's stack while it has iterations in
// hand. src/corelib/parallel.ts says what the fields of the `RangeWorker` mean here.

import { objectsOnStack } from '../../src/runtime/parked-stacks.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { fieldNamed } from '../../src/types/binding.ts';
import { offsetOf, sizeOf } from '../../src/types/layout.ts';
import { ArrayLayout, Form } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';

const REPLICA = 'System.Threading.Tasks.TaskReplicator+Replica`1';
const RANGE_WORKER = 'System.Threading.Tasks.RangeWorker';
const ASSEMBLY = 'System.Threading.Tasks.Parallel';

const isReplica = ({ definition, typeArguments }: Type): boolean =>
  definition?.fullName === REPLICA && typeArguments[0].definition?.fullName === RANGE_WORKER;

const longAt = ({ memory }: Vm, address: number): number => Number(memory.view.getBigInt64(address, true));

/** It is valid until a thread next runs. */
export class LoopWorker {
  private readonly vm: Vm;
  private readonly replica: number;

  constructor(vm: Vm, replica: number) {
    this.vm = vm;
    this.replica = replica;
  }

  /** The library's delegate, which leads to the loop's body. */
  get action(): number {
    return this.vm.objects.get(this.replica, '_action');
  }

  /** The loop's array of ranges, which all its workers have. It is 0 before the worker has begun. */
  get ranges(): number {
    return this.vm.memory.pointer(this.addressOf('_indexRanges'));
  }

  /** The id of the share that it takes from, unless the library deals out the loop itself. */
  get share(): number | undefined {
    const isShared = longAt(this.vm, this.addressOf('_nStep')) === 0;
    return isShared ? this.vm.memory.word(this.addressOf('_nCurrentIndexRange')) : undefined;
  }

  /** About how many of the library's iterations it has taken and not finished. Each chunk is twice the last. */
  get inHand(): number {
    return Math.ceil(longAt(this.vm, this.addressOf('_nIncrementValue')) / 2);
  }

  /** The most iterations that it takes at a time from now on. */
  limitChunks(most: number): void {
    this.vm.memory.view.setBigInt64(this.addressOf('_nStep'), BigInt(-most), true);
  }

  private addressOf(field: string): number {
    const state = fieldNamed(this.vm.tables.typeOf(this.replica), '_state');
    return this.replica + offsetOf(state) + offsetOf(fieldNamed(state.type, field));
  }
}

export function findLoopWorkers(vm: Vm): LoopWorker[] {
  const { scheduler, tables, memory, objects, system } = vm;
  if (!system.loadedAssemblies.some(({ name }) => name === ASSEMBLY)) return [];
  const found = scheduler.threads.values().flatMap((thread) => objectsOnStack(vm, thread));
  // A stale pointer may lead to one that has ended, which has no task.
  const isAtWork = (replica: number): boolean =>
    !(memory.formOf(replica) & Form.unreadable) && objects.get(replica, '_pendingTask') !== 0;
  return [...new Set(found.filter((object) => isReplica(tables.typeOf(object))))]
    .filter(isAtWork)
    .map((replica) => new LoopWorker(vm, replica))
    .filter(({ ranges }) => ranges !== 0);
}

/** The iterations of a loop that the library deals out, and how many of them workers have taken. */
export function countRanges(vm: Vm, ranges: number): { taken: number; total: number } {
  const { memory, tables, objects } = vm;
  const { element } = tables.typeOf(ranges);
  const counts = { taken: 0, total: 0 };
  for (let index = 0; index < memory.lengthOf(ranges); index++) {
    const addressOf = (field: string): number =>
      ranges + ArrayLayout.elements + index * sizeOf(element) + offsetOf(fieldNamed(element, field));
    const [from, to] = ['_nFromInclusive', '_nToExclusive'].map((field) =>
      memory.view.getBigInt64(addressOf(field), true),
    );
    const counter = memory.pointer(addressOf('_nSharedCurrentIndexOffset'));
    counts.total += Number(to - from);
    counts.taken += counter === 0 ? 0 : Math.min(Number(to - from), objects.get(counter, 'Value'));
  }
  return counts;
}
