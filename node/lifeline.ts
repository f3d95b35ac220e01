// A socket to the process that started this one. It closes when that has gone, however it died.

import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { inheritance } from '../src/runtime/process/inheritance.ts';
import { acceptRelayedSignals, hangUp, type SignalName } from '../src/runtime/process/signals.ts';

const LIFELINE_DESCRIPTOR = 3;

export function watchParent(onGone: () => void, descriptor = LIFELINE_DESCRIPTOR): Socket {
  return new Socket({ fd: descriptor, readable: true, writable: false })
    .on('error', onGone)
    .on('close', onGone)
    .resume()
    .unref();
}

/** If the launcher is still there, this process takes signals from it, and ends when it does. */
export function followLauncher(): void {
  const { lifeline } = inheritance;
  if (lifeline === undefined) return;
  const onRelayed = acceptRelayedSignals((line) => {
    try {
      writeSync(lifeline, `${line}\n`);
    } catch {
      // It has gone, and the socket is about to say so.
    }
  });
  let unread = '';
  watchParent(hangUp, lifeline).on('data', (bytes) => {
    const lines = (unread + bytes).split('\n');
    unread = lines.pop() as string;
    for (const line of lines) onRelayed(line as SignalName);
  });
}
