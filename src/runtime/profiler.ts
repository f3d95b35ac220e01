// Samples where a node's time goes, by managed call stack.
//
// V8's own profiler cannot walk a JSPI stack, and knows nothing of inlined methods. This one looks at the clock
// wherever control passes between compiled code and the host, and charges the time since its last sample to whatever
// has just run. Compiled code calls the host at least once a tick, since a poll is a host call.

import { performance } from 'node:perf_hooks';
import type { Method } from '../types/members.ts';
import { methodName } from '../types/names.ts';
import { sourcePositionOf } from '../types/symbols.ts';
import type { KernelHost } from './kernel.ts';
import { captureFrames, sitesOf } from './stack-traces.ts';
import type { Vm } from './vm.ts';

/** A method as called from one place in the call tree. */
export interface ProfileFrame {
  readonly name: string;
  /** Its source file if the assembly has symbols, or else the assembly's name. */
  readonly file: string;
  /** Counts from 1, and is 0 if it is unknown. */
  readonly line: number;
  /** An index of the profile's frames, or `NO_CALLER`. */
  readonly caller: number;
}

/** One node's samples. Each is the index of its innermost frame, and the time that it stands for. */
export interface Profile {
  readonly frames: readonly ProfileFrame[];
  readonly samples: readonly number[];
  readonly durationsUs: readonly number[];
  /** How often compiled code has called each member that runs in the host. */
  readonly hostCalls: readonly (readonly [member: string, count: number])[];
}

export const NO_CALLER = -1;

/** A hand-coded method, or a label for work of the VM's own. */
type Activity = Method | string;

/** Under a hurried tick, so that no poll is passed over. */
const INTERVAL_MS = 0.7;
const MAX_SAMPLES = 200_000;
const RUNTIME = '(runtime)';

function describe(activity: Activity, caller: number): ProfileFrame {
  if (typeof activity === 'string') return { name: activity, file: '', line: 0, caller };
  const { definition, assembly } = activity;
  const position = definition && sourcePositionOf(definition, 0);
  return { name: methodName(activity), file: position?.file ?? assembly.name, line: position?.line ?? 0, caller };
}

export class Profiler {
  private readonly vm: Vm;
  private readonly frames: ProfileFrame[] = [];
  private readonly callees = new Map<number, Map<Activity, number>>();
  private readonly hostCalls = new Map<Method, number>();
  private samples: number[] = [];
  private durationsUs: number[] = [];
  /** Undefined while compiled code runs. */
  private activity: Activity | undefined;
  private sampledMs = performance.now();
  private idleMs = performance.nodeTiming.idleTime;

  constructor(vm: Vm) {
    this.vm = vm;
    vm.scheduler.beforeDispatch.push(() => this.sampleBetweenThreads());
  }

  /** The host as the kernel should see it. */
  watch(host: KernelHost): KernelHost {
    const activityOf = (method: Method): Activity => (method.definition ? method : RUNTIME);
    return {
      call: (stackPointer, methodId) => {
        const method = this.vm.methodIds.at(methodId);
        this.hostCalls.set(method, (this.hostCalls.get(method) ?? 0) + 1);
        return this.during(activityOf(method), () => host.call(stackPointer, methodId));
      },
      resume: (stackPointer) => this.during(RUNTIME, () => host.resume(stackPointer)),
      unwound: (stackPointer) => this.during(RUNTIME, () => host.unwound(stackPointer)),
      suspend: () => host.suspend(),
    };
  }

  during<Result>(activity: Activity, work: () => Result): Result {
    const outer = this.activity;
    this.sampleIfDue();
    this.activity = activity;
    try {
      return work();
    } finally {
      this.sampleIfDue();
      this.activity = outer;
    }
  }

  snapshot(): Profile {
    this.sampleBetweenThreads();
    const hostCalls = Array.from(this.hostCalls, ([method, count]) => [methodName(method), count] as const);
    return { frames: this.frames, samples: this.samples, durationsUs: this.durationsUs, hostCalls };
  }

  private sampleIfDue(): void {
    const elapsedMs = performance.now() - this.sampledMs;
    if (elapsedMs < INTERVAL_MS) return;
    const stack: Activity[] = sitesOf(captureFrames(this.vm.compiler)).map(({ method }) => method);
    stack.reverse();
    // A hand-coded method that was called through the table has a frame already.
    if (this.activity !== undefined && this.activity !== stack.at(-1)) stack.push(this.activity);
    this.record(stack.length > 0 ? stack : [RUNTIME], elapsedMs);
    // Sampling itself is left out.
    this.sampledMs = performance.now();
  }

  /** The event loop knows how long it slept. The rest has gone to the scheduler and to messages. */
  private sampleBetweenThreads(): void {
    const { idleTime } = performance.nodeTiming;
    if (idleTime > this.idleMs) this.record(['(waiting)'], idleTime - this.idleMs);
    this.sampledMs += idleTime - this.idleMs;
    this.idleMs = idleTime;
    const nowMs = performance.now();
    if (nowMs - this.sampledMs < INTERVAL_MS) return;
    this.record(['(messages and scheduling)'], nowMs - this.sampledMs);
    this.sampledMs = nowMs;
  }

  private record(stack: readonly Activity[], durationMs: number): void {
    let frame = NO_CALLER;
    for (const activity of stack) {
      const caller = frame;
      frame = this.callees
        .getOrInsertComputed(caller, () => new Map())
        .getOrInsertComputed(activity, () => this.frames.push(describe(activity, caller)) - 1);
    }
    if (this.samples.at(-1) !== frame) {
      if (this.samples.length >= MAX_SAMPLES + this.frames.length) this.addUp();
      this.samples.push(frame);
      this.durationsUs.push(0);
    }
    this.durationsUs[this.samples.length - 1] += Math.round(1000 * durationMs);
  }

  /** A long run keeps the totals of its earlier samples, but not their order. */
  private addUp(): void {
    const totals = new Map<number, number>();
    for (const [index, frame] of this.samples.entries())
      totals.set(frame, (totals.get(frame) ?? 0) + this.durationsUs[index]);
    this.samples = [...totals.keys()];
    this.durationsUs = [...totals.values()];
  }
}
