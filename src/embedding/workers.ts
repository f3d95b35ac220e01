// The threads that run a library's calls. There is one for each call under way, so no call waits for another's thread.

import { Deque } from '../runtime/deque.ts';
import { Signal } from '../runtime/signal.ts';
import { call, type Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { methodNamed } from '../types/lookup.ts';

/** The scheduler gives later threads small stacks, so these are used first. */
const PREFERRED_COUNT = 32;

interface IdleWorker {
  readonly signal: Signal<Steps>;
  readonly roots: number[];
}

export class Workers {
  private readonly vm: Vm;
  private readonly idle = new Deque<IdleWorker>();
  private count = 0;

  constructor(vm: Vm) {
    this.vm = vm;
  }

  /** Throws a `ManagedError` if it needs a new thread, and there is no memory for its stack. */
  start(job: Steps, roots: readonly number[] = []): void {
    const worker = this.idle.shift();
    if (worker) {
      worker.roots.push(...roots);
      worker.signal.fire(job);
    } else {
      this.vm.threads.spawnBackground(this.work(job, this.count < PREFERRED_COUNT), false, [...roots]);
      this.count++;
    }
  }

  private *work(first: Steps, isPreferred: boolean): Steps {
    const { vm } = this;
    const { current: thread, currentRoots: roots } = vm.scheduler;
    const resetContext = methodNamed(vm.system.core('System.Threading.ExecutionContext'), 'ResetThreadPoolThread');
    for (let job = first; ; ) {
      yield* job;
      if (thread.object !== 0) yield* call(resetContext, thread.object);
      yield* vm.release();
      roots.length = 0;
      const signal = new Signal<Steps>();
      this.idle[isPreferred ? 'unshift' : 'push']({ signal, roots });
      yield* vm.scheduler.waitFor(signal, 'block');
      job = signal.value as Steps;
    }
  }
}
