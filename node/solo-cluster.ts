import { randomBytes } from 'node:crypto';
import { type Cluster, type Ending, type LoopShares, ORIGIN, type SharedHeap } from '../src/runtime/cluster.ts';
import { conclude, type Program } from '../src/runtime/program.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import { createVm, type Finish, halt } from './boot.ts';
import { Inspector } from './inspection/inspector.ts';
import { type LastReport, noTraffic, reportOf, withProfile } from './report.ts';

export const newSeed = (): bigint => randomBytes(8).readBigInt64LE();

/** The monotonic clocks start a day before the run, since programs take a reading of zero to mean none. */
export const newEpochMs = (): number => Date.now() - 86_400_000;

function alone(): never {
  throw new Error('a run on one node shares nothing');
}

/** A run on one node. It needs no head and no sockets, and its code has no form checks. */
export class SoloCluster implements Cluster {
  readonly self = ORIGIN;
  readonly nodeCount = 1;
  readonly isDistributed = false;
  readonly seed = newSeed();
  readonly epochMs = newEpochMs();
  readonly vm: Vm;
  readonly inspector: Inspector;
  readonly claimStatics = alone;
  readonly finishStatics = alone;
  readonly callService = alone;
  readonly lockStandIn = alone;
  readonly operateMonitorOn = alone;
  readonly visitPeers = alone;
  readonly collect = alone;
  readonly setFinalizableAtHome = alone;
  readonly startThreadOn = alone;
  readonly shouldSuspend = alone;
  private readonly finish: Finish;

  constructor(program: Program, finish: Finish) {
    this.finish = finish;
    this.vm = createVm(program, this, finish);
    this.inspector = new Inspector(this.vm);
  }

  get shared(): SharedHeap {
    return alone();
  }

  get loops(): LoopShares {
    return alone();
  }

  shouldRequeue(): boolean {
    return false;
  }

  placeThread(): number {
    return ORIGIN;
  }

  factoryFor(): undefined {
    return undefined;
  }

  placeWorkItem(): boolean {
    return false;
  }

  *endRun(ending: Ending): Steps {
    this.finish(yield* conclude(this.vm, ending));
    yield* halt(this.vm);
  }

  async stop(): Promise<LastReport[]> {
    return [withProfile(this.vm, reportOf(this.vm, noTraffic()))];
  }
}
