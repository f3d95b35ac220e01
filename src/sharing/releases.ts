// Writes, from a twin's making to the home's acknowledgement.
//
// A release sends how each written unit differs from its twin, and ends when every other copy of those units is
// gone or up to date. So an acquire has nothing to do. Nothing here waits for anything but invalidations, which never
// wait, so anything else may wait for a release.
//
// A release that precedes a message to one node does not wait for what it has sent to that node, which comes first
// anyway. `IncomingChanges` keeps the other end of that bargain.
//
// Changes for several homes take effect at different times, and a thread that races with the release may look in
// between. Storing a reference publishes its object, so such a flush goes in stages, and the reference follows the object.

import type { Host } from './host.ts';
import type { Invalidations } from './invalidations.ts';
import { DETOURED, type MessageOf } from './messages.ts';
import { NO_NODE, type Operation, Outstanding } from './outstanding.ts';
import type { Unit } from './unit.ts';
import type { WaitList } from './waits.ts';

const BATCH_BYTES = 1 << 20;
/** At most about this much is unacknowledged, which bounds what a release puts into the links' queues. */
const WINDOW_BYTES = 8 << 20;
/** Comparing a small unit is several times cheaper than catching its next write, so its twin outlives a few releases. */
const KeptTwin = { maxBytes: 256, releases: 3 } as const;

/** The units of one flush that have not been sent yet. */
interface Round {
  readonly operation: Operation;
  units: readonly Unit[];
  /** The stages that follow, each once all before it has taken effect. */
  readonly later: (readonly Unit[])[];
  openBatches: number;
  isBetweenStages: boolean;
}

interface Batch {
  readonly operation: Operation;
  readonly round: Round;
  readonly home: number;
  readonly units: readonly Unit[];
  /** The batch gets an answer, and so does each change that is detoured. Until the first has come, that may be all. */
  answersLeft: number;
  isDetoured: boolean;
}

export class Releases {
  /** The units that have twins. */
  readonly dirty = new Set<Unit>();
  dirtyBytes = 0;
  flushCount = 0;
  /** All the twins that have been made. */
  readonly twinned = { units: 0, bytes: 0 };
  readonly outstanding = new Outstanding();
  private readonly host: Host;
  private readonly invalidations: Invalidations;
  private readonly onUse: (units: readonly Unit[]) => void;
  private readonly batches: WaitList<Batch>;
  private rounds: Round[] = [];
  private bytesInFlight = 0;

  constructor(host: Host, invalidations: Invalidations, onUse: (units: readonly Unit[]) => void) {
    this.host = host;
    this.batches = host.waits.of('changes');
    this.invalidations = invalidations;
    this.onUse = onUse;
  }

  get isSettled(): boolean {
    return this.dirty.size === 0 && this.outstanding.isIdle && this.invalidations.outstanding.isIdle;
  }

  beginWrite(unit: Unit): void {
    if (unit.twin !== undefined || !unit.isContended) return;
    unit.twin = this.host.store.makeTwin(unit);
    this.dirty.add(unit);
    this.dirtyBytes += this.host.store.sizeOf(unit);
    this.twinned.units++;
    this.twinned.bytes += this.host.store.sizeOf(unit);
    this.host.store.updateAccess(unit);
  }

  dropTwin(unit: Unit): void {
    unit.twin = undefined;
    unit.twinLife = 0;
    if (this.dirty.delete(unit)) this.dirtyBytes -= this.host.store.sizeOf(unit);
    this.host.store.updateAccess(unit);
  }

  /** A twin keeps its unit alive, so a collection of the cluster starts with this. */
  dropUnchangedTwins(): void {
    for (const unit of this.dirty) if (!this.host.store.differsFromTwin(unit)) this.dropTwin(unit);
  }

  /** `done` may send to `node`, and to no other. With `NO_NODE` it may do anything. */
  release(node: number, done: () => void): void {
    this.host.takeOwedRelease();
    this.flush(this.dirty);
    this.afterOutstanding(node, done);
  }

  /**
   * Precedes handing out a lock, or contents that were written without a twin. A thread may have released through
   * them while no other node could see it, and that release was put off.
   */
  pay(node: number, done: () => void): void {
    if (this.host.takeOwedRelease()) this.flush(this.dirty);
    this.afterOutstanding(node, done);
  }

  afterOutstanding(node: number, done: () => void): void {
    const receiver = node === this.host.self ? NO_NODE : node;
    this.outstanding.after(receiver, () => this.invalidations.outstanding.after(receiver, done));
  }

  /** A flush that no thread asked for `isLazy`. Other threads can only be polling for its writes. */
  flush(candidates: Iterable<Unit>, isLazy = false): void {
    const units: Unit[] = [];
    for (const unit of candidates) {
      if (!unit.isDue) units.push(unit);
      unit.isDue = true;
    }
    if (units.length === 0) return;
    const hasOneHome = units.every(({ home }) => home === units[0].home);
    const [first, ...later] = hasOneHome ? [units] : this.host.store.stagesOf(units, isLazy);
    const operation = this.outstanding.begin(NO_NODE);
    this.flushCount++;
    this.rounds.push({ operation, units: first, later, openBatches: 0, isBetweenStages: false });
    this.sendDue();
  }

