// The runtime's side of the helpers that `ir/helpers.ts` declares.

import { int32, load, loadIn, operate } from '../ir/expressions.ts';
import { FAULTS, type HelperName, helperCall } from '../ir/helpers.ts';
import { cacheEntry } from '../ir/import/lookups.ts';
import { scalar } from '../ir/import/values.ts';
import { Global, LOOKUP_CACHE, LOOKUP_CACHE_ENTRIES, LookupEntry, MethodTable } from '../ir/memory-map.ts';
import { objectEntry } from '../ir/thunks.ts';
import { ATOMIC_OPERATIONS, ATOMIC_STORAGES } from '../jit/lowering.ts';
import { canCast, canUnbox } from '../types/casting.ts';
import { resolveVirtual } from '../types/dispatch.ts';
import { ManagedError } from '../types/errors.ts';
import { sizeOf } from '../types/layout.ts';
import type { Method } from '../types/members.ts';
import { typeName } from '../types/names.ts';
import { elementsOffset, Form, Header } from '../types/object-layout.ts';
import { Type } from '../types/type.ts';
import { refill, refillVector } from './allocation.ts';
import { bindDelegate } from './delegates.ts';
import { throwObject } from './exceptions.ts';
import { lookUpHash } from './identity-hashes.ts';
import { expand, type Implementation } from './implementations.ts';
import { nameCachedDelegate } from './named-statics.ts';
import { outOfMemory } from './native-memory.ts';
import { fitCall } from './recast-calls.ts';
import { usable } from './refused-pointers.ts';
import { overflowText } from './stack-traces.ts';
import type { Steps } from './steps.ts';
import { DISPATCH_WORK_ITEM } from './thread-pool.ts';
import type { Vm } from './vm.ts';

const NULL_REFERENCE = 'System.NullReferenceException';

const typeAt = (vm: Vm, handle: number): Type => vm.tables.typeOfHandle(handle >>> 0);

function fail(exceptionType: string, message?: string): never {
  throw new ManagedError(exceptionType, message);
}

const lockable = (object: number): number => object || fail('System.ArgumentNullException', 'Value cannot be null.');

export function badCast(source: Type, target: Type): ManagedError {
  const nameOf = (type: Type): string =>
    type.definition?.enclosing ? typeName(type).slice(type.definition.enclosing.fullName.length + 1) : typeName(type);
  return new ManagedError(
    'System.InvalidCastException',
    `Unable to cast object of type '${nameOf(source)}' to type '${nameOf(target)}'.`,
  );
}

/** The second level of the dispatch and cast cache: one table for the node. A hit replaces the type's own entry. */
const lookUp = expand((builder, args) => {
  const [methodTable, selector] = args.map((value) => builder.expressionOf(value));
  const hash = operate(
    'i32.add',
    operate('i32.mul', methodTable, int32(37)),
    operate('i32.mul', selector, int32(LookupEntry.size)),
  );
  const entry = builder.capture(operate('i32.and', hash, int32((LOOKUP_CACHE_ENTRIES - 1) * LookupEntry.size)));
  const field = (offset: number): ReturnType<typeof load> => load('i32', entry, LOOKUP_CACHE + offset);
  const answer = builder.capture(field(LookupEntry.answer));
  const isMiss = operate(
    'i32.or',
    operate('i32.ne', field(LookupEntry.methodTable), methodTable),
    operate('i32.ne', field(LookupEntry.selector), selector),
  );
  builder.guard([isMiss], helperCall(builder.site, 'resolve', [methodTable, selector], answer));
  builder.store('i32', entry, LOOKUP_CACHE + LookupEntry.methodTable, methodTable);
  builder.store('i32', entry, LOOKUP_CACHE + LookupEntry.selector, selector);
  builder.store('i32', entry, LOOKUP_CACHE + LookupEntry.answer, answer);
  builder.store('i32', cacheEntry(methodTable, selector), MethodTable.cache, selector);
  builder.store('i32', cacheEntry(methodTable, selector), MethodTable.cache + 4, answer);
  return scalar(answer);
});

function resolve(vm: Vm, methodTable: number, selector: number): number {
  const question = vm.tables.selectors.at(selector);
  if (methodTable >>> 0 === vm.tables.nullTable) return 1;
  const type = typeAt(vm, methodTable);
  if (question instanceof Type)
    return Number(canCast(type, question.isNullable ? question.typeArguments[0] : question));
  let target: Method;
  try {
    target = objectEntry(resolveVirtual(type, question));
    vm.environment.receivers.note(question, type);
  } catch (error) {
    if (!(error instanceof ManagedError)) throw error;
    target = vm.environment.failingThunk(question, type, error);
  }
  return vm.compiler.compile(target);
}

function newArray(vm: Vm, handle: number, count: number, bounds: number): number {
  const type = typeAt(vm, handle);
  const bound = (index: number): number => vm.memory.read('i32', bounds + 4 * index);
  const hasLowerBounds = count === 2 * type.rank && type.kind === 'array';
  const dimensions = Array.from({ length: type.rank }, (_, index) =>
    hasLowerBounds
      ? { lowerBound: bound(2 * index), length: bound(2 * index + 1) }
      : { lowerBound: 0, length: bound(index) },
  );
  return vm.allocating(() => vm.objects.array(type.element, dimensions));
}

