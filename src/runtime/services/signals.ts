// The signals that the program handles. While a node has a handler for one, the origin's own listener is set aside.

import { onSignal, passSignalOn, type SignalName } from '../process/signals.ts';

/** `timeout` and `npm` send a signal both to their child and to its group, and that is one request to stop. */
const REPEAT_MS = 50;
const OFTEN_REPEATED: readonly SignalName[] = ['SIGINT', 'SIGTERM'];

interface Subscriber {
  pending: number;
  wake: ((isRaised: boolean) => void) | undefined;
}

interface Interception {
  readonly listener: () => void;
  readonly remove: () => void;
  /** By node. */
  readonly subscribers: Map<number, Subscriber>;
}

function intercept(signal: SignalName): Interception {
  const subscribers = new Map<number, Subscriber>();
  let lastMs = Number.NEGATIVE_INFINITY;
  const listener = (): void => {
    if (OFTEN_REPEATED.includes(signal) && performance.now() - lastMs < REPEAT_MS) return;
    lastMs = performance.now();
    for (const subscriber of subscribers.values()) {
      if (subscriber.wake) subscriber.wake(true);
      else subscriber.pending++;
      subscriber.wake = undefined;
    }
  };
  return { listener, remove: onSignal(signal, listener), subscribers };
}

export function createSignalServices() {
  const interceptions = new Map<SignalName, Interception>();
  return {
    handleSignal: (signal: SignalName, node: number): void => {
      interceptions.getOrInsertComputed(signal, intercept).subscribers.set(node, { pending: 0, wake: undefined });
    },
    stopHandlingSignal: (signal: SignalName, node: number): void => {
      const interception = interceptions.get(signal);
      interception?.subscribers.get(node)?.wake?.(false);
      interception?.subscribers.delete(node);
      if (interception?.subscribers.size !== 0) return;
      interceptions.delete(signal);
      interception.remove();
    },
    /** False when the node no longer handles it. */
    awaitSignal: (signal: SignalName, node: number): boolean | Promise<boolean> => {
      const subscriber = interceptions.get(signal)?.subscribers.get(node);
      if (!subscriber || subscriber.wake) return false;
      if (subscriber.pending > 0) return subscriber.pending-- > 0;
      return new Promise((resolve) => {
        subscriber.wake = resolve;
      });
    },
    /** Does what the signal would have done, had the program no handler. */
    obeySignal: (signal: SignalName): void => passSignalOn(signal, interceptions.get(signal)?.listener),
  };
}