  sendDue(): void {
    const { rounds } = this;
    if (rounds.length === 0) return;
    for (const round of rounds) this.advance(round);
    const isSent = ({ units, later }: Round): boolean => units.length + later.length === 0;
    const sent = rounds.filter(isSent);
    this.rounds = rounds.filter((round) => !isSent(round));
    for (const { operation } of sent) this.outstanding.end(operation);
    for (const round of this.rounds) this.startNextStage(round);
  }

  private startNextStage(round: Round): void {
    if (round.units.length + round.openBatches > 0 || round.later.length === 0 || round.isBetweenStages) return;
    round.isBetweenStages = true;
    this.invalidations.outstanding.after(NO_NODE, () => {
      round.isBetweenStages = false;
      round.units = round.later.shift() as readonly Unit[];
      this.sendDue();
    });
  }

  receiveChanged({ batch: number, versions }: MessageOf<'changed'>): void {
    const batch = this.batches.get(number);
    for (let index = 0; index < versions.length; index++) {
      if (versions[index] === DETOURED) batch.answersLeft++;
      else this.noteArrival(batch.units[index], versions[index]);
    }
    batch.isDetoured = versions.includes(DETOURED);
    batch.answersLeft -= batch.units.length;
    this.countAnswer(number, batch);
  }

  receiveChangedAlone(from: number, { batch: number, id, version, epoch }: MessageOf<'changedAlone'>): void {
    const unit = this.host.store.find(id) as Unit;
    unit.learnHome(from, epoch);
    this.noteArrival(unit, version);
    this.countAnswer(number, this.batches.get(number));
  }

  private noteArrival(unit: Unit, version: number): void {
    this.bytesInFlight -= this.host.store.sizeOf(unit);
    unit.isSending = false;
    unit.version = Math.max(unit.version, version);
    if (unit.isQuiet) unit.onQuiet?.();
    unit.wake();
  }

  private countAnswer(number: number, batch: Batch): void {
    const isDone = --batch.answersLeft === 0;
    if (isDone) this.batches.take(number).round.openBatches--;
    if (isDone && batch.isDetoured) this.host.send(batch.home, { kind: 'settled', batch: number });
    this.sendDue();
    if (isDone) this.outstanding.end(batch.operation);
  }

  private advance(round: Round): void {
    const { store } = this.host;
    const waiting: Unit[] = [];
    const own: Unit[] = [];
    const byHome: (Unit[] | undefined)[] = [];
    for (const unit of round.units) {
      const isMoving = !unit.isHome && unit.queue !== undefined;
      if (unit.twin === undefined) {
        unit.isDue = false;
      } else if (unit.isSending || isMoving) {
        // A kept twin is no reason to wait.
        unit.isDue = store.differsFromTwin(unit);
        if (unit.isDue) waiting.push(unit);
      } else if (unit.isHome) {
        own.push(unit);
      } else {
        byHome[unit.home] ??= [];
        byHome[unit.home]?.push(unit);
      }
    }
    for (const [home, units = []] of byHome.entries()) {
      let start = 0;
      while (start < units.length && this.bytesInFlight < WINDOW_BYTES) {
        let end = start;
        for (let size = 0; end < units.length && size < BATCH_BYTES; end++) size += store.sizeOf(units[end]);
        this.sendBatch(home, units.slice(start, end), round);
        start = end;
      }
      while (start < units.length) waiting.push(units[start++]);
    }
    if (own.length > 0) this.publish(own);
    round.units = waiting;
  }

  /** On the home, for its own writes. */
  private publish(units: readonly Unit[]): void {
    const { store, self } = this.host;
    const steady: Unit[] = [];
    const ended: Unit[] = [];
    let size = 0;
    for (const unit of units) {
      if (size >= WINDOW_BYTES && unit.updates) unit.updates.left = 0;
      if (unit.sendsUpdates) {
        steady.push(unit);
        size += store.sizeOf(unit);
        continue;
      }
      if (store.differsFromTwin(unit)) ended.push(unit);
      unit.isDue = false;
      this.dropTwin(unit);
    }
    const updates = steady.length > 0 ? store.packChanges(steady) : undefined;
    if (updates) this.ageTwins(steady, updates.units);
    const changed = updates ? updates.units.concat(ended) : ended;
    this.invalidations.supersede(changed, self, updates?.payload);
    this.onUse(changed);
  }

  private sendBatch(home: number, candidates: readonly Unit[], round: Round): void {
    const { host } = this;
    const { units, payload } = host.store.packChanges(candidates);
    this.ageTwins(candidates, units);
    if (units.length === 0) return;
    for (const unit of units) {
      unit.isSending = true;
      this.bytesInFlight += host.store.sizeOf(unit);
    }
    const operation = this.outstanding.begin(home, round.operation);
    round.openBatches++;
    const batch = this.batches.add(home, {
      operation,
      round,
      home,
      units,
      answersLeft: units.length + 1,
      isDetoured: false,
    });
    // A guess that names this node is stale, and the router will ask the head.
    host.send(home, { kind: 'changes', batch, ids: units.map(({ id }) => id), payload });
  }

  /** The units have been compared with their twins, and `changed` are those that differed. */
  private ageTwins(units: readonly Unit[], changed: readonly Unit[]): void {
    const { store } = this.host;
    for (const unit of changed) if (store.sizeOf(unit) <= KeptTwin.maxBytes) unit.twinLife = KeptTwin.releases;
    for (const unit of units) {
      unit.isDue = false;
      if (unit.twinLife-- === 0) this.dropTwin(unit);
    }
  }
}
