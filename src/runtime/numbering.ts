/** Numbers things from 1 as they are first seen, so that compiled code can name them. */
export class Numbering<Thing> {
  private readonly numbers = new Map<Thing, number>();
  private readonly things: Thing[] = [];

  numberOf(thing: Thing): number {
    return this.numbers.getOrInsertComputed(thing, () => this.things.push(thing));
  }

  at(number: number): Thing {
    return this.things[number - 1];
  }
}