function threadStatics(vm: Vm, handle: number): number {
  const index = vm.tables.threadStaticsIndexOf(typeAt(vm, handle));
  const holder = vm.objects.create(typeAt(vm, handle));
  vm.memory.setPointer(vm.scheduler.current.stackTop + 8 * index, holder);
  return holder;
}

function poll(vm: Vm, methodId: number): Steps {
  const thread = vm.scheduler.current;
  if (thread.stackPointer < thread.stackLimit)
    return vm.cluster.endRun({ kind: 'abort', text: overflowText(vm.compiler) });
  const { ticker } = vm.scheduler;
  if ((!ticker.hasRung && vm.compiler.sample(vm.methodIds.at(methodId))) || vm.profiler) ticker.hurry();
  return vm.scheduler.yieldNow(false);
}

function openObject(vm: Vm, object: number, bit: number): Steps | undefined {
  if (object === 0) fail(NULL_REFERENCE);
  return vm.cluster.shared.openAtOnce(object, bit) ? undefined : vm.openObject(object, bit);
}

function openElement(vm: Vm, array: number, index: number, bit: number): Steps {
  if (array === 0) fail(NULL_REFERENCE);
  if (index >>> 0 >= vm.memory.lengthOf(array)) fail('System.IndexOutOfRangeException');
  const type = vm.tables.typeOf(array);
  const size = sizeOf(type.element);
  return vm.cluster.shared.open(array, array + elementsOffset(type) + index * size, size, bit);
}

export const HELPER_IMPLEMENTATIONS: Record<HelperName | 'dispatchWorkItem', Implementation> = {
  throw: (vm, thrown: number) => throwObject(vm, thrown, false),
  rethrow: (vm, thrown: number) => throwObject(vm, thrown, true),
  fault: (_, fault: number) => fail(FAULTS[fault]),
  badIndex: (_, array: number) => fail(array === 0 ? NULL_REFERENCE : 'System.IndexOutOfRangeException'),
  badCast: (vm, object: number, handle: number) => {
    throw badCast(vm.tables.typeOf(object), typeAt(vm, handle));
  },
  raise: (vm, name: number, message: number) => fail(vm.memory.text(name), vm.memory.text(message)),
  checkUnbox: (vm, object: number, handle: number) => {
    if (object === 0) fail(NULL_REFERENCE);
    if (!canUnbox(vm.tables.typeOf(object), typeAt(vm, handle)))
      throw badCast(vm.tables.typeOf(object), typeAt(vm, handle));
  },
  lookUp,
  resolve,
  refill,
  refillVector,
  newCell: (vm, size: number) =>
    vm.allocating(() => {
      const cell = vm.heap.allocate(size);
      if (cell === 0) throw outOfMemory();
      return cell;
    }),
  newObject: (vm, handle: number) => vm.allocating(() => vm.objects.create(typeAt(vm, handle))),
  newVector: (vm, handle: number, length: bigint) =>
    vm.allocating(() => vm.objects.vector(typeAt(vm, handle), Number(length))),
  newArray,
  bindDelegate: (vm, delegate: number, target: number, slot: bigint) =>
    bindDelegate(vm, delegate, target, Number(BigInt.asUintN(32, slot))),
  fitCall,
  nameCachedDelegate,
  nameResult: (vm, object: number, text: number, number: number, slot: bigint) =>
    vm.constants.name(object, {
      kind: 'result',
      method: vm.compiler.table.methodAt(Number(BigInt.asUintN(32, slot))) as Method,
      text: text === 0 ? undefined : vm.memory.text(text),
      number,
    }),
  runtimeType: (vm, handle: number) => typeAt(vm, handle),
  initialize: (vm, handle: number) => vm.classConstructors.initialize(typeAt(vm, handle)),
  threadStatics,
  poll,
  openObject,
  openElement,
  openRange: (vm, address: number, size: number, bit: number) => vm.openRange(usable(vm, address), size, bit),
  sharedAtomic: (vm, address: number, code: number, value: bigint, comparand: bigint) => {
    const {
      cluster,
      native: { libraryHeap },
    } = vm;
    const request = {
      operation: ATOMIC_OPERATIONS[code & 0xff],
      storage: ATOMIC_STORAGES[code >> 8],
      address: usable(vm, address),
      value,
      comparand,
    };
    return libraryHeap?.holds(address) ? libraryHeap.atomic?.(request) : cluster.shared.atomic(request);
  },
  identityHash: lookUpHash,
  isAway: expand((builder, [object]) =>
    scalar(operate('i32.and', load('u8', builder.expressionOf(object), Header.form), int32(Form.away))),
  ),
  homeOf: (vm, object: number) => vm.cluster.shared.homeOf(object),
  enterMonitor: (vm, object: number) => vm.monitors.operate('enter', lockable(object), -1),
  exitMonitor: (vm, object: number) => vm.monitors.operate('exit', lockable(object), 0),
  release: (vm) => vm.release(),
  enrolInLoop: ({ cluster }, manager: number) => (cluster.isDistributed ? cluster.loops.enrol(manager) : 0),
  takeIterations: (vm, id: number, from: number, to: number) => vm.cluster.loops.take(id, from, to),
  shouldRequeue: (vm) => vm.cluster.shouldRequeue(),
  isSendingWorkAway: expand(() => scalar(loadIn('runtime', 'i32', int32(Global.isSendingWorkAway)))),
  shouldSuspend: (vm) => vm.cluster.shouldSuspend(),
  dispatchWorkItem: DISPATCH_WORK_ITEM,
};
