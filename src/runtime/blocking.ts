// Tells whoever watches over this process's links that it has begun to call native code. Such a call stops the event
// loop for as long as it takes, and its silence must not be taken for death.

export const blocking = { mayBlock: false, listeners: new Set<() => void>() };

export function announceBlocking(): void {
  blocking.mayBlock = true;
  for (const listener of blocking.listeners) listener();
}
