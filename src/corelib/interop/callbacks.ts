// The function pointers that native code has to managed code, and the running of them.

import type { NativeGate } from '../../native/gate.ts';
import { Builtin, Stop } from '../../native/gate-code.ts';
import { Registers } from '../../native/layout.ts';
import type { Collector, Holder } from '../../runtime/collector.ts';
import { code } from '../../runtime/implementations.ts';
import { Signal } from '../../runtime/signal.ts';
import { type Steps, tryCall } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { typeName } from '../../types/names.ts';
import { Form } from '../../types/object-layout.ts';
import { freeBlock, reallocate } from '../platform/memory.ts';
import { callbackStub } from './callback-stubs.ts';
import { type Declaration, declarationOfDelegate, declarationOfEntry } from './declarations.ts';
import { StubBuilder } from './stub-builder.ts';

interface Callback {
  readonly stub: Method;
  /** 0 for an `UnmanagedCallersOnly` method. */
  readonly delegate: number;
  readonly pointer: number;
  isCollected: boolean;
}

/** A pointer is given out again only after so many others, so that a use after its delegate's death is reported. */
const QUARANTINE = 1000;
/** How long a waiting call is put aside, after the last callback of a library's own thread. */
const LINGER_MS = 1;

export class Callbacks implements Holder {
  private readonly vm: Vm;
  private readonly gate: NativeGate;
  private readonly onEntry: () => void;
  private readonly byId: Callback[] = new Array(Builtin.count);
  private readonly ids = new Map<number | Method, number>();
  private readonly delegates = new Map<number, Callback>();
  private readonly freeIds: number[] = [];
  private readonly stubs = new Map<Method, Method>();
  private readonly idleServers: Signal<number>[] = [];
  private requestCount = 0;

  constructor(vm: Vm, gate: NativeGate, onEntry: () => void) {
    this.onEntry = onEntry;
    this.vm = vm;
    this.gate = gate;
    vm.collector.holders.push(this);
    gate.onOtherThread = (registers) => {
      this.requestCount++;
      const server = this.idleServers.pop();
      if (server) server.fire(registers);
      else vm.threads.spawnBackground(this.serveOtherThreads(registers));
    };
  }

  pointerToDelegate(delegate: number): number {
    const type = this.vm.tables.typeOf(delegate);
    return this.register(delegate, methodNamed(type, 'Invoke'), () => declarationOfDelegate(type));
  }

  pointerToMethod(method: Method): number {
    return this.register(method, method, () => declarationOfEntry(method));
  }

  /** 0 unless the pointer leads to a delegate. */
  delegateAt(pointer: number): number {
    return this.delegates.get(pointer)?.delegate ?? 0;
  }

  /** Runs the callbacks of the running thread's call until that returns. `beforeResuming` may wait. */
  *serve(label: number, beforeResuming?: () => Steps): Steps {
    const thread = this.vm.scheduler.current;
    do {
      yield* this.run(this.gate.suspend(thread));
      if (beforeResuming) yield* beforeResuming();
    } while (this.gate.resume(thread, label) === Stop.callback);
  }

  /** A delegate that other nodes know may be alive there. */
  markRoots(collector: Collector): void {
    for (const { delegate } of this.delegates.values())
      if (this.vm.memory.formOf(delegate) & Form.shared) collector.mark(delegate);
  }

  forgetDead(collector: Collector): void {
    for (const callback of this.delegates.values()) {
      if (collector.isMarked(callback.delegate)) continue;
      callback.isCollected = true;
      this.freeIds.push(this.ids.get(callback.delegate) as number);
      this.ids.delete(callback.delegate);
      this.delegates.delete(callback.pointer);
    }
  }

  private register(key: number | Method, target: Method, declare: () => Declaration): number {
    const { environment, system } = this.vm;
    const id = this.ids.getOrInsertComputed(key, () => {
      const stub = this.stubs.getOrInsertComputed(target, () => {
        const method = target.thunk('callback', system.void, [system.nativeInt, system.object]);
        const body = callbackStub(new StubBuilder(this.vm, method), declare(), target);
        return environment.define(
          method,
          code(() => body),
        );
      });
      const free = this.freeIds.length > QUARANTINE ? (this.freeIds.shift() as number) : this.byId.length;
      const delegate = typeof key === 'number' ? key : 0;
      this.byId[free] = { stub, delegate, pointer: this.gate.thunk(free), isCollected: false };
      if (delegate !== 0) this.delegates.set(this.byId[free].pointer, this.byId[free]);
      return free;
    });
    return this.byId[id].pointer;
  }

  private *run(registers: number): Steps {
    const { vm } = this;
    const { memory, cluster, scheduler } = vm;
    const argument = (index: number): number => memory.nativeInt(registers + Registers.integers + 8 * index);
    const id = memory.word(registers + Registers.callbackId);
    this.onEntry();
    if (id === Builtin.free) return yield* freeBlock(vm, argument(0)) ?? [];
    if (id === Builtin.realloc)
      return memory.write('i64', registers + Registers.integerResults, yield* reallocate(vm, argument(0), argument(1)));
    if (id === Builtin.letOthersRun) {
      for (let seen = -1; seen !== this.requestCount; yield* scheduler.waitFor(new Signal(), 'block', LINGER_MS))
        seen = this.requestCount;
      return;
    }
    const { stub, delegate, isCollected } = this.byId[id];
    if (isCollected) {
      const text = `Process terminated. A callback was made on a garbage collected delegate of type '${typeName(stub.owner)}'.`;
      yield* cluster.endRun({ kind: 'abort', text });
    }
    // As on .NET, an exception cannot pass through native frames.
    const { exception } = yield* tryCall(stub, registers, delegate);
    if (exception !== 0) yield* cluster.endRun({ kind: 'unhandled', exception });
  }

  private *serveOtherThreads(first: number): Steps {
    for (let registers = first; ; ) {
      yield* this.run(registers);
      const next = new Signal<number>();
      this.idleServers.push(next);
      this.gate.answer(registers);
      yield* this.vm.scheduler.waitFor(next, 'block');
      registers = next.value as number;
    }
  }
}
