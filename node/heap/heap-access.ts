// What managed threads do when they meet shared memory: they wait for the protocol.

import { hashText } from '../../src/corelib/objects.ts';
import { Global } from '../../src/ir/memory-map.ts';
import { batchWrites } from '../../src/protocol/write-batch.ts';
import type { AtomicRequest, PulseWaiter, SharedHeap, SharedLocks } from '../../src/runtime/cluster.ts';
import { addressHash } from '../../src/runtime/identity-hashes.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import { NO_NODE } from '../../src/sharing/outstanding.ts';
import type { Protocol } from '../../src/sharing/protocol.ts';
import { TokenRequests } from '../../src/sharing/token-requests.ts';
import { Form } from '../../src/types/object-layout.ts';
import type { TrafficProfile } from '../traffic-profile.ts';
import type { AtomicPayload, AtomicResult } from './heap-store.ts';
import { Packer, type ParcelContext, Unpacker } from './parcels.ts';
import { ReadAhead } from './read-ahead.ts';
import { noteWrite } from './recast-writes.ts';
import { mayPoint, type Piece } from './shapes.ts';
import type { HeapUnit, SharedObject } from './shared-objects.ts';

/**
 * Writes are released now and then even if no thread synchronises, so that a plain flag is seen in the end. The more
 * there are the longer they wait, which keeps this to a few percent of the time.
 */
const LazyFlush = { intervalMs: 50, bytesPerMs: 32 << 10, unitsPerMs: 8 } as const;

const MIN_EAGER_BYTES = 8 << 10;

function pointerKindAt({ shape, contents }: SharedObject, address: number): Piece['kind'] | undefined {
  const offset = (address - contents) % shape.stride;
  return shape.special.find((piece) => piece.offset === offset && mayPoint(piece))?.kind;
}

export class HeapAccess implements SharedHeap {
  readonly locks: SharedLocks;
  private readonly context: ParcelContext;
  private readonly protocol: Protocol;
  private readonly profile: TrafficProfile;
  private readonly readAhead: ReadAhead;
  /** As of the last look that found nothing written, or a new flush. */
  private lastFlush = { count: 0, seenMs: 0 };

  constructor(
    context: ParcelContext,
    protocol: Protocol,
    profile: TrafficProfile,
    pulse: (waiter: PulseWaiter) => void,
  ) {
    this.context = context;
    this.protocol = protocol;
    this.profile = profile;
    this.readAhead = new ReadAhead(context.objects);
    context.pointers.mirrors.beginWrite = (unit) => protocol.releases.beginWrite(unit);
    const { locks } = protocol;
    const requests = new TokenRequests(locks);
    const { scheduler } = context.vm;
    const unitOf = (object: number): HeapUnit => this.context.objects.recordOf(object).anchor;
    this.locks = {
      hasToken: (object) => locks.stateOf(unitOf(object)).hasToken,
      requestToken: (object) => {
        profile.beginLockWait(unitOf(object));
        requests.add(unitOf(object), scheduler.current.isPoolWorker, performance.now());
      },
      probe: (object, answer) => locks.probe(unitOf(object), answer),
      unlocked: (object) => locks.unlocked(unitOf(object)),
      pulse,
    };
    scheduler.beforeDispatch.push(() => {
      if (!requests.isEmpty) requests.sendIfDue(this.hasMoreWork, performance.now());
      this.flushIfIdle();
    });
    setInterval(() => this.flushIfOverdue(), LazyFlush.intervalMs);
  }

  /**
   * Each chunk need only have been valid at some moment since the call. The thread has not synchronised since then,
   * so what it finds there is right for it, even if a later chunk kept it waiting while this one was invalidated.
   */
  *open(address: number, start: number, size: number, bit: number): Steps {
    const { objects } = this.context;
    const object = this.context.objects.recordOf(address);
    const first = objects.unitAt(object, start).index;
    const last = objects.unitAt(object, start + size - 1).index;
    for (let index = first; index <= last; index++) {
      while (!object.units[index].isValid) yield* this.fetch(object.units[index], last - index);
      objects.noteUse(object.units[index]);
    }
    if (bit !== Form.unwritable) return;
    for (let index = first; index <= last; index++) this.protocol.releases.beginWrite(object.units[index]);
    for (let index = first; index <= last; index++) noteWrite(objects, object.units[index], start, size);
  }

  openAtOnce(address: number, bit: number): boolean {
    const units = this.context.objects.lookUp(address)?.units;
    if (units?.length !== 1 || !units[0].isValid) return false;
    this.context.objects.noteUse(units[0]);
    if (bit === Form.unwritable) this.protocol.releases.beginWrite(units[0]);
    return true;
  }

