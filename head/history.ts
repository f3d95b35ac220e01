// The runs that have ended, up to a set number. All but the latest are kept compressed, beside a summary.

import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { outcomeOf, standingOf } from './dashboard/page/outcome.ts';
import type { Outcome, RunStatus, RunSummary } from './status.ts';

/** How many are in the status. */
const LATEST_COUNT = 100;

export function summaryOf(run: RunStatus): RunSummary {
  const { id, program, state, startedMs, endedMs, queue, exitCode, nodes } = run;
  const outcome = state === 'ended' ? outcomeOf(run) : undefined;
  const [host, nodeCount] = [nodes[0]?.host ?? '', nodes.length];
  return { id, program, state, startedMs, endedMs, queue, exitCode, outcome, host, nodeCount };
}

/** Each word of the filter must be part of the run's id, program, origin's host, standing or exit code. */
export function matcherOf(filter: string): (run: RunSummary) => boolean {
  const words = filter.toLowerCase().split(/\s+/);
  return (run) => {
    const exit = run.exitCode === undefined ? '' : `exit ${run.exitCode}`;
    const text = [run.id, run.program, run.host, standingOf(run), exit].join(' ').toLowerCase();
    return words.every((word) => text.includes(word));
  };
}

interface Entry {
  readonly summary: RunSummary;
  readonly packed: Buffer;
}

const unpack = ({ packed }: Entry): RunStatus => JSON.parse(inflateRawSync(packed).toString());

export class History {
  readonly counts: Record<Outcome, number> = { succeeded: 0, failed: 0, cancelled: 0 };
  /** In the order that they ended, as are `entries`. */
  readonly latest: RunStatus[] = [];
  private readonly entries = new Map<string, Entry>();
  private readonly length: number;

  constructor(length: number) {
    this.length = length;
  }

  get summaries(): RunSummary[] {
    return Array.from(this.entries.values(), ({ summary }) => summary);
  }

  add(status: RunStatus): void {
    const { entries, latest, counts } = this;
    if (entries.has(status.id)) return;
    entries.set(status.id, { summary: summaryOf(status), packed: deflateRawSync(JSON.stringify(status)) });
    counts[outcomeOf(status)]++;
    if (latest.push(status) > Math.min(LATEST_COUNT, this.length)) latest.shift();
    if (entries.size <= this.length) return;
    const [{ summary: oldest }] = entries.values();
    entries.delete(oldest.id);
    counts[outcomeOf(oldest)]--;
  }

  find(id: string): RunStatus | undefined {
    const entry = this.entries.get(id);
    return entry && unpack(entry);
  }

  all(): Iterable<RunStatus> {
    return this.entries.values().map(unpack);
  }
}
