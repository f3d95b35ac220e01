/**
 * What waits for an answer, by number. A `Map` that keeps being added to and emptied chains its old tables together,
 * and once V8 has promoted one of them, all that was ever in the chain lives until a full collection.
 */
export class Tickets<Item> {
  private readonly items: Record<number, Item> = {};

  set(ticket: number, item: Item): void {
    this.items[ticket] = item;
  }

  get(ticket: number): Item | undefined {
    return this.items[ticket];
  }

  values(): Item[] {
    return Object.values(this.items);
  }

  take(ticket: number): Item | undefined {
    const item = this.items[ticket];
    delete this.items[ticket];
    return item;
  }
}
