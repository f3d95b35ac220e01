// What compiled code and the runtime do for a thread, on a simulated node. Each `yield` lets anything else happen.

export class SimulatedThread {
  roots = [];
  isWaiting = false;

  constructor(node) {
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
