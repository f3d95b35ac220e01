import { Deque } from '../runtime/deque.ts';

/** In place of a node: for an operation that has not set out, or a waiter that needs all of them finished. */
export const NO_NODE = -1;

export interface Operation {
  readonly order: number;
  /** The node to which it has been sent. */
  readonly node: number;
}

interface Waiter {
  readonly before: number;
  readonly node: number;
  readonly proceed: () => void;
}

/**
 * Operations that are under way. A caller can wait for all that have begun, and later ones do not delay it.
 * One that will only send to some node need not wait for those sent there, since a link keeps its order.
 */
export class Outstanding {
  private readonly open: Operation[] = [];
  private readonly waiters = new Deque<Waiter>();
  private nextOrder = 0;

  get isIdle(): boolean {
    return this.open.length === 0;
  }

  /** Whoever waits for `partOf` also waits for the new one. */
  begin(node: number, partOf?: Operation): Operation {
    const operation = { order: partOf?.order ?? this.nextOrder++, node };
    let index = this.open.length;
    while (index > 0 && this.open[index - 1].order > operation.order) index--;
    this.open.splice(index, 0, operation);
    return operation;
  }

  end(operation: Operation): void {
    this.open.splice(this.open.indexOf(operation), 1);
    while (this.releaseOne());
  }

  after(node: number, proceed: () => void): void {
    if (this.waiters.length === 0 && this.firstAgainst(node) === this.nextOrder) proceed();
    else this.waiters.push({ before: this.nextOrder, node, proceed });
  }

  /** Waiters go on in the order in which they came. */
  private releaseOne(): boolean {
    const waiter = this.waiters.first;
    if (!waiter || waiter.before > this.firstAgainst(waiter.node)) return false;
    this.waiters.shift();
    waiter.proceed();
    return true;
  }

  private firstAgainst(node: number): number {
    for (const operation of this.open) if (operation.node !== node || node === NO_NODE) return operation.order;
    return this.nextOrder;
  }
}
