// Runs host functions for compiled code, and managed code for host functions. Values pass through the cells.

import { argumentStorage, resultStorage } from '../ir/convention.ts';
import { int32, irTypeOf, linked, load } from '../ir/expressions.ts';
import type { Expansion } from '../ir/import/environment.ts';
import { fromParts } from '../ir/import/values.ts';
import { CELL_SIZE, Global, HandlerRecord, KernelSlot } from '../ir/memory-map.ts';
import { ElementType } from '../metadata/flags.ts';
import { ManagedError } from '../types/errors.ts';
import type { Storage } from '../types/layout.ts';
import { Field, Method } from '../types/members.ts';
import { leavesOf } from '../types/shape.ts';
import { Type } from '../types/type.ts';
import { endUnhandled, raise } from './exceptions.ts';
import type { HostFunction } from './implementations.ts';
import { Action, HOST_FRAME_SIZE, type KernelHost } from './kernel.ts';
import { isSteps, type Outcome, type Request, type Word } from './steps.ts';
import type { Activation } from './thread.ts';
import type { Vm } from './vm.ts';

const NO_OUTCOME: Outcome = { value: 0, exception: 0 };

const cell = (index: number): number => Global.cells + index * CELL_SIZE;

/** A call of a host function, as compiled code makes it. */
export const expandHostCall: Expansion = (builder, args, method) => {
  const { argumentTypes, signature } = method;
  const parts = argumentTypes.flatMap((type, index) =>
    leavesOf(type) ? builder.partsOf(args[index], type) : builder.spill(type, args[index]),
  );
  for (const [index, part] of parts.entries()) builder.store(part.type, int32(cell(index)), 0, part);
  const target = { kind: 'pointer', slot: int32(KernelSlot.callHost), mayBeUncompiled: false } as const;
  builder.emit({
    kind: 'call',
    target,
    operands: [linked('i32', { to: 'methodId', subject: method })],
    results: [],
    effect: 'any',
    ending: 'returns',
    site: builder.site,
  });
  const results = resultStorage(signature.returnType).map((storage, index) =>
    builder.capture(load(storage, int32(cell(index)))),
  );
  return signature.returnType.isVoid ? undefined : fromParts(signature.returnType, results);
};

interface Binding {
  readonly run: (vm: Vm, ...args: unknown[]) => unknown;
  readonly readers: readonly (() => unknown)[];
  /** The cells that hold references. */
  readonly referenceCells: readonly number[];
  readonly returnType: Type;
}

/** What a call of a managed method from the host needs. */
interface Callee {
  readonly storages: readonly Storage[];
  readonly result: Storage | undefined;
  readonly slot: number;
  readonly invoker: number;
}

const isLong = ({ underlying: { code } }: Type): boolean => code === ElementType.i8 || code === ElementType.u8;
const isMethodTablePointer = (type: Type): boolean =>
  type.kind === 'pointer' && type.element.is('System.Runtime.CompilerServices.MethodTable');

/** Reads an argument that a host function takes as something other than its leaves. A null handle is undefined. */
function wholeReader(vm: Vm, type: Type, at: number): (() => unknown) | undefined {
  const { memory, tables, objects, system } = vm;
  const typeAt = (handle: number): Type | undefined => (handle === 0 ? undefined : tables.typeOfHandle(handle));
  if (isLong(type)) return () => memory.view.getBigInt64(at, true);
  if (isMethodTablePointer(type)) return () => typeAt(memory.word(at));
  switch (type.assembly === system.coreLibrary ? type.definition?.fullName : undefined) {
    case 'System.RuntimeType':
      return () => typeAt(memory.pointer(at) && objects.get(memory.pointer(at), 'm_handle'));
    case 'System.Runtime.CompilerServices.QCallTypeHandle':
      return () => typeAt(memory.word(at + CELL_SIZE));
    case 'System.Runtime.CompilerServices.QCallAssembly':
    case 'System.Runtime.CompilerServices.QCallModule':
      return () => system.loadedAssemblies[memory.word(at + CELL_SIZE) - 1];
    case 'System.RuntimeMethodHandleInternal':
      return () => vm.methodIds.at(memory.word(at));
    case 'System.RuntimeFieldHandleInternal':
      return () => vm.fieldIds.at(memory.word(at));
    default:
      return undefined;
  }
}

