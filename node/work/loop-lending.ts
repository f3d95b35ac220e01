// Decides which spans of a parallel loop to lend, to whom, and when to take some back.

import type { Vm } from '../../src/runtime/vm.ts';
import type { IdlePeers } from '../../src/sharing/idle-peers.ts';
import type { Span } from '../../src/sharing/ranges.ts';
import type { Mesh } from '../mesh.ts';
import type { Courier } from './courier.ts';
import type { LoadTable } from './load-table.ts';
import type { Borrowed, Loop, Loops } from './loops.ts';
import type { Placement } from './placement.ts';
import { Patience, STALL_MS } from './policy.ts';

export interface LoopLendingParts {
  readonly vm: Vm;
  readonly mesh: Mesh;
  readonly placement: Placement;
  readonly loads: LoadTable;
  readonly peers: IdlePeers;
  readonly courier: Courier;
  loops(): Loops;
}

export class LoopLending {
  private readonly parts: LoopLendingParts;
  private recheck: NodeJS.Timeout | undefined;

  constructor(parts: LoopLendingParts) {
    this.parts = parts;
  }

  /** Between threads. */
  balance(): void {
    const { borrowed, called } = this.parts.loops();
    if (borrowed.size + called.size === 0) return;
    const nowMs = performance.now();
    for (const each of borrowed.values()) if (each.share.isWanted) this.splitIfWorthIt(each, nowMs);
    for (const loop of called.values()) this.shareLoop(loop, nowMs);
  }

  begin(loop: Loop): void {
    const { placement, mesh, loads } = this.parts;
    const { kind } = loop;
    if (placement.placesTasks) {
      const type = kind.method?.owner ?? this.parts.vm.system.object;
      const answers = Array.from({ length: loads.workingCount }, () => placement.place('task', type));
      if (answers.some((node) => node !== undefined))
        loop.placed = [...new Set(answers)].filter((node): node is number => node !== undefined && node !== mesh.self);
    }
    if (loop.placed) this.deal(loop, loop.placed, loop.startedMs);
    else this.shareLoop(loop, loop.startedMs);
    if (kind.meanMs === 0) this.parts.vm.scheduler.ticker.hurry(4);
  }

  /** The first spans of a run. The same nodes get the same ones each time, unless their speeds have changed. */
  private deal(loop: Loop, nodes: readonly number[], nowMs: number): void {
    const { kind, ledger, limit, workers } = loop;
    const borrowers = nodes.toSorted((left, right) => left - right).slice(0, Math.max(0, limit - Math.max(1, workers)));
    const total = borrowers.reduce((sum, node) => sum + kind.weightOf(node), kind.weightOf(this.parts.mesh.self));
    let below = total;
    for (const node of borrowers.reverse()) {
      below -= kind.weightOf(node);
      this.lendSpan(node, loop, ledger.lendFrom(below / total, node, nowMs));
    }
  }

  private lendSpan(node: number, loop: Loop, span: Span | undefined): void {
    if (!span) return;
    this.parts.peers.noteGiven(node);
    this.parts.loops().send(node, loop, span);
  }

  private shareLoop(loop: Loop, nowMs: number): void {
    const { kind, ledger, placed } = loop;
    const { leastLoanMs } = this.parts.loads;
    const mayLend = !loop.hasExited && (placed !== undefined || !kind.isKept(nowMs));
    const room = loop.limit - Math.max(1, loop.workers) - ledger.loanCount;
    const free =
      mayLend && room > 0
        ? this.parts.peers.idle.filter((node) => !ledger.hasLoan(node) && (placed?.includes(node) ?? true))
        : [];
    const hasRun = ledger.own.taken > 0 && nowMs - loop.startedMs >= STALL_MS;
    const ownMs = (): number => (hasRun ? ledger.own.remainingMs(nowMs) : ledger.own.remaining * kind.meanMs);
    if (!loop.isSpread) {
      const worthy = Math.floor(ownMs() / leastLoanMs) - 1;
      if (worthy > 0) this.deal(loop, free.slice(0, worthy), nowMs);
      else if (free.length > 0 && kind.runs > 0 && kind.spreadRuns === 0) kind.keptBecause ??= 'short';
      if (loop.isSpread && kind.keptBecause === 'short') kind.keptBecause = undefined;
      return;
    }
    free.length = Math.min(free.length, Math.max(room, 0));
    while (ledger.hasSpare && free.length > 0) {
      const node = free.pop() as number;
      this.lendSpan(node, loop, ledger.lend(node, nowMs));
    }
    const takers = free.length + Number(loop.wake !== undefined);
    if (takers === 0) loop.hungrySinceMs = undefined;
    if (takers === 0 || !this.hasWaitedEnough(loop, nowMs)) return;
    for (let wanted = takers - ledger.askedCount; wanted > 0; wanted--) {
      const canSplitOwn = free.length > 0 && ownMs() >= 2 * leastLoanMs;
      const victim = ledger.chooseVictim(nowMs, kind.meanMs, canSplitOwn ? ledger.own.remaining : 0);
      if (victim !== undefined) this.parts.courier.sendInTurn(victim, { kind: 'askSplit', ticket: loop.ticket });
      else if (!canSplitOwn) break;
      else {
        const node = free.pop() as number;
        this.lendSpan(node, loop, ledger.lend(node, nowMs));
      }
    }
    // A borrower in a long iteration may never answer, and must not keep the home's own share from being lent.
    while (free.length > 0 && ownMs() >= Patience.mostMs * 4) {
      const node = free.pop() as number;
      this.lendSpan(node, loop, ledger.lend(node, nowMs));
    }
  }

  /** If it has not, this is asked again by the time that it may have. */
  private hasWaitedEnough(loop: Loop, nowMs: number): boolean {
    loop.hungrySinceMs ??= nowMs;
    const { kind, hungrySinceMs, startedMs } = loop;
    const patienceMs = kind.isSticky
      ? Math.max(Patience.stickyLeastMs, Patience.stickyShare * (hungrySinceMs - startedMs))
      : Math.min(Patience.mostMs, Patience.share * (hungrySinceMs - startedMs));
    const leftMs = kind.spreadRuns === 0 ? 0 : hungrySinceMs + patienceMs - nowMs;
    if (leftMs <= 0) return true;
    this.recheck ??= setTimeout(
      () => {
        this.recheck = undefined;
        this.parts.vm.scheduler.requestDispatch();
      },
      Math.min(leftMs, Patience.mostMs),
    );
    return false;
  }

  private splitIfWorthIt(borrowed: Borrowed, nowMs: number): void {
    if (borrowed.share.remainingMs(nowMs) >= 2 * this.parts.loads.leastLoanMs) this.parts.loops().sendSplit(borrowed);
  }
}
