import { seededRandom } from '../../support/random.js';

/** Each method uses a random part of these, since many optimisations need the others to be absent. */
const FEATURES =
  'widths floats checked division arrays moreArrays spans refs structs objects statics calls allocation handlers jumps';

/** The choices of one method, and what is in scope at the place that is being written. */
export class Context {
  /** Integer variables that may be read, each with the sequence that it is a good index of, if any. */
  counters = [];
  /** Block-scoped places, by type. */
  temporaries = [];
  loopDepth = 0;
  /** A `finally` block cannot be left by a jump. */
  canBreak = false;
  canReturn = true;
  /** Whether an enclosing loop runs thousands of times. */
  isInLongLoop = false;

  constructor(seed) {
    this.below = seededRandom(Math.imul(seed, 0x2545f491) ^ (seed >>> 3));
    for (let skipped = 0; skipped < 4; skipped++) this.below(2);
    const density = this.pick([25, 45, 80]);
    this.features = new Set(FEATURES.split(' ').filter(() => this.chance(density)));
    if (this.chance(70)) this.features.add('arrays');
    /** How often, in a hundred, it picks an operand that may well throw. */
    this.risk = this.pick([0, 2, 6, 20]);
    this.names = { next: 0 };
  }

  /** The context inside a block. */
  within(changes) {
    return Object.assign(Object.create(this), changes);
  }

  chance(percent) {
    return this.below(100) < percent;
  }

  takesRisk() {
    return this.chance(this.risk);
  }

  has(features) {
    return features.split(' ').every((feature) => feature === '' || this.features.has(feature));
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** Runs one of the `[weight, features, make]` choices whose features this method has. */
  choose(choices) {
    const open = choices.filter(([weight, features]) => weight > 0 && this.has(features));
    let roll = this.below(open.reduce((sum, [weight]) => sum + weight, 0));
    for (const [weight, , make] of open) {
      roll -= weight;
      if (roll < 0) return make();
    }
    throw new Error('no choice is open');
  }

  fresh(prefix) {
    return `${prefix}${this.names.next++}`;
  }
}
