// The function pointers that native code has to managed code, and the running of them.

import type { NativeGate } from '../../native/gate.ts';
import { Builtin, Stop } from '../../native/gate-code.ts';
import { Registers } from '../../native/layout.ts';
import type { Collector, Holder } from '../../runtime/collector.ts';
import { code } from '../../runtime/implementations.ts';
import { Signal } from '../../runtime/signal.ts';
import { type Steps, tryCall } from '../../runtime/steps.ts';
import type { Thread } from '../../runtime/thread.ts';
import type { Vm } from '../../runtime/vm.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { typeName } from '../../types/names.ts';
import { Form } from '../../types/object-layout.ts';
import { freeBlock, reallocate } from '../platform/memory.ts';
import { callbackStub } from './callback-stubs.ts';
import { type Declaration, declarationOfDelegate, declarationOfEntry } from './declarations.ts';
import { keepingCall } from './shared-arguments.ts';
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
/** A callback that takes this long may be waiting for a thread whose call is held back. */
const PATIENCE_MS = 1000;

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
  /** The threads that are running callbacks for a library's own, and since when. */
  private readonly serving = new Map<Thread, number>();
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

  /** Sees the running thread's call through to its return, from a stop. `beforeEntering` may wait. */
  *serve(label: number, first: number, beforeEntering: () => Steps | undefined = () => undefined): Steps {
    const { vm, gate } = this;
    const thread = vm.scheduler.current;
    function* awaitTurn(): Steps {
      do {
        while (gate.holdsBack?.(thread)) yield* vm.scheduler.waitFor(new Signal(), 'block', LINGER_MS);
        yield* beforeEntering() ?? [];
      } while (gate.holdsBack?.(thread));
    }
    let stop = first;
    if (stop === Stop.heldBack) {
      yield* keepingCall(vm, awaitTurn());
      stop = gate.call(label);
    }
    for (; stop === Stop.callback; stop = gate.resume(thread, label)) {
      yield* this.run(gate.suspend(thread));
      yield* awaitTurn();
    }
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
    const { memory, cluster } = vm;
    const argument = (index: number): number => memory.nativeInt(registers + Registers.integers + 8 * index);
    const id = memory.word(registers + Registers.callbackId);
    this.onEntry();
    if (id === Builtin.free) return yield* freeBlock(vm, argument(0)) ?? [];
    if (id === Builtin.realloc)
      return memory.write('i64', registers + Registers.integerResults, yield* reallocate(vm, argument(0), argument(1)));
    if (id === Builtin.letOthersRun) return yield* this.stepAside();
    const { stub, delegate, isCollected } = this.byId[id];
    if (isCollected) {
      const text = `Process terminated. A callback was made on a garbage collected delegate of type '${typeName(stub.owner)}'.`;
      yield* cluster.endRun({ kind: 'abort', text });
    }
    // As on .NET, an exception cannot pass through native frames.
    const { exception } = yield* tryCall(stub, registers, delegate);
    if (exception !== 0) yield* cluster.endRun({ kind: 'unhandled', exception });
  }

  /**
   * A call that is put aside is in the middle of a wait, and may have that recorded in thread-local storage, which all
   * calls of this node share. So the program's other threads wait with theirs, unless a callback seems to need them.
   */
  private *stepAside(): Steps {
    const { gate, serving } = this;
    gate.holdsBack = (thread) =>
      !serving.has(thread) && serving.values().every((sinceMs) => performance.now() - sinceMs < PATIENCE_MS);
    for (let seen = -1; seen !== this.requestCount; ) {
      seen = this.requestCount;
      yield* this.vm.scheduler.waitFor(new Signal(), 'block', LINGER_MS);
    }
    gate.holdsBack = undefined;
  }

  private *serveOtherThreads(first: number): Steps {
    const thread = this.vm.scheduler.current;
    for (let registers = first; ; ) {
      this.serving.set(thread, performance.now());
      yield* this.run(registers);
      this.serving.delete(thread);
      const next = new Signal<number>();
      this.idleServers.push(next);
      this.gate.answer(registers);
      yield* this.vm.scheduler.waitFor(next, 'block');
      registers = next.value as number;
    }
  }
}
