// Ties `System.Threading.Thread` objects to the scheduler's threads. Their states are kept by the origin.

import { ManagedError } from '../types/errors.ts';
import { methodNamed } from '../types/lookup.ts';
import { Form } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import { ORIGIN } from './cluster.ts';
import { call, type Steps } from './steps.ts';
import { interrupt, type Thread } from './thread.ts';
import type { Vm } from './vm.ts';

export const MAX_NODES = 256;
const NORMAL_PRIORITY = 2;

export class Threads {
  /** The program's own threads that have run here. */
  threadsRun = 0;
  /** Those that have not ended yet. */
  runningCount = 0;
  private readonly vm: Vm;
  private readonly earlyInterrupts = new Set<number>();
  private readonly counters = new Map<string, number>();

  constructor(vm: Vm) {
    this.vm = vm;
  }

  /** The next of a series of positive ids that no other node gives out. The origin's first is 1. */
  nextId(series: string): number {
    const { isDistributed, self } = this.vm.cluster;
    const stride = isDistributed ? MAX_NODES : 1;
    const count = this.counters.get(series) ?? 0;
    this.counters.set(series, (count + 1) % (Math.floor(2 ** 31 / stride) - 1));
    return count * stride + self + 1;
  }

  initializeObject(object: number, id = this.nextId('thread')): void {
    const { objects } = this.vm;
    objects.set(object, '_managedThreadId', id);
    // The library passes this back to us as the thread's native handle.
    objects.set(object, '_DONT_USE_InternalThread', id);
    objects.set(object, '_priority', NORMAL_PRIORITY);
  }

  currentObject(): number {
    const thread = this.vm.scheduler.current;
    if (thread.object === 0) {
      thread.object = this.vm.objects.create(this.threadType);
      this.initializeObject(thread.object, thread.id);
    }
    return thread.object;
  }

  /** Starts one of the runtime's own threads. */
  spawnBackground(body: Steps<unknown>, isPoolWorker = false, roots: number[] = []): Thread {
    const id = this.nextId('thread');
    const { services, scheduler, cluster } = this.vm;
    services.notify(ORIGIN, 'adoptThread', id, cluster.self);
    return scheduler.spawn(body, { id, isPoolWorker }, roots);
  }

  *describeAsPoolWorker(): Steps {
    const object = this.currentObject();
    yield* call(methodNamed(this.threadType, 'SetThreadPoolWorkerThreadName'), object);
    this.vm.objects.set(object, '_isThreadPool', 1);
  }

  /** The class that declares the method which a delegate calls. */
  classOfDelegate(delegate: number): Type {
    const { objects, compiler, tables } = this.vm;
    const slot = objects.get(delegate, '_methodPtrAux') || objects.get(delegate, '_methodPtr');
    return compiler.table.methodAt(slot)?.owner ?? tables.typeOf(delegate);
  }

  *start(object: number): Steps {
    const { vm } = this;
    const { objects, cluster } = vm;
    const restarted = new ManagedError(
      'System.Threading.ThreadStateException',
      'Thread is running or terminated; it cannot restart.',
    );
    yield* vm.openObject(object, Form.unreadable);
    const id = objects.get(object, '_managedThreadId');
    const helper = objects.get(object, '_startHelper');
    if (helper === 0) throw restarted;
    yield* vm.openObject(helper, Form.unreadable);
    const stackSize = objects.get(helper, '_maxStackSize');
    const node = cluster.placeThread(this.classOfDelegate(objects.get(helper, '_start')));
    if (!(yield* vm.services.ask(ORIGIN, 'startThread', id, node))) throw restarted;
    if (node === cluster.self) this.run(object, id, stackSize);
    else yield* cluster.startThreadOn(node, object, id, stackSize);
  }

  /** Runs a started thread on this node. */
  run(object: number, id: number, stackSize: number): void {
    try {
      const thread = this.vm.scheduler.spawn(this.body(object, id), { id, object, stackSize });
      thread.isInterruptPending = this.earlyInterrupts.delete(id);
    } catch (error) {
      // There is no room for its stack, and the run must not wait for it to end.
      this.vm.services.notify(ORIGIN, 'endThread', id);
      throw error;
    }
    this.threadsRun++;
    this.runningCount++;
  }

  /** The request may come before the thread does. */
  interrupt(id: number): void {
    const thread = this.vm.scheduler.threads.get(id);
    if (thread) interrupt(thread);
    else this.earlyInterrupts.add(id);
  }

  private get threadType(): Type {
    return this.vm.system.core('System.Threading.Thread');
  }

  private *body(object: number, id: number): Steps {
    const { vm } = this;
    yield* call(methodNamed(this.threadType, 'StartCallback'), object);
    yield* vm.openObject(object, Form.unwritable);
    vm.objects.set(object, '_isDead', 1);
    yield* vm.release();
    vm.services.notify(ORIGIN, 'endThread', id);
    this.runningCount--;
  }
}