export class HostCalls implements KernelHost {
  /** While it is set, the thread that is resumed goes straight back to waiting, for this promise. */
  onVisit: (() => Promise<void>) | undefined;
  private readonly vm: Vm;
  /** By method id. */
  private readonly bindings: Binding[] = [];
  private readonly callees = new Map<Method, Callee>();

  constructor(vm: Vm) {
    this.vm = vm;
  }

  bind(method: Method, run: HostFunction): void {
    const { memory } = this.vm;
    const readers: (() => unknown)[] = [];
    const referenceCells: number[] = [];
    let index = 0;
    for (const type of method.argumentTypes) {
      const storages = argumentStorage(type);
      const at = cell(index);
      const reader = wholeReader(this.vm, type, at);
      if (reader) readers.push(reader);
      else readers.push(...storages.map((storage, leaf) => () => memory.read(storage, at + leaf * CELL_SIZE)));
      for (const storage of storages) {
        if (storage === 'ref') referenceCells.push(cell(index));
        index++;
      }
    }
    this.bindings[this.vm.methodIds.numberOf(method)] = {
      run: run as Binding['run'],
      readers,
      referenceCells,
      returnType: method.signature.returnType,
    };
  }

  call(stackPointer: number, methodId: number): number {
    const { vm } = this;
    const { run, readers, referenceCells, returnType } = this.bindings[methodId] ?? this.bindLate(methodId);
    const thread = vm.scheduler.current;
    const roots: number[] = [];
    for (let index = 0; index < referenceCells.length; index++) roots.push(vm.memory.pointer(referenceCells[index]));
    thread.stackPointer = stackPointer;
    vm.objects.fresh = roots;
    let result: unknown;
    try {
      const stackLimit = vm.memory.word(Global.stackLimit);
      result = this.invoke(run, readers);
      const hasTicked = vm.memory.word(Global.stackLimit) !== stackLimit;
      if (hasTicked) vm.compiler.voidNextSample();
      if (!isSteps(result)) return this.finish(returnType, result);
    } catch (error) {
      if (!(error instanceof ManagedError)) throw error;
      result = raise(vm, error);
    }
    const activation: Activation = {
      steps: result as Activation['steps'],
      returnType,
      roots,
      request: undefined,
      savedChain: 0,
    };
    thread.activations.push(activation);
    return this.advance(activation, stackPointer, NO_OUTCOME);
  }

  resume(stackPointer: number): number {
    if (this.onVisit) return Action.wait;
    const { memory } = this.vm;
    const activation = this.innermost(stackPointer);
    const { request } = activation;
    if (request?.kind !== 'call') return this.advance(activation, stackPointer, NO_OUTCOME);
    memory.setWord(Global.handlerChain, activation.savedChain);
    const storage = this.calleeFor(request.method).result;
    const value = storage ? memory.read(storage, cell(0)) : 0;
    if (storage === 'ref') activation.roots.push(value);
    return this.advance(activation, stackPointer, { value, exception: 0 });
  }

  unwound(stackPointer: number): number {
    const { memory, scheduler } = this.vm;
    const activation = this.innermost(stackPointer);
    memory.setWord(Global.handlerChain, activation.savedChain);
    if (memory.word(Global.unwindRecord) !== stackPointer - HOST_FRAME_SIZE) {
      activation.steps.return(undefined);
      if (scheduler.current.activations.length === 1) {
        activation.steps = endUnhandled(this.vm);
        return this.advance(activation, stackPointer, NO_OUTCOME);
      }
      scheduler.current.activations.pop();
      return Action.throw;
    }
    const exception = memory.pointer(Global.unwindException);
    activation.roots.push(exception);
    return this.advance(activation, stackPointer, { value: 0, exception });
  }

