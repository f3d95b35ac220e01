/** A queue whose ends both take constant time, however long it is. */
export class Deque<Item> {
  private items: (Item | undefined)[] = new Array(8);
  private head = 0;
  length = 0;

  get first(): Item | undefined {
    return this.items[this.head];
  }

  get last(): Item | undefined {
    return this.items[this.indexOf(this.length - 1)];
  }

  push(item: Item): void {
    this.reserve();
    this.items[this.indexOf(this.length++)] = item;
  }

  unshift(item: Item): void {
    this.reserve();
    this.head = this.indexOf(-1);
    this.length++;
    this.items[this.head] = item;
  }

  shift(): Item | undefined {
    if (this.length === 0) return undefined;
    const item = this.take(this.head);
    this.head = this.indexOf(1);
    return item;
  }

  pop(): Item | undefined {
    return this.length === 0 ? undefined : this.take(this.indexOf(this.length - 1));
  }

  /** Removes the last item that passes the test, looking at no more than `depth` from the end. */
  removeLast(test: (item: Item) => boolean, depth: number): boolean {
    for (let position = this.length - 1; position >= Math.max(0, this.length - depth); position--) {
      if (!test(this.items[this.indexOf(position)] as Item)) continue;
      for (; position < this.length - 1; position++)
        this.items[this.indexOf(position)] = this.items[this.indexOf(position + 1)];
      this.pop();
      return true;
    }
    return false;
  }

  /** The first item that passes the test, looking at no more than `depth`. */
  find(test: (item: Item) => boolean, depth: number): Item | undefined {
    for (let position = 0; position < Math.min(this.length, depth); position++) {
      const item = this.items[this.indexOf(position)] as Item;
      if (test(item)) return item;
    }
    return undefined;
  }

  /** Removes an item that is among the first `depth`, and says whether it was. */
  removeEarly(item: Item, depth: number): boolean {
    for (let position = 0; position < Math.min(this.length, depth); position++) {
      if (this.items[this.indexOf(position)] !== item) continue;
      for (; position > 0; position--) this.items[this.indexOf(position)] = this.items[this.indexOf(position - 1)];
      this.shift();
      return true;
    }
    return false;
  }

  *[Symbol.iterator](): Generator<Item> {
    for (let position = 0; position < this.length; position++) yield this.items[this.indexOf(position)] as Item;
  }

  private indexOf(position: number): number {
    return (this.head + position) & (this.items.length - 1);
  }

  private take(index: number): Item | undefined {
    const item = this.items[index];
    this.items[index] = undefined;
    this.length--;
    return item;
  }

  private reserve(): void {
    if (this.length < this.items.length) return;
    this.items = [...this, ...new Array(this.length)];
    this.head = 0;
  }
}
