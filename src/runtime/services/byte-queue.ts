/** Bytes that have arrived and that the program has not read. */
export class ByteQueue {
  length = 0;
  private readonly chunks: Uint8Array[] = [];

  push(chunk: Uint8Array): void {
    if (chunk.length === 0) return;
    this.chunks.push(chunk);
    this.length += chunk.length;
  }

  /** A copy of up to `count` bytes. */
  peek(count: number): Uint8Array {
    return Buffer.concat(this.chunks, Math.min(count, this.length));
  }

  take(count: number): Uint8Array {
    const bytes = this.peek(count);
    this.length -= bytes.length;
    let rest = bytes.length;
    let whole = 0;
    while (rest > 0 && this.chunks[whole].length <= rest) rest -= this.chunks[whole++].length;
    this.chunks.splice(0, whole);
    if (rest > 0) this.chunks[0] = this.chunks[0].subarray(rest);
    return bytes;
  }
}