  suspend(): Promise<void> {
    return this.onVisit ? this.onVisit() : this.vm.scheduler.suspend();
  }

  /** Code from the cache calls host functions that the importer has never asked for. */
  private bindLate(methodId: number): Binding {
    this.vm.environment.replacementOf(this.vm.methodIds.at(methodId));
    return this.bindings[methodId];
  }

  private invoke(run: Binding['run'], readers: Binding['readers']): unknown {
    const { vm } = this;
    if (readers.length === 0) return run(vm);
    if (readers.length === 1) return run(vm, readers[0]());
    return readers.length === 2 ? run(vm, readers[0](), readers[1]()) : run(vm, ...readers.map((read) => read()));
  }

  private innermost(stackPointer: number): Activation {
    const thread = this.vm.scheduler.current;
    thread.stackPointer = stackPointer;
    return thread.activations[thread.activations.length - 1];
  }

  private advance(activation: Activation, stackPointer: number, outcome: Outcome): number {
    const { vm } = this;
    vm.objects.fresh = activation.roots;
    let next: IteratorResult<Request, unknown>;
    try {
      next = activation.steps.next(outcome);
    } catch (error) {
      if (!(error instanceof ManagedError)) throw error;
      activation.steps = raise(vm, error);
      return this.advance(activation, stackPointer, NO_OUTCOME);
    }
    if (next.done || next.value.kind === 'unwind') {
      vm.scheduler.current.activations.pop();
      const action = this.finish(activation.returnType, next.done ? next.value : undefined);
      return next.done ? action : Action.throw;
    }
    vm.objects.fresh = undefined;
    activation.request = next.value;
    if (next.value.kind === 'wait') return Action.wait;
    this.prepareCall(activation, stackPointer, next.value);
    return Action.call;
  }

  private calleeFor(method: Method): Callee {
    const { table } = this.vm.compiler;
    return (
      this.callees.get(method) ??
      this.callees.getOrInsert(method, {
        storages: method.argumentTypes.flatMap(argumentStorage).map(irTypeOf),
        result: resultStorage(method.signature.returnType)[0],
        slot: table.slotOf(method),
        invoker: table.invokerOf(method),
      })
    );
  }

  private prepareCall(
    activation: Activation,
    stackPointer: number,
    { method, args, catches }: Extract<Request, { kind: 'call' }>,
  ): void {
    const { memory } = this.vm;
    const { storages, slot, invoker } = this.calleeFor(method);
    const first = args.length - storages.length;
    for (let index = 0; index < args.length; index++)
      memory.write(index < first ? 'ref' : storages[index - first], cell(index), args[index]);
    memory.setWord(Global.callee, slot);
    memory.setWord(Global.invoker, invoker);
    activation.savedChain = memory.word(Global.handlerChain);
    if (!catches) return;
    // A record without a method catches everything.
    const record = stackPointer - HOST_FRAME_SIZE;
    memory.setWord(record + HandlerRecord.previous, activation.savedChain);
    memory.setWord(record + HandlerRecord.method, 0);
    memory.setWord(Global.handlerChain, record);
  }

  private finish(returnType: Type, result: unknown): number {
    const { memory, objects, constants, tables } = this.vm;
    if (!returnType.isVoid) {
      const leaves = leavesOf(returnType) ?? [];
      for (let index = 0; index < leaves.length; index++) {
        const { storage } = leaves[index];
        let value = (Array.isArray(result) ? result[index] : result) ?? 0;
        if (typeof value === 'string') value = objects.string(value);
        else if (value instanceof Type)
          value = storage === 'ref' ? constants.runtimeType(value) : tables.handleOf(value);
        else if (value instanceof Method) value = this.vm.methodIds.numberOf(value);
        else if (value instanceof Field) value = this.vm.fieldIds.numberOf(value);
        memory.write(storage, cell(index), (typeof value === 'boolean' ? Number(value) : value) as Word);
      }
    }
    objects.fresh = undefined;
    return Action.return;
  }
}
