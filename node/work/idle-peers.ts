// Which other nodes want work, as far as this one knows, and which of them have yet to hear that this one does.
//
// A node that hands out work takes the receiver for busy until it says otherwise, and the receiver takes the giver for
// busy too. So each tells only those that it has dealt with, and a reply to a loan says it at no cost.

import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Mesh } from '../mesh.ts';
import type { LoadTable } from './load-table.ts';

export class IdlePeers {
  /** The nodes that are idle or on their last item, with that count. At the start all but the origin are idle. */
  readonly hungry: Map<number, number>;
  private readonly vm: Vm;
  private readonly mesh: Mesh;
  private readonly loads: LoadTable;
  private readonly tellIdle: (peer: number) => void;
  private readonly uninformed: Set<number>;

  constructor(vm: Vm, mesh: Mesh, loads: LoadTable, tellIdle: (peer: number) => void) {
    this.tellIdle = tellIdle;
    this.vm = vm;
    this.mesh = mesh;
    this.loads = loads;
    this.hungry = new Map(mesh.peers.filter((peer) => peer !== ORIGIN).map((peer) => [peer, 0]));
    this.uninformed = new Set(mesh.self === ORIGIN ? mesh.peers : []);
  }

  get idle(): number[] {
    const idle: number[] = [];
    for (const [peer, backlog] of this.hungry) if (backlog === 0) idle.push(peer);
    return idle;
  }

  /** A node that has joined the run is told when this one is idle. */
  admit(peer: number): void {
    this.uninformed.add(peer);
    this.vm.scheduler.requestDispatch();
  }

  /** A node that is leaving gets no more work. */
  dismiss(peer: number): void {
    this.hungry.delete(peer);
    this.uninformed.delete(peer);
  }

  /** Work has gone to it or come from it. */
  noteBusy(peer: number): void {
    this.hungry.delete(peer);
    this.uninformed.add(peer);
  }

  noteGiven(peer: number): void {
    this.noteBusy(peer);
    this.loads.expect(peer);
  }

  noteBacklog(peer: number, backlog: number): void {
    if (backlog <= 1 && this.mesh.roll.isWorking(peer)) this.hungry.set(peer, backlog);
    else this.hungry.delete(peer);
  }

  /** For a reply to the peer. The worker that sends it has finished its item, if it is still running. */
  tellBacklog(peer: number): number {
    const { scheduler, pool } = this.vm;
    const backlog = scheduler.activeCount - Number(pool.isBetweenItems) + pool.pendingCount;
    if (backlog === 0) this.uninformed.delete(peer);
    else this.uninformed.add(peer);
    return backlog;
  }

  announceIfIdle(): void {
    const { scheduler, pool } = this.vm;
    if (this.uninformed.size === 0 || scheduler.activeCount + pool.pendingCount > 0) return;
    for (const peer of this.uninformed) if (this.mesh.roll.find(peer)) this.tellIdle(peer);
    this.uninformed.clear();
  }
}
