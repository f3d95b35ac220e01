// What a node has learnt of each kind of work. A kind is one loop body or task body in the program.

import type { Method } from '../../src/types/members.ts';
import { methodName } from '../../src/types/names.ts';
import { sourcePositionOf } from '../../src/types/symbols.ts';
import type { KeptReason, WorkCounts } from '../report-format.ts';
import { Credit } from './credit.ts';
import { Balance, KeptMs, Loss, Patience } from './policy.ts';

const MAX_REPORTED = 50;
/** How far the first sequence point may be into a method. That of an `async` method follows its jump table. */
const MAX_PROLOGUE_BYTES = 256;

export function sourceLineOf(method: Method | undefined, offset = 0): string | undefined {
  const definition = method?.definition;
  if (!definition) return undefined;
  for (let at = offset; at < Math.min(definition.codeSize, offset + MAX_PROLOGUE_BYTES); at++) {
    const position = sourcePositionOf(definition, at);
    if (position) return `${position.file}:${position.line}`;
  }
  return undefined;
}

export class Kind {
  /** The same on every node. */
  readonly name: string;
  method: Method | undefined;
  isLoop = false;
  /** It is a block of a dataflow pipeline, as far as this node has seen. */
  isStage = false;
  /** The iterations or tasks that this node has run or queued for itself. */
  count = 0;
  /** The mean time of one of them. 0 while it is unknown. */
  meanMs = 0;
  keptBecause: KeptReason | undefined;
  readonly credit = new Credit();

  // On the home of a loop.
  runs = 0;
  spreadRuns = 0;
  wallMs = 0;
  /** What those runs would have taken on one node. */
  soloMs = 0;
  /** The most that the data of one iteration has cost to move. */
  moveMs = 0;
  private lossMs = 0;
  private runsToIgnore: number = Loss.firstRuns;
  /** By node: its speed as the spans reflect it, and as it has been lately. The mean of each is 1. */
  private readonly weights = new Map<number, number>();
  private readonly speeds = new Map<number, number>();

  private keptUntilMs = 0;
  private keptMs = 0;

  constructor(name: string) {
    this.name = name;
  }

  /** Whether its iterations are best left with their data, even if a node has to wait for another. */
  get isSticky(): boolean {
    return this.moveMs > Patience.stickyRatio * this.meanMs;
  }

  isKept(nowMs: number): boolean {
    return nowMs < this.keptUntilMs;
  }

  /** Returns until when. */
  keep(reason: KeptReason, nowMs: number): number {
    if (this.isKept(nowMs)) return this.keptUntilMs;
    this.keptBecause = reason;
    this.keptMs = this.keptMs * KeptMs.growth || (this.isStage ? KeptMs.firstOfStage : KeptMs.first);
    this.keptUntilMs = nowMs + this.keptMs;
    return this.keptUntilMs;
  }

  /** The first time counts for less than later ones, since it includes compiling. */
  noteDuration(ms: number): void {
    this.meanMs = this.meanMs === 0 || ms < this.meanMs / 4 ? ms : (3 * this.meanMs + ms) / 4;
  }

  weightOf(node: number): number {
    return this.weights.get(node) ?? 1;
  }

  /** `rates` are iterations a millisecond, by node, for a run that was spread. */
  noteRun(wallMs: number, soloMs: number, rates: ReadonlyMap<number, number>, nowMs: number): void {
    this.runs++;
    this.wallMs += wallMs;
    this.soloMs += rates.size > 0 ? soloMs : wallMs;
    if (rates.size === 0) return;
    this.spreadRuns++;
    if (this.runsToIgnore-- > 0) return;
    this.rebalance(rates);
    this.lossMs = Math.max(-Loss.mostOffsetMs, this.lossMs + wallMs - soloMs);
    if (this.lossMs < Loss.limitMs) return;
    this.lossMs = Loss.limitMs / 2;
    this.runsToIgnore = Loss.firstRuns;
    this.keep('data', nowMs);
  }

  private rebalance(rates: ReadonlyMap<number, number>): void {
    const mean = rates.values().reduce((sum, rate) => sum + rate, 0) / rates.size;
    if (!(mean > 0)) return;
    const weight = this.isSticky ? Balance.stickyWeight : Balance.weight;
    let isOut = false;
    for (const [node, rate] of rates) {
      const speed = (1 - weight) * (this.speeds.get(node) ?? 1) + (weight * rate) / mean;
      this.speeds.set(node, speed);
      isOut ||= Math.abs(speed - this.weightOf(node)) > Balance.tolerance * rates.size;
    }
    if (isOut) for (const [node, speed] of this.speeds) this.weights.set(node, speed);
  }
}

export class Kinds {
  private readonly byName = new Map<string, Kind>();
  private readonly byMethod = new Map<Method | undefined, Kind>();

  named(name: string): Kind {
    return this.byName.getOrInsertComputed(name, () => new Kind(name));
  }

  of(method: Method | undefined): Kind {
    return (
      this.byMethod.get(method) ??
      this.byMethod.getOrInsert(
        method,
        Object.assign(this.named(method ? methodName(method) : '(unknown)'), { method }),
      )
    );
  }

  get stages(): Kind[] {
    return [...this.byName.values().filter(({ isStage }) => isStage)];
  }

  summarize(): WorkCounts[] {
    return [...this.byName.values()]
      .filter(({ count, runs, keptBecause }) => count + runs > 0 || keptBecause)
      .sort((left, right) => right.wallMs - left.wallMs || right.count - left.count)
      .slice(0, MAX_REPORTED)
      .map(({ name, method, isLoop, count, runs, wallMs, soloMs, keptBecause }) => ({
        name,
        source: sourceLineOf(method),
        isLoop,
        count,
        runs,
        wallMs,
        soloMs,
        keptBecause,
      }));
  }
}
