// Frames are buffers outside V8's heap, and it lets tens of megabytes of dead ones gather before it frees any. Fresh
// memory takes longer to fault in than to send, so the young generation is collected after every few megabytes.

const BYTES_PER_COLLECTION = 8 << 20;

let bytes = 0;

export function noteFrame(size: number): void {
  const wasDue = bytes >= BYTES_PER_COLLECTION;
  bytes += size;
  if (bytes < BYTES_PER_COLLECTION || wasDue) return;
  setImmediate(() => {
    bytes = 0;
    globalThis.gc?.({ type: 'minor' });
  });
}
