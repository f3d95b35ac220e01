// The simulator: nodes, a head and a network, all driven by one seed.

import { RunState } from '../../head/run-state.ts';
import { NO_NODE } from '../../src/sharing/outstanding.ts';
import { Network, randomFrom } from './network.js';
import { SimulatedNode } from './node.js';
import { Field } from './store.js';
import { SimulatedThread } from './thread.js';
import { Workload } from './workload.js';

const HEAD = 255;
const MAX_STEPS = 3_000_000;

class World {
  counts = { moves: 0, freed: 0, collections: 0, joins: 0, drains: 0, calls: 0 };
  /** Threads that start once a node has joined for them. */
  latecomers = [];

  constructor(seed, sabotage) {
    const random = randomFrom(seed);
    this.random = random;
    this.network = new Network(random);
    this.restlessness = random.pick([0, 0.05, 0.3]);
    const nodeCount = random.chance(0.05) ? 9 + random.below(56) : 2 + random.below(5);
    this.head = new RunState();
    const ids = Array.from({ length: nodeCount }, (_, id) => id);
    this.nodes = ids.map((self) => new SimulatedNode(self, this, ids));
    this.nodes.forEach(sabotage);
    this.sabotage = sabotage;
    const threads = Array.from(
      { length: 2 + random.below(6) },
      (_, id) => new SimulatedThread(random.pick(this.nodes), id),
    );
    this.workload = new Workload(this, threads);
    this.living = [];
    for (const [position, thread] of threads.entries()) {
      thread.steps = this.workload.run(thread, position);
      if (position > 0 && random.chance(0.1)) this.latecomers.push(thread);
      else this.start(thread, thread.node);
    }
    if (this.latecomers.length > 0) this.nodes[0].collection.request(() => {});
  }

  get present() {
    return this.nodes.filter(({ hasLeft, rollChanges }) => !hasLeft && rollChanges.phase);
  }

  start(thread, node) {
    thread.moveTo(node);
    node.threads.push(thread);
    this.living.push(thread);
  }

  /** At the end of each collection, while every node stands still. */
  admitJoiners() {
    const [{ rollChanges, roll }] = this.nodes;
    for (const thread of this.latecomers.splice(0)) {
      const node = new SimulatedNode(this.nodes.length, this, []);
      this.nodes.push(node);
      this.sabotage(node);
      node.isPaused = true;
      this.workload.introduce(node);
      this.start(thread, node);
      this.counts.joins++;
      rollChanges.admit({ id: node.self, phase: 'joining' }, () => {
        const [members, departed] = [roll.members, [...roll.departed]];
        this.network.send(0, node.self, () => node.receiveWelcome(members, departed));
      });
    }
  }

  isTellingHead({ self }) {
    return this.network.isBusy(self, HEAD);
  }

  /** A node starts to drain once its threads have ended. */
  drain(node) {
    if (node.self === 0 || node.threads.some((thread) => this.living.includes(thread))) return;
    if (!node.isLeaving) node.rollChanges.enter('leaving');
    node.statics = [];
    node.protocol.releases.release(NO_NODE, () => {});
    node.moveOut();
    node.collection.request(() => {});
  }

  tellHead(from, message, onAnswer) {
    this.network.send(from, HEAD, () =>
      this.head.receive(from, message, (answer) => this.network.send(HEAD, from, () => onAnswer?.(answer))),
    );
  }

  freed(id) {
    if (this.workload.isLive(id)) throw new Error(`${id} was freed while it could be reached`);
    this.workload.model.delete(id);
    this.counts.freed++;
  }

  run() {
    const { random, network } = this;
    for (let step = 0; this.living.length > 0 || network.busy.length > 0; step++) {
      if (step > MAX_STEPS) throw new Error('the run does not end');
      const ready = this.living.filter((thread) => !thread.isWaiting && !thread.node.isPaused);
      if (ready.length === 0 && network.busy.length === 0) throw new Error('deadlock');
      if (network.busy.length > 0 && (ready.length === 0 || random.chance(0.7))) network.step();
      else this.advance(random.pick(ready));
      if (this.living.length > 0 && random.chance(0.01)) this.disturb(random.pick(this.present));
      if (step % 64 === 0) this.checkHomes(false);
    }
    this.checkHomes(true);
  }

  advance(thread) {
    if (thread.steps.next().done) this.living.splice(this.living.indexOf(thread), 1);
  }

  /** What a real node does between its threads' steps. */
  disturb(node) {
    if (node.isPaused) return;
    const choice = this.random.below(40);
    const { releases, fetches } = node.protocol;
    if (choice < 16) node.collectLocally();
    else if (choice < 20) releases.flush([...releases.dirty].slice(0, 1));
    else if (choice < 30 && node.store.units.size > 0 && node.peers().length > 0)
      fetches.push(this.random.pick(node.peers()), [this.random.pick([...node.store.units.values()])], 2);
    else if (choice >= 30 && choice < (node.isLeaving ? 39 : 32)) this.drain(node);
    else if (choice === 39) node.collection.request(() => this.counts.collections++);
  }

  /** An object has no home only while it is on its way to a new one. */
  checkHomes(isAtRest) {
    for (const [id, fields] of this.workload.model) {
      const homes = this.present
        .map(({ store }) => store.units.get(id) ?? store.graphOf(id))
        .filter((unit) => unit?.isHome);
      if (homes.length > 1 || (isAtRest && homes.length === 0)) throw new Error(`${id} has ${homes.length} homes`);
      if (isAtRest && (homes[0].fields?.[Field.counter] ?? 0) !== fields[Field.counter])
        throw new Error(`counter ${id} has lost or gained a count`);
    }
  }
}

/** Throws, naming the seed, if the protocol goes wrong. `sabotage` may change each node first. */
export function simulate(seed, sabotage = () => {}) {
  try {
    const world = new World(seed, sabotage);
    world.run();
    return {
      ...world.counts,
      splits: world.nodes.reduce((sum, { store }) => sum + store.splits, 0),
      nodes: world.nodes.length,
    };
  } catch (error) {
    throw new Error(`seed ${seed}: ${error.message}`, { cause: error });
  }
}
