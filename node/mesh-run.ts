// The origin's part in a run on several nodes, wherever they come from: it gathers them, and stops them at the end.

import { hostname } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import type { HeadPort } from '../src/protocol/head-client.ts';
import type { Member } from '../src/protocol/head-messages.ts';
import { printable } from '../src/protocol/printable.ts';
import { flushWrites } from '../src/protocol/write-batch.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { type Finish, failure, type Run, type RunOptions } from './boot.ts';
import type { ControlMessage } from './dispatcher.ts';
import { RunError } from './errors.ts';
import { Admissions, type MembershipListener } from './membership/admissions.ts';
import { Mesh } from './mesh.ts';
import { MeshCluster } from './mesh-cluster.ts';
import type { LastReport } from './report.ts';
import type { RunPlan } from './run-plan.ts';
import { newEpochMs, newSeed } from './solo-cluster.ts';

/** How long the nodes get to send their reports. One may be in the middle of a long collection. */
const REPORT_WAIT_MS = 3000;

export function planOf(
  { description, partitioner, linkDelayMs }: RunOptions,
  linkTimeoutMs: number | undefined,
): RunPlan {
  return {
    description,
    partitioner: partitioner.source,
    seed: `${newSeed()}`,
    epochMs: newEpochMs(),
    linkDelayMs,
    linkTimeoutMs,
  };
}

export interface MeshRunOptions {
  readonly options: RunOptions;
  readonly plan: RunPlan;
  readonly secret: string;
  readonly head: HeadPort;
  readonly finish: Finish;
  readonly onMembership?: MembershipListener;
}

export class MeshRun {
  /** Before the run begins, when one more node has answered. */
  onLinked: () => void = () => {};
  /** When the run goes on without a node that has failed as it started. */
  onFailedStart: (description: string) => void = () => {};
  readonly mesh: Mesh;
  cluster: MeshCluster | undefined;
  private readonly parts: MeshRunOptions;
  private readonly admissions: Admissions;
  private readonly reports = new Map<number, LastReport>();
  private readonly lost = new Set<number>();
  /** Those that the user has been told of, and that the end of the run does not wait for. */
  private readonly silent = new Set<number>();
  private isStopping = false;
  private onReport: () => void = () => {};

  constructor(parts: MeshRunOptions) {
    const { plan, secret, head, onMembership = () => {} } = parts;
    this.parts = parts;
    this.mesh = new Mesh({ ...plan, self: ORIGIN, secret, head, spansMachines: plan.shipped !== undefined });
    this.mesh.admit({ id: ORIGIN, url: '', host: hostname(), labels: {}, phase: 'working' });
    this.admissions = new Admissions(this.mesh, () => this.onLinked(), onMembership);
    this.mesh.onLost = (node, cause) => {
      const member = this.mesh.roll.find(node) ?? this.admissions.candidate(node);
      this.lose(node, `node ${node} on ${member?.host} cannot be reached at ${member?.url}: ${cause.message}`, false);
    };
  }

  isLinked(node: number): boolean {
    return this.admissions.isLinked(node);
  }

  hasLost(node: number): boolean {
    return this.lost.has(node);
  }

  noteSilence(node: number, isSilent: boolean): void {
    this.silent[isSilent ? 'add' : 'delete'](node);
    this.onReport();
  }

  /** Links to a node that is ready. It starts with the others, or joins them if they have started. */
  consider(member: Member): void {
    this.admissions.consider(member);
  }

  /** The run can do without a node that has had no part in it. */
  lose(node: number, description: string, isOrderly: boolean): void {
    const { roll } = this.mesh;
    if (roll.departed.has(node) || this.lost.has(node) || (this.isStopping && this.reports.has(node))) return;
    this.lost.add(node);
    this.parts.onMembership?.(node, isOrderly && !roll.find(node) ? 'left' : 'lost');
    if (roll.find(node) || !this.parts.plan.shipped) {
      this.parts.finish(failure(new RunError(printable(description))));
    } else {
      this.admissions.reject(node);
      if (!isOrderly) this.onFailedStart(description);
    }
    this.onReport();
  }

  /** With the nodes that have answered, or else with some that are `expected` and have no URL yet. */
  begin(expected?: readonly Member[]): Run {
    const { options, plan, finish } = this.parts;
    const { mesh, admissions } = this;
    const cluster = new MeshCluster({
      mesh,
      nodeCount: expected ? admissions.expect(expected) : admissions.welcomeFirst(),
      canNodesJoin: plan.shipped !== undefined,
      program: options.program,
      partitioner: options.partitioner,
      seed: BigInt(plan.seed),
      epochMs: plan.epochMs,
      finish,
      onControl: (from, message) => this.receive(from, message),
      admissions,
    });
    this.cluster = cluster;
    admissions.continueWith(cluster.membership);
    cluster.start();
    cluster.open();
    return { vm: cluster.vm, inspector: cluster.inspector, stop: () => this.stop(cluster) };
  }

  private receive(from: number, message: ControlMessage): void {
    if (message.kind === 'finish') this.parts.finish(message.result);
    if (message.kind === 'leave') this.cluster?.membership.changes.noteFarewell(from, message);
    if (message.kind !== 'stopped' && message.kind !== 'leave') return;
    this.reports.set(from, message.report);
    this.onReport();
  }

  private async stop(cluster: MeshCluster): Promise<LastReport[]> {
    const { mesh, reports, lost, silent } = this;
    this.isStopping = true;
    reports.set(ORIGIN, cluster.lastReport());
    for (const peer of mesh.peers) mesh.send(peer, { kind: 'stop' });
    flushWrites();
    while (this.admissions.isExpecting && lost.size + silent.size === 0) {
      await new Promise<void>((resolve) => {
        this.onLinked = resolve;
        this.onReport = resolve;
      });
    }
    const allReported = new Promise<void>((resolve) => {
      this.onReport = () =>
        mesh.peers.every((peer) => reports.has(peer) || lost.has(peer) || silent.has(peer)) && resolve();
    });
    this.onReport();
    await Promise.race([allReported, delay(REPORT_WAIT_MS)]);
    return [...reports.values()].sort((left, right) => left.id - right.id);
  }
}
