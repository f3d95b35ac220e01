// The signals that the program handles. While a node has a handler for one, the origin's own listeners are set aside.

/** A terminal sends Ctrl+C to both the launcher and the origin, and the launcher passes it on. */
const REPEAT_MS = 50;

interface Subscriber {
  pending: number;
  wake: ((isRaised: boolean) => void) | undefined;
}

interface Interception {
  readonly displaced: NodeJS.SignalsListener[];
  readonly listener: () => void;
  /** By node. */
  readonly subscribers: Map<number, Subscriber>;
}

/** Those whose default action does not end the process. */
const HARMLESS: readonly NodeJS.Signals[] = ['SIGCHLD', 'SIGCONT', 'SIGWINCH'];
const STOPPING: readonly NodeJS.Signals[] = ['SIGTSTP', 'SIGTTIN', 'SIGTTOU'];

export function createSignalServices() {
  const interceptions = new Map<NodeJS.Signals, Interception>();

  function intercept(signal: NodeJS.Signals): Interception {
    const subscribers = new Map<number, Subscriber>();
    const displaced = process.listeners(signal) as NodeJS.SignalsListener[];
    let lastMs = Number.NEGATIVE_INFINITY;
    const listener = (): void => {
      if (signal === 'SIGINT' && performance.now() - lastMs < REPEAT_MS) return;
      lastMs = performance.now();
      for (const subscriber of subscribers.values()) {
        if (subscriber.wake) subscriber.wake(true);
        else subscriber.pending++;
        subscriber.wake = undefined;
      }
    };
    process.on(signal, listener);
    for (const each of displaced) process.off(signal, each);
    return { displaced, listener, subscribers };
  }

  function restore(signal: NodeJS.Signals): void {
    const interception = interceptions.get(signal);
    if (!interception) return;
    interceptions.delete(signal);
    for (const each of interception.displaced) process.on(signal, each);
    process.off(signal, interception.listener);
  }

  return {
    handleSignal: (signal: NodeJS.Signals, node: number): void => {
      interceptions.getOrInsertComputed(signal, intercept).subscribers.set(node, { pending: 0, wake: undefined });
    },
    stopHandlingSignal: (signal: NodeJS.Signals, node: number): void => {
      const subscribers = interceptions.get(signal)?.subscribers;
      subscribers?.get(node)?.wake?.(false);
      subscribers?.delete(node);
      if (subscribers?.size === 0) restore(signal);
    },
    /** False when the node no longer handles it. */
    awaitSignal: (signal: NodeJS.Signals, node: number): boolean | Promise<boolean> => {
      const subscriber = interceptions.get(signal)?.subscribers.get(node);
      if (!subscriber || subscriber.wake) return false;
      if (subscriber.pending > 0) return subscriber.pending-- > 0;
      return new Promise((resolve) => {
        subscriber.wake = resolve;
      });
    },
    /** Does what the signal would have done, had the program no handler. */
    obeySignal: (signal: NodeJS.Signals): void => {
      if (HARMLESS.includes(signal)) return;
      if (!STOPPING.includes(signal)) restore(signal);
      process.kill(process.pid, STOPPING.includes(signal) ? 'SIGSTOP' : signal);
    },
  };
}
