// What compiled code and the runtime do for a thread, on a simulated node. Each `yield` lets anything else happen.

import { callId } from '../../src/sharing/calls.ts';

export class SimulatedThread {
  roots = [];
  isWaiting = false;

  constructor(node, id) {
    this.id = id;
    this.moveTo(node);
  }

  moveTo(node) {
    this.node = node;
    this.protocol = node.protocol;
  }

  *until(start) {
    let result;
    this.isWaiting = true;
    start((value) => {
      result = value;
      this.isWaiting = false;
    });
    if (this.isWaiting) yield;
    return result;
  }

  *open(id) {
    const unit = this.node.store.find(id);
    // As for the chunks of an array, it asks for another unit too, whose home may be elsewhere.
    const { store, statics, world } = this.node;
    const more = () =>
      [store.find(world.random.pick(statics))].filter((other) => other !== unit && world.random.chance(0.3));
    while (!unit.isValid) yield* this.until((retry) => this.protocol.fetches.fetch(unit, more(), 2, retry));
    return unit;
  }

  *read(id, index) {
    return (this.node.store.memberAt(id) ?? (yield* this.open(id)).fields)[index];
  }

  *write(id, index, value) {
    const unit = yield* this.open(id);
    this.protocol.releases.beginWrite(unit);
    unit.fields[index] = value;
  }

  /** Returns the old value. */
  *atomic(id, index, change) {
    const unit = this.node.store.find(id);
    this.node.isOwed = true;
    const operation = { index, change };
    if (!unit.isContended) return this.node.store.applyAtomic(unit, operation).old;
    return (yield* this.until((done) => this.protocol.atomics.run(unit, operation, done))).old;
  }

  /** Runs the steps on another node. That one counts the thread as its own meanwhile, so it does not drain. */
  *call(server, steps) {
    const caller = this.node;
    let onReturn;
    let ticket;
    server.threads.push(this);
    yield* this.until((done) => this.protocol.releases.release(server.self, done));
    yield* this.until((start) => {
      ticket = caller.calls.begin(server.self, () => onReturn());
      caller.postCounted(server.self, ({ calls }) => calls.receiveCall(caller.self, start));
    });
    this.moveTo(server);
    server.calls.assign(callId(caller.self, ticket), this);
    yield 'started';
    yield* steps;
    yield* this.until((done) => this.protocol.releases.release(caller.self, done));
    yield* this.until((done) => {
      onReturn = done;
      server.calls.finish(callId(caller.self, ticket));
      server.postCounted(caller.self, ({ calls }) => calls.receiveReturn(server.self, ticket));
    });
    server.threads.splice(server.threads.indexOf(this), 1);
    this.moveTo(caller);
    caller.world.counts.calls++;
    yield 'returned';
  }

  /** Runs the steps as a class's constructor, unless another thread does. */
  *initialize(type, steps) {
    const { claims } = this.node;
    const { state } = yield* this.until((answer) => claims.claim(type, this.id, answer));
    if (state !== 'granted') return;
    yield* steps;
    yield* this.until((done) => claims.finish(type, done));
  }

  *enter(id) {
    const { owners, entrants, store } = this.node;
    const { locks } = this.protocol;
    const unit = store.find(id);
    while (owners.get(id) !== this) {
      if (locks.stateOf(unit).hasToken && !owners.has(id)) {
        owners.set(id, this);
      } else {
        yield* this.until((wake) => {
          entrants.getOrInsert(id, []).push({ thread: this, wake });
          locks.request(unit);
        });
      }
    }
  }

  exit(id) {
    const { owners, entrants, store } = this.node;
    owners.delete(id);
    this.node.isOwed = true;
    entrants.get(id)?.shift()?.wake();
    this.protocol.locks.unlocked(store.find(id));
  }
}
