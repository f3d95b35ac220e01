// On the origin of a run on a standing cluster: waits for the run's first nodes, and decides when to begin or give up.
//
// A node that fails or hangs as it starts costs the run only that node, as long as another host can take its place.

import type { Prospects, RosterEntry } from '../src/protocol/head-messages.ts';
import type { StandingOptions } from './boot.ts';
import type { MeshRun } from './mesh-run.ts';

/** Without --wait, the time to wait for a head or hosts that are not there. A queue is then waited out. */
const USUAL_WAIT_MS = 30_000;
const LEAST_STALL_MS = 30_000;
const NO_ANSWER = 'no answer';

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

export interface GatheringParts {
  readonly standing: StandingOptions;
  readonly nodeCount: number | undefined;
  readonly run: MeshRun;
  bytesShipped(): number;
  /** Calls back once the head has sent all that it has to say so far. */
  afterHeadsNews(action: () => void): void;
  onReady(): void;
  onFailure(cause: string): void;
}

export class Gathering {
  private readonly parts: GatheringParts;
  private readonly waitMs: number;
  private readonly stallMs: number;
  private readonly waitTimer: NodeJS.Timeout;
  /** It runs from the last sign that a node is getting on. */
  private readonly stallTimer: NodeJS.Timeout;
  /** Unknown until the head has first answered. */
  private offer: { readonly nodes: readonly RosterEntry[]; readonly prospects: Prospects } | undefined;
  private headTrouble = NO_ANSWER;
  private firstLoss: string | undefined;
  private isWaitOver = false;
  private progressCount = 0;
  private isStalled = false;
  private isOver = false;

  constructor(parts: GatheringParts) {
    const { waitMs = USUAL_WAIT_MS, linkTimeoutMs } = parts.standing;
    this.parts = parts;
    this.waitMs = waitMs;
    this.stallMs = Math.max(linkTimeoutMs, LEAST_STALL_MS);
    this.waitTimer = setTimeout(() => {
      this.isWaitOver = true;
      this.review();
    }, waitMs);
    this.stallTimer = setTimeout(() => this.confirmStall(), this.stallMs);
    this.review();
  }

  noteHeadTrouble(cause: string): void {
    this.headTrouble = cause;
    this.review();
  }

  noteOffer(nodes: readonly RosterEntry[], prospects: Prospects): void {
    const wasQueued = this.offer?.prospects.position !== undefined;
    this.offer = { nodes, prospects };
    if (wasQueued && this.parts.standing.waitMs === undefined && !this.isOver) {
      this.isWaitOver = false;
      this.waitTimer.refresh();
    }
    this.noteProgress();
  }

  /** The head hears of it too, and answers with what the run can still have. */
  noteLoss(description: string): void {
    this.firstLoss ??= description;
  }

  /** A run without a size need not wait for a slow node, once it has another. */
  noteBusyNode(): void {
    const { nodeCount, run } = this.parts;
    if (nodeCount !== undefined || !this.offer?.nodes.some(({ id }) => run.isLinked(id))) this.noteProgress();
  }

  noteProgress(): void {
    if (this.isOver) return;
    this.progressCount++;
    this.isStalled = false;
    this.stallTimer.refresh();
    this.review();
  }

  end(): void {
    this.isOver = true;
    clearTimeout(this.waitTimer);
    clearTimeout(this.stallTimer);
    this.parts.standing.showProgress('');
  }

  /** It may be the head that is waiting, for Redis, with news of the nodes that it has not yet sent. */
  private confirmStall(): void {
    const { progressCount } = this;
    this.parts.afterHeadsNews(() => {
      if (this.progressCount !== progressCount) return;
      this.isStalled = true;
      this.review();
    });
  }

  private review(): void {
    if (this.isOver) return;
    const { standing, nodeCount = 2, run } = this.parts;
    if (!this.offer) {
      const head = `the head at ${standing.head.url}`;
      if (this.isWaitOver && this.headTrouble !== NO_ANSWER) this.giveUp(head, this.headTrouble);
      else standing.showProgress(`waiting for ${head}`);
      return;
    }
    const nodes = this.offer.nodes.filter(({ id }) => !run.hasLost(id));
    if (1 + nodes.length < nodeCount) this.awaitCores(this.offer.prospects);
    else this.awaitNodes(nodes);
  }

  private awaitCores({ position, capacity, loopbackHosts }: Prospects): void {
    const { standing, nodeCount, onFailure } = this.parts;
    const wanted = nodeCount ?? 2;
    const awaited = `${nodeCount ? '' : 'at least '}${count(wanted, 'node')}`;
    const found = 1 + capacity;
    if (position !== undefined) {
      const place = `number ${position} in the queue`;
      if (this.isWaitOver && standing.waitMs !== undefined)
        this.giveUp(awaited, `other runs have the cores, and this one is ${place}.`);
      else standing.showProgress(`waiting for ${awaited}: ${place}`);
    } else if (found >= wanted) {
      standing.showProgress(`waiting for ${awaited}`);
    } else if (this.firstLoss !== undefined) {
      onFailure(this.firstLoss);
    } else if (this.isWaitOver) {
      const advice =
        loopbackHosts > 0
          ? `It cannot use ${count(loopbackHosts, 'host')} on the loopback of the head's machine: see --listen and --advertise.`
          : `Join more hosts with "ilmesh node --head ${standing.head.url}", or lower --nodes.`;
      this.giveUp(awaited, `found ${found}, this one included. ${advice}`);
    } else {
      standing.showProgress(`waiting for ${awaited}: found ${found}`);
    }
  }

  /** A run without a size can begin without some of its nodes, which join it if they are only slow. */
  private awaitNodes(nodes: readonly RosterEntry[]): void {
    const { standing, nodeCount, run, bytesShipped, onReady } = this.parts;
    const late = nodes.filter(({ id }) => !run.isLinked(id));
    const isDoubtful = (node: RosterEntry): boolean => node.isDoubtful;
    const areHopeless = this.isStalled || (late.every(isDoubtful) && !nodes.every(isDoubtful));
    if (late.length === 0 || (nodeCount === undefined && late.length < nodes.length && areHopeless)) {
      onReady();
    } else if (this.isStalled) {
      for (const { id, host } of late)
        run.lose(id, `node ${id} on ${host} did not start, and was idle for ${this.stallMs / 1000} s`, false);
    } else {
      const [ready, megabytes] = [1 + nodes.length - late.length, (bytesShipped() / 1e6).toFixed(1)];
      standing.showProgress(`starting nodes: ${ready} of ${1 + nodes.length} ready, ${megabytes} MB shipped`);
    }
  }

  private giveUp(awaited: string, cause: string): void {
    this.parts.onFailure(`gave up waiting for ${awaited} after ${this.waitMs / 1000} s: ${cause}`);
  }
}
