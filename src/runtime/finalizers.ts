import { finalizerOf } from '../types/instances.ts';
import type { Method } from '../types/members.ts';
import type { Collector, Holder } from './collector.ts';
import { Deque } from './deque.ts';
import { Signal } from './signal.ts';
import { call, type Steps } from './steps.ts';
import type { Vm } from './vm.ts';

/** Runs the finalizers of dead objects, on a thread of its own. */
export class Finalizers implements Holder {
  isBusy = false;
  private readonly vm: Vm;
  private readonly pending = new Deque<number>();
  private readonly drained: Signal[] = [];
  private wakeUp: Signal | undefined;

  constructor(vm: Vm) {
    this.vm = vm;
  }

  *waitForPending(): Steps {
    if (!this.isBusy) return;
    const signal = new Signal();
    this.drained.push(signal);
    yield* this.vm.scheduler.waitFor(signal, 'block');
  }

  markRoots(collector: Collector): void {
    for (const object of this.pending) collector.mark(object);
  }

  resurrect(collector: Collector): void {
    const { finalizable } = this.vm.objects;
    const dead = [...finalizable].filter((object) => !collector.isMarked(object));
    for (const object of dead) {
      finalizable.delete(object);
      collector.mark(object);
      this.pending.push(object);
    }
    if (dead.length === 0 || this.isBusy) return;
    this.isBusy = true;
    if (this.wakeUp) this.wakeUp.fire();
    else this.vm.threads.spawnBackground(this.run());
  }

  private *run(): Steps {
    const { scheduler, tables } = this.vm;
    for (;;) {
      for (let object = this.pending.first; object !== undefined; object = this.pending.first) {
        yield* call(finalizerOf(tables.typeOf(object)) as Method, object);
        this.pending.shift();
      }
      this.isBusy = false;
      for (const signal of this.drained.splice(0)) signal.fire();
      this.wakeUp = new Signal();
      yield* scheduler.waitFor(this.wakeUp, 'block');
    }
  }
}
