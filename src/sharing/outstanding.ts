import { Deque } from '../runtime/deque.ts';

/** Operations that are under way. A caller can wait for all that have begun, and later ones do not delay it. */
export class Outstanding {
  private readonly ended = new Set<number>();
  private readonly waiters = new Deque<{ readonly before: number; readonly proceed: () => void }>();
  private oldest = 0;
  private next = 0;

  get isIdle(): boolean {
    return this.oldest === this.next;
  }

  begin(): number {
    return this.next++;
  }

  end(ticket: number): void {
    this.ended.add(ticket);
    while (this.ended.delete(this.oldest)) this.oldest++;
    while (this.waiters.first && this.waiters.first.before <= this.oldest) this.waiters.shift()?.proceed();
  }

  after(proceed: () => void): void {
    if (this.isIdle) proceed();
    else this.waiters.push({ before: this.next, proceed });
  }
}
