// Lets several frames leave in one write. A write costs several times what making a small message does.

import type { Socket } from 'node:net';

const held: Socket[] = [];
let isHolding = false;

/** From now until `flushWrites`, frames wait. No managed code may run in between. */
export function holdWrites(): void {
  isHolding = true;
}

export function flushWrites(): void {
  isHolding = false;
  while (held.length > 0) held.pop()?.uncork();
}

export function beforeWrite(socket: Socket): void {
  if (!isHolding || held.includes(socket)) return;
  held.push(socket);
  socket.cork();
}

export function batchWrites(write: () => void): void {
  const wasHolding = isHolding;
  holdWrites();
  write();
  if (!wasHolding) flushWrites();
}