  get hasTwins(): boolean {
    return this.protocol.releases.dirty.size > 0;
  }

  *release(node = NO_NODE): Steps {
    const { releases } = this.protocol;
    this.context.pointers.mirrors.reconcile();
    if (!releases.isSettled)
      yield* this.profile.waiting(
        undefined,
        undefined,
        this.context.vm.scheduler.waitUntil<void>('remote', (done) => releases.release(node, done)),
      );
  }

  *atomic({ address, ...request }: AtomicRequest): Steps<bigint> {
    const { vm, objects } = this.context;
    const unit = objects.unitAt(this.context.objects.recordOf(vm.heap.objectAt(address)), address);
    const isReference = request.storage === 'ref';
    const packer = new Packer(this.context);
    const roots = vm.scheduler.currentRoots;
    const pointerKind =
      request.storage === 'i64' && request.operation !== 'add' ? pointerKindAt(unit.object, address) : undefined;
    const [value, comparand] = [request.value, request.comparand].map((bits) => {
      if (isReference) return BigInt(packer.reference(Number(bits)));
      return pointerKind ? packer.pointer(BigInt.asUintN(64, bits), pointerKind) : bits;
    });
    if (isReference) roots.push(Number(request.value), Number(request.comparand));
    const operation: AtomicPayload = {
      ...request,
      value,
      comparand,
      offset: address - unit.address,
      parcel: packer.parcel,
      ...(pointerKind && { pointerKind }),
    };
    const finish = (result: AtomicResult): bigint => {
      objects.putOnTrial(unit);
      if (pointerKind)
        return new Unpacker(this.context, result.parcel).pointer(BigInt.asUintN(64, BigInt(result.value)));
      if (!isReference) return BigInt(result.value);
      const old = new Unpacker(this.context, result.parcel).reference(Number(result.value));
      roots.push(old);
      return BigInt(old);
    };
    this.profile.countTransfer(unit.object.type, 0);
    const steps = vm.scheduler.waitUntil<bigint>('remote', (done) =>
      batchWrites(() => this.protocol.atomics.run(unit, operation, (result) => done(finish(result as AtomicResult)))),
    );
    return yield* this.profile.waiting(unit.object.type, 'atomic', steps);
  }

  homeOf(object: number): number {
    return this.context.objects.recordOf(object).anchor.home;
  }

  identityHash(object: number): number {
    const { objects, named, vm } = this.context;
    const hash = objects.hashOf(object);
    if (hash !== undefined) return hash;
    const key = named.keyOf(object);
    return key === undefined ? addressHash(vm.cluster.self, object) : hashText(key) >>> 6 || 1;
  }

  /** Whether it has something to run after the next thread. */
  private get hasMoreWork(): boolean {
    const { scheduler, pool } = this.context.vm;
    return !scheduler.isPaused && scheduler.runnableCount > (pool.canOverlapMore ? 0 : 1);
  }

  private *fetch(unit: HeapUnit, chunksNeeded: number): Steps {
    const { more, further, budget } = this.readAhead.plan(unit, chunksNeeded);
    const { fetches } = this.protocol;
    const steps = this.context.vm.scheduler.waitUntil<void>(unit.wasValid ? 'remote' : 'transfer', (retry) => {
      fetches.fetch(unit, more, budget, retry);
      for (const [first, ...rest] of further) fetches.request(first, rest, budget);
    });
    yield* this.profile.waiting(unit.object.type, unit.wasValid ? 'data' : undefined, steps);
    this.readAhead.noteArrival();
  }

  /**
   * A release that was put off is paid when another node turns up, as at a barrier, and that node then waits for it.
   * So an idle node sends much that it has written at once.
   */
  private flushIfIdle(): void {
    const { scheduler, pool, memory } = this.context.vm;
    const { releases } = this.protocol;
    if (scheduler.activeCount + pool.pendingCount > 0 || scheduler.isPaused || memory.word(Global.releaseOwed) === 0)
      return;
    if (releases.dirtyBytes >= MIN_EAGER_BYTES) releases.pay(NO_NODE, () => {});
  }

  private flushIfOverdue(): void {
    const { releases } = this.protocol;
    const { dirty, dirtyBytes, flushCount } = releases;
    const nowMs = performance.now();
    if (dirty.size === 0 || flushCount !== this.lastFlush.count) {
      this.lastFlush = { count: flushCount, seenMs: nowMs };
      return;
    }
    const patienceMs = dirtyBytes / LazyFlush.bytesPerMs + dirty.size / LazyFlush.unitsPerMs;
    if (!this.context.vm.scheduler.isPaused && nowMs - this.lastFlush.seenMs >= patienceMs) releases.flush(dirty, true);
  }
}
