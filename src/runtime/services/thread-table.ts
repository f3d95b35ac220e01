/** The state of one thread, wherever it runs. A thread that has no entry has not been started. */
export interface ThreadState {
  phase: 'unstarted' | 'running' | 'ended';
  isBackground: boolean;
  isInterruptPending: boolean;
  node: number;
}

const UNSTARTED: ThreadState = { phase: 'unstarted', isBackground: false, isInterruptPending: false, node: 0 };

/** The origin's record of every thread in the run. */
export class ThreadTable {
  /** Called with the id of each thread that ends. */
  onEnd: (id: number) => void = () => {};
  private readonly states = new Map<number, ThreadState>();
  private readonly foreground = new Set<number>();
  private onForegroundEnd: (() => void) | undefined;

  describe(id: number): Readonly<ThreadState> {
    return this.states.get(id) ?? UNSTARTED;
  }

  /** Returns false if it has been started before. */
  start(id: number, node: number): boolean {
    if (this.describe(id).phase !== 'unstarted') return false;
    this.update(id, { phase: 'running', node });
    return true;
  }

  /** Records one of the runtime's own threads. */
  adopt(id: number, node: number): void {
    this.update(id, { phase: 'running', isBackground: true, node });
  }

  end(id: number): void {
    this.update(id, { phase: 'ended' });
    this.onEnd(id);
  }

  setBackground(id: number, isBackground: boolean): void {
    this.update(id, { isBackground });
  }

  /** Returns the node to tell, if the thread is running. */
  interrupt(id: number): number | undefined {
    const { phase, node } = this.describe(id);
    if (phase === 'unstarted') this.update(id, { isInterruptPending: true });
    return phase === 'running' ? node : undefined;
  }

  whenForegroundEnds(action: () => void): void {
    this.onForegroundEnd = action;
    if (this.foreground.size === 0) action();
  }

  private update(id: number, change: Partial<ThreadState>): void {
    const state = { ...this.describe(id), ...change };
    this.states.set(id, state);
    if (state.phase === 'running' && !state.isBackground) this.foreground.add(id);
    else this.foreground.delete(id);
    if (this.foreground.size === 0) this.onForegroundEnd?.();
  }
}
