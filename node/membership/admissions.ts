// On the origin: links to the nodes that want to be in the run, and welcomes them. `RollChanges` has the order of that.

import type { Member, OriginRequest } from '../../src/protocol/head-messages.ts';
import type { Phase } from '../../src/sharing/roll.ts';
import type { Mesh } from '../mesh.ts';
import type { Membership } from './membership.ts';

export type MembershipListener = (node: number, state: Extract<OriginRequest, { kind: 'membership' }>['state']) => void;

interface Candidate {
  readonly member: Member;
  /** It has said hello. */
  isLinked: boolean;
}

export class Admissions {
  private readonly mesh: Mesh;
  private readonly onLinked: () => void;
  private readonly listener: MembershipListener;
  private readonly candidates = new Map<number, Candidate>();
  private membership: Membership | undefined;
  private nodeCount = 0;
  /** The nodes that the run has begun with, and that are still starting. */
  private readonly expected = new Set<number>();

  constructor(mesh: Mesh, onLinked: () => void, listener: MembershipListener) {
    this.mesh = mesh;
    this.onLinked = onLinked;
    this.listener = listener;
    mesh.onIntroduction = (from, message) => message.kind === 'hello' && this.receiveHello(from);
  }

  /** Whether the node has answered, and waits for its welcome. */
  isLinked(node: number): boolean {
    return this.candidates.get(node)?.isLinked === true;
  }

  candidate(node: number): Member | undefined {
    return this.candidates.get(node)?.member;
  }

  consider(member: Member): void {
    const { roll } = this.mesh;
    const isEnrolled = roll.find(member.id) !== undefined && !this.expected.has(member.id);
    if (this.candidates.has(member.id) || isEnrolled || roll.departed.has(member.id)) return;
    this.candidates.set(member.id, { member, isLinked: false });
    this.mesh.connect(member);
  }

  reject(node: number): void {
    this.candidates.delete(node);
    this.mesh.dismiss(node);
  }

  get isExpecting(): boolean {
    return this.expected.size > 0;
  }

  /** Enrols nodes that are sure to come, so that the run can begin without them. Their links keep what is sent. */
  expect(members: readonly Member[]): number {
    for (const member of members) {
      this.expected.add(member.id);
      this.mesh.admit({ ...member, phase: 'working' });
    }
    return members.length + 1;
  }

  /** Enrols the nodes that the run starts with, and returns their number. */
  welcomeFirst(): number {
    const { linked } = this;
    this.nodeCount = linked.length + 1;
    for (const { member } of linked) this.mesh.admit({ ...member, phase: 'working' });
    for (const candidate of linked) this.welcome(candidate);
    return this.nodeCount;
  }

  continueWith(membership: Membership): void {
    this.membership = membership;
    membership.onPhase = (node: number, phase: Phase) => phase === 'leaving' && this.listener(node, 'draining');
  }

  /** At a standstill. Says whether any node has left. */
  dismissLeavers(): boolean {
    const nodes = (this.membership as Membership).changes.dismissLeavers();
    for (const node of nodes) this.listener(node, 'left');
    return nodes.length > 0;
  }

  /** At a standstill. */
  admitJoiners(): void {
    const { changes } = this.membership as Membership;
    for (const candidate of this.linked)
      changes.admit({ ...candidate.member, phase: 'joining' }, () => this.welcome(candidate));
  }

  private get linked(): Candidate[] {
    return [...this.candidates.values().filter(({ isLinked }) => isLinked)];
  }

  private receiveHello(from: number): void {
    const candidate = this.candidates.get(from);
    if (!candidate) return;
    candidate.isLinked = true;
    if (this.membership && !this.isExpecting) {
      this.membership.requestStandstill();
      return;
    }
    if (this.linked.length === this.expected.size) {
      this.expected.clear();
      this.welcomeFirst();
    }
    this.onLinked();
  }

  private welcome({ member: { id } }: Candidate): void {
    const { mesh, nodeCount } = this;
    const { members, departed } = mesh.roll;
    this.candidates.delete(id);
    mesh.send(id, { kind: 'welcome', members, departed: [...departed], nodeCount });
    this.listener(id, 'running');
  }
}
