// Reads ahead in files for a node other than the origin, where each read would be a round trip.
//
// What has been read ahead is right for as long as nothing can have told this node's threads of a later write. So all of
// it is dropped when the node gets a heap message or uses any other service, and after a while in any case, since
// another process may write too. It serves only whole reads that go on where the last one ended.

import { isFailure } from '../src/runtime/services/failures.ts';

/** A read fetches `growth` times what the last one did, if all of that was used. */
const Window = { growth: 4, mostBytes: 1 << 20 } as const;
const MAX_AGE_MS = 250;
const MAX_FILES = 64;

type Answer = (result: unknown) => void;

interface Stream {
  /** Where the last read ended, and what is known to follow. */
  position: number;
  ahead: Uint8Array;
  fetchedMs: number;
  /** What has been read since the last fetch, that included. */
  usedBytes: number;
  generation: number;
}

export class FileReadAhead {
  private readonly streams = new Map<number, Stream>();
  private readonly fetch: (descriptor: number, size: number, position: number, answer: Answer) => void;
  private generation = 0;

  constructor(fetch: FileReadAhead['fetch']) {
    this.fetch = fetch;
  }

  drop(): void {
    this.generation++;
  }

  read(descriptor: number, size: number, position: number, answer: Answer): void {
    const stream = this.streams.get(descriptor);
    const followsOn = stream?.position === position;
    const nowMs = performance.now();
    if (
      followsOn &&
      size <= stream.ahead.length &&
      stream.generation === this.generation &&
      nowMs - stream.fetchedMs < MAX_AGE_MS
    ) {
      const bytes = stream.ahead.subarray(0, size);
      stream.ahead = stream.ahead.subarray(size);
      stream.position += size;
      stream.usedBytes += size;
      answer(bytes);
      return;
    }
    const growth = followsOn && stream.ahead.length < size ? Window.growth : 1;
    const wanted = followsOn ? Math.max(size, Math.min(Window.mostBytes, growth * stream.usedBytes)) : size;
    const { generation } = this;
    this.fetch(descriptor, wanted, position, (result) => {
      if (isFailure(result)) return answer(result);
      const bytes = (result as Uint8Array).subarray(0, size);
      if (this.streams.size >= MAX_FILES) this.streams.clear();
      this.streams.set(descriptor, {
        position: position + bytes.length,
        ahead: (result as Uint8Array).subarray(size),
        fetchedMs: nowMs,
        usedBytes: bytes.length,
        generation,
      });
      answer(bytes);
    });
  }
}
