import type { Socket } from './socket.ts';

/** Tells one node's socket engine which of its sockets to try again, as an edge-triggered `epoll` does. */
export class EventPort {
  /** The numbers that the sockets were registered with. */
  private readonly ready = new Set<number>();
  private wake: (() => void) | undefined;

  watch(socket: Socket, token: number): void {
    const signal = (): void => {
      this.ready.add(token);
      this.wake?.();
    };
    socket.watchers.add(signal);
    signal();
  }

  async take(count: number): Promise<number[]> {
    if (this.ready.size === 0) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    const tokens = this.ready.values().take(count).toArray();
    for (const token of tokens) this.ready.delete(token);
    return tokens;
  }
}
