// Decides when to collect, and whether the old objects too.
//
// A small nursery stays in the processor's cache. It grows while collecting it takes a large share of the time, which
// happens when much of it survives, or when there are many roots.

const MIN_NURSERY_BYTES = 4 << 20;
const MAX_NURSERY_BYTES = 32 << 20;
const MIN_OLD_GROWTH_BYTES = 16 << 20;
const PauseShare = { toGrow: 0.15, toShrink: 0.03 } as const;

export class CollectionPolicy {
  nurseryBytes = MIN_NURSERY_BYTES;
  /** The next collection is a full one if the old objects take more than this. */
  oldLimitBytes = MIN_OLD_GROWTH_BYTES;
  private lastEndMs = 0;

  noteCollection(isFull: boolean, liveBytes: number, startedMs: number, endedMs: number): void {
    const share = (endedMs - startedMs) / (endedMs - this.lastEndMs);
    this.lastEndMs = endedMs;
    if (isFull) {
      this.oldLimitBytes = liveBytes + Math.max(MIN_OLD_GROWTH_BYTES, liveBytes);
      return;
    }
    const factor = share > PauseShare.toGrow ? 1.5 : share < PauseShare.toShrink ? 0.75 : 1;
    const most = Math.max(MAX_NURSERY_BYTES, liveBytes / 4);
    this.nurseryBytes = Math.max(MIN_NURSERY_BYTES, Math.min(most, factor * this.nurseryBytes));
  }
}
