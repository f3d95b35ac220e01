// A random program without data races, and the one-machine model that each of its reads is checked against.
//
// Every field belongs to one guard, and the fields of an object belong to different ones, so several nodes write one
// object at once. A guard is a monitor, a spin lock made of atomics, a baton that is handed on by a volatile write, or a
// class constructor, after which its fields are only read. A thread may use its fields in a call to another node.

import { Field } from './store.js';

const GUARD_KINDS = ['monitor', 'monitor', 'spinLock', 'spinLock', 'baton', 'baton', 'readStatics'];

export class Workload {
  /** What one machine's memory would hold, by id. */
  model = new Map();
  /** The highest value of each counter that any thread has seen. */
  seen = new Map();
  nextValue = 1;

  constructor(world, threads) {
    const { random, nodes } = world;
    this.random = random;
    this.nodes = nodes;
    this.threads = threads;
    this.objects = Array.from({ length: 2 + random.below(6) }, () => this.allocate(random.pick(nodes)));
    for (const node of nodes) this.introduce(node);
    this.guards = this.objects
      .slice(0, 1 + random.below(4))
      .map((id) => ({ id, kind: random.pick(GUARD_KINDS), fields: [] }));
    for (const id of this.objects)
      for (const index of [...Field.data, Field.reference]) random.pick(this.guards).fields.push([id, index]);
    this.rounds = 3 + random.below(6);
  }

  introduce(node) {
    node.statics = this.objects;
    for (const id of this.objects) node.store.open([id, id % 256, 0]);
  }

  /** A list of new objects that travel as a graph, and that ends at `last`. */
  buildList({ store, self }, last) {
    const graph = store.buildGraph(self, 1 + this.random.below(3));
    for (const [index, fields] of graph.rows.entries()) {
      for (const field of Field.data) fields[field] = this.nextValue++;
      fields[Field.reference] = index + 1 < graph.count ? graph.idAt(index + 1) : last;
      this.model.set(graph.idAt(index), [...fields]);
    }
    return graph.firstId;
  }

  allocate(node) {
    const { id, fields } = node.allocate();
    this.model.set(id, [...fields]);
    return id;
  }

  isLive(id) {
    const live = new Set([...this.objects, ...this.threads.flatMap(({ roots }) => roots)]);
    for (const each of live) live.add(this.model.get(each)?.[Field.reference]);
    return live.has(id);
  }

  /** Every thread meets the batons in the same order, so that none waits for ever. */
  *run(thread, position) {
    const { random } = this;
    for (let round = 0; round < this.rounds; round++) {
      for (const guard of this.guards) {
        if (guard.kind === 'baton') yield* this.withBaton(thread, guard, round * this.threads.length + position);
        else for (let times = random.below(3); times > 0; times--) yield* this[guard.kind](thread, guard);
        if (random.chance(0.5)) yield* this.useCounter(thread, random.pick(this.objects));
      }
    }
  }

  *monitor(thread, guard) {
    yield* thread.enter(guard.id);
    yield* this.criticalSection(thread, guard);
    thread.exit(guard.id);
  }

  *spinLock(thread, guard) {
    while (
      (yield* thread.read(guard.id, Field.flag)) !== 0 ||
      (yield* thread.atomic(guard.id, Field.flag, () => 1)) !== 0
    )
      yield 'spinning';
    yield* this.criticalSection(thread, guard);
    yield* thread.atomic(guard.id, Field.flag, () => 0);
  }

  *withBaton(thread, guard, turn) {
    while ((yield* thread.read(guard.id, Field.flag)) !== turn) yield 'spinning';
    yield* this.criticalSection(thread, guard);
    yield* thread.atomic(guard.id, Field.flag, () => turn + 1);
  }

  *readStatics(thread, guard) {
    yield* thread.initialize(`class ${guard.id}`, this.criticalSection(thread, guard));
    for (const [id, index] of guard.fields) if (index !== Field.reference) yield* this.check(thread, id, index);
  }

  /** Atomics and volatile reads take effect in one order, so no thread may see a count lower than another has. */
  *useCounter(thread, id) {
    const floor = this.seen.get(id) ?? 0;
    const isAdding = this.random.chance(0.5);
    if (isAdding) this.model.get(id)[Field.counter]++;
    const value = isAdding
      ? yield* thread.atomic(id, Field.counter, (old) => old + 1)
      : yield* thread.read(id, Field.counter);
    if (value < floor) throw new Error(`counter ${id} went back from ${floor} to ${value}`);
    this.seen.set(id, Math.max(this.seen.get(id) ?? 0, isAdding ? value + 1 : value));
  }

  *criticalSection(thread, { fields }) {
    const { random } = this;
    for (let count = fields.length === 0 ? 0 : 1 + random.below(4); count > 0; count--) {
      const [id, index] = random.pick(fields);
      const use = index === Field.reference ? this.useList(thread, id) : this.useData(thread, id, index);
      const server = this.nodes[random.pick(thread.node.working)];
      yield* random.chance(0.1) && server !== thread.node && !server.isLeaving ? thread.call(server, use) : use;
      yield;
    }
  }

  *useData(thread, id, index) {
    const old = yield* this.check(thread, id, index);
    if (this.random.chance(0.3)) return;
    yield* this.write(thread, id, index, this.nextValue++);
    if (this.random.chance(0.6)) return;
    // A value that is written and then restored leaves no difference from the twin.
    for (let pause = this.random.below(8); pause > 0; pause--) yield;
    yield* this.write(thread, id, index, old);
  }

  /** The guard of a reference covers what it leads to. A new object and the old one form a cycle, across nodes. */
  *useList(thread, owner) {
    const first = yield* this.check(thread, owner, Field.reference);
    thread.roots = [first];
    if (first !== 0) yield* this.useData(thread, first, Field.data[0]);
    if (this.random.chance(0.25)) {
      thread.roots.push(this.buildList(thread.node, this.random.chance(0.5) ? first : 0));
      yield* this.write(thread, owner, Field.reference, thread.roots[1]);
    } else if (this.random.chance(0.35)) {
      const added = this.allocate(thread.node);
      thread.roots.push(added);
      yield* this.write(thread, added, Field.reference, first);
      if (first !== 0) yield* this.write(thread, first, Field.reference, this.random.chance(0.8) ? added : 0);
      yield* this.write(thread, owner, Field.reference, added);
    } else if (first !== 0) {
      const second = yield* this.check(thread, first, Field.reference);
      thread.roots.push(second);
      if (second !== 0) yield* this.useData(thread, second, Field.data[1]);
    }
    thread.roots = [];
  }

  *write(thread, id, index, value) {
    yield* thread.write(id, index, value);
    this.model.get(id)[index] = value;
  }

  *check(thread, id, index) {
    const value = yield* thread.read(id, index);
    const expected = this.model.get(id)[index];
    if (value !== expected)
      throw new Error(`node ${thread.node.self} read ${value} from field ${index} of ${id}, not ${expected}`);
    return value;
  }
}
