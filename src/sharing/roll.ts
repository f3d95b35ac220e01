// Who is in the run, as far as this node knows.

import type { Member } from '../protocol/head-messages.ts';
import { ORIGIN } from '../runtime/cluster.ts';

/** A node takes part in the sharing protocol in every phase, but is given work and objects only while `working`. */
export type Phase = 'joining' | 'working' | 'leaving';

export interface Enrolled extends Member {
  readonly phase: Phase;
}

export class Roll {
  /** In order of id. */
  members: readonly Enrolled[] = [];
  /** From 0 to the highest that has been on the roll. */
  readonly everyId: number[] = [];
  /** An id is never used again. */
  readonly departed = new Set<number>();
  private readonly byId = new Map<number, Enrolled>();

  get ids(): number[] {
    return this.members.map(({ id }) => id);
  }

  find(node: number): Enrolled | undefined {
    return this.byId.get(node);
  }

  isWorking(node: number): boolean {
    return this.byId.get(node)?.phase === 'working';
  }

  /** The origin answers for every node that has left. */
  resolve(node: number): number {
    return this.departed.has(node) ? ORIGIN : node;
  }

  enrol(member: Enrolled): void {
    this.byId.set(member.id, member);
    while (this.everyId.length <= member.id) this.everyId.push(this.everyId.length);
    this.sort();
  }

  setPhase(node: number, phase: Phase): void {
    this.enrol({ ...(this.byId.get(node) as Enrolled), phase });
  }

  strike(node: number): void {
    this.byId.delete(node);
    this.departed.add(node);
    this.sort();
  }

  private sort(): void {
    this.members = [...this.byId.values()].sort((left, right) => left.id - right.id);
  }
}
