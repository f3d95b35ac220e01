// The simulator: nodes, a head and a network, all driven by one seed.

import { RunState } from '../../head/run-state.ts';
import { seededRandom } from '../support/random.js';
import { Field, SimulatedNode } from './node.js';
import { SimulatedThread } from './thread.js';
import { Workload } from './workload.js';

const HEAD = 255;
const MAX_STEPS = 3_000_000;

function randomFrom(seed) {
  const below = seededRandom(seed);
  return {
    below,
    chance: (probability) => below(1000) < 1000 * probability,
    pick: (items) => items[below(items.length)],
  };
}

/** A link keeps its order. Some links are much slower than others, so that news often comes round another way first. */
class Network {
  links = new Map();
  busy = [];

  constructor(random) {
    this.random = random;
  }

  send(from, to, deliver) {
    const link = this.links.getOrInsertComputed(from * 256 + to, () => ({
      queue: [],
      speed: this.random.pick([1, 1, 0.3, 0.05]),
    }));
    if (link.queue.push(deliver) === 1) this.busy.push(link);
  }

  step() {
    const link = this.random.pick(this.busy);
    if (!this.random.chance(link.speed)) return;
    const deliver = link.queue.shift();
    if (link.queue.length === 0) this.busy.splice(this.busy.indexOf(link), 1);
    deliver();
  }
}

class World {
  counts = { moves: 0, freed: 0, collections: 0 };
  nodes = [];

  constructor(seed, sabotage) {
    const random = randomFrom(seed);
    this.random = random;
    this.network = new Network(random);
    this.restlessness = random.pick([0, 0.05, 0.3]);
    const nodeCount = random.chance(0.05) ? 9 + random.below(56) : 2 + random.below(5);
    this.head = new RunState();
    for (let self = 0; self < nodeCount; self++) this.nodes.push(new SimulatedNode(self, this));
    this.nodes.forEach(sabotage);
    const threads = Array.from({ length: 2 + random.below(6) }, () => new SimulatedThread(random.pick(this.nodes)));
    this.workload = new Workload(this, threads);
    for (const [position, thread] of threads.entries()) {
      thread.node.threads.push(thread);
      thread.steps = this.workload.run(thread, position);
    }
    this.living = [...threads];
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
      if (this.living.length > 0 && random.chance(0.01)) this.disturb(random.pick(this.nodes));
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
    else if (choice < 30)
      fetches.push(this.random.pick(node.peers()), [this.random.pick([...node.store.units.values()])], 2);
    else if (choice === 39) node.collection.request(() => this.counts.collections++);
  }

  /** An object has no home only while it is on its way to a new one. */
  checkHomes(isAtRest) {
    for (const [id, fields] of this.workload.model) {
      const homes = this.nodes.map(({ store }) => store.find(id)).filter((unit) => unit?.isHome);
      if (homes.length > 1 || (isAtRest && homes.length === 0)) throw new Error(`${id} has ${homes.length} homes`);
      if (isAtRest && homes[0].fields[Field.counter] !== fields[Field.counter])
        throw new Error(`counter ${id} has lost or gained a count`);
    }
  }
}

/** Throws, naming the seed, if the protocol goes wrong. `sabotage` may change each node first. */
export function simulate(seed, sabotage = () => {}) {
  try {
    const world = new World(seed, sabotage);
    world.run();
    return { ...world.counts, nodes: world.nodes.length };
  } catch (error) {
    throw new Error(`seed ${seed}: ${error.message}`, { cause: error });
  }
}
