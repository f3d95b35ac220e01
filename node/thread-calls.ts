// What a thread has another node do for it: work on a lock that it took there, a release, and the end of the run.

import { type Ending, type MonitorOperation, ORIGIN } from '../src/runtime/cluster.ts';
import { conclude } from '../src/runtime/program.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Roll } from '../src/sharing/roll.ts';
import { type Finish, halt } from './boot.ts';
import type { Answer, Procedure, Procedures } from './procedures.ts';

const END: Procedure<readonly [ending: Ending, exception: number]> = 'end';
const MONITOR: Procedure<readonly [operation: MonitorOperation, object: number, timeoutMs: number], boolean> =
  'monitor';

/** It is told whether to wait for the finalizers. Like every answer, its own follows a release. */
const VISIT: Procedure<boolean> = 'visit';

export class ThreadCalls {
  private readonly vm: Vm;
  private readonly procedures: Procedures;
  private readonly finish: Finish;

  constructor(vm: Vm, procedures: Procedures, finish: Finish) {
    this.vm = vm;
    this.procedures = procedures;
    this.finish = finish;
    procedures.define(END, ([ending, row], unpacker) =>
      this.endForPeer({ ...ending, exception: unpacker.reference(row) } as Ending),
    );
    procedures.define(VISIT, function* (awaitsFinalizers): Steps<Answer> {
      if (awaitsFinalizers) yield* vm.finalizers.waitForPending();
      return {};
    });
    procedures.define(MONITOR, ([operation, row, timeoutMs], unpacker) =>
      this.operateForPeer(operation, unpacker.reference(row), timeoutMs),
    );
  }

  operateMonitorOn(node: number, operation: MonitorOperation, object: number, timeoutMs: number): Steps<boolean> {
    return this.procedures.call(
      node,
      MONITOR,
      (packer) => [operation, packer.reference(object), timeoutMs] as const,
      (result) => result,
    );
  }

  *visitPeers({ members }: Roll, awaitsFinalizers: boolean): Steps {
    const peers = members.filter(({ id, phase }) => id !== this.vm.cluster.self && phase !== 'joining');
    for (const { id } of peers)
      yield* this.procedures.call(
        id,
        VISIT,
        () => awaitsFinalizers,
        () => {},
      );
  }

  *endRun(ending: Ending): Steps {
    if (this.vm.cluster.self === ORIGIN || ending.kind === 'abort') this.finish(yield* conclude(this.vm, ending));
    else
      yield* this.procedures.call(
        ORIGIN,
        END,
        (packer) => [ending, packer.reference('exception' in ending ? ending.exception : 0)] as const,
        () => {},
      );
    yield* halt(this.vm);
  }

  private *endForPeer(ending: Ending): Steps<Answer> {
    yield* this.endRun(ending);
    return {};
  }

  private *operateForPeer(operation: MonitorOperation, object: number, timeoutMs: number): Steps<Answer<boolean>> {
    const result = yield* this.vm.monitors.operateSlowly(operation, object, timeoutMs);
    return { write: () => result };
  }
}
