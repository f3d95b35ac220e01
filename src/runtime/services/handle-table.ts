/** Host objects that managed code knows by a number. No number is used twice. */
export class HandleTable<Item> {
  private readonly items = new Map<number, Item>();
  private last = 0;

  add(item: Item): number {
    this.items.set(++this.last, item);
    return this.last;
  }

  get(id: number): Item {
    const item = this.items.get(id);
    if (item === undefined) throw new Error(`the native handle ${id} is not open`);
    return item;
  }

  delete(id: number): Item | undefined {
    const item = this.items.get(id);
    this.items.delete(id);
    return item;
  }
}
