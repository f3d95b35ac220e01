import { seededRandom } from '../support/random.js';

export function randomFrom(seed) {
  const below = seededRandom(seed);
  return {
    below,
    chance: (probability) => below(1000) < 1000 * probability,
    pick: (items) => items[below(items.length)],
  };
}

/** A link keeps its order. Some links are much slower than others, so that news often comes round another way first. */
export class Network {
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

  isBusy(from, to) {
    return this.links.get(from * 256 + to)?.queue.length > 0;
  }

  step() {
    const link = this.random.pick(this.busy);
    if (!this.random.chance(link.speed)) return;
    const deliver = link.queue.shift();
    if (link.queue.length === 0) this.busy.splice(this.busy.indexOf(link), 1);
    deliver();
  }
}
