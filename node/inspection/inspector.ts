// Answers questions about this node, and puts them to the others. It does nothing until it is asked.
//
// The messages carry no references and need no thread, so a node answers while it computes, collects or is deadlocked.

import type { LoopProgress, NodeThread } from '../../src/protocol/inspection.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Mesh } from '../mesh.ts';
import type { Loops } from '../work/loops.ts';
import type { LoopWatch, ShareCount } from './loop-watch.ts';
import type { NodeActivity } from './stall.ts';

/** A node may be in the middle of a long collection or compilation, or may have been stopped. */
const ANSWER_WAIT_MS = 3000;

interface Answers {
  threads: NodeThread[];
  /** Those that the node's own threads have called. */
  loops: LoopProgress[];
  shares: ShareCount[];
  activity: NodeActivity;
}

type Topic = keyof Answers;

export type InspectionMessage =
  | { readonly kind: 'inspect'; readonly ticket: number; readonly topic: Topic }
  | { readonly kind: 'inspected'; readonly ticket: number; readonly answer: Answers[Topic] };

export class Inspector {
  private readonly vm: Vm;
  private readonly mesh: Mesh | undefined;
  private readonly pending = new Map<number, (answer: Answers[Topic] | undefined) => void>();
  private readonly topics: { readonly [Name in Topic]: () => Promise<Answers[Name]> };
  private loopWatch: Promise<LoopWatch> | undefined;
  private nextTicket = 0;

  /** A run on one node has no mesh. */
  constructor(vm: Vm, mesh?: Mesh) {
    this.vm = vm;
    this.mesh = mesh;
    this.topics = {
      threads: async () => (await import('./node-threads.ts')).listNodeThreads(vm),
      activity: async () => (await import('./stall.ts')).activityOf(vm),
      loops: async () => (await this.watchLoops()).measure(),
      shares: async () => (await this.watchLoops()).countShares(),
    };
  }

  /** By node, this one included. A node that has not answered in time has `undefined`. */
  async askAll<Name extends Topic>(
    topic: Name,
    nodes = [this.vm.cluster.self, ...(this.mesh?.peers ?? [])],
  ): Promise<Map<number, Answers[Name] | undefined>> {
    return new Map(await Promise.all(nodes.map(async (node) => [node, await this.ask(node, topic)] as const)));
  }

  receive(from: number, message: InspectionMessage): void {
    const { ticket } = message;
    if (message.kind === 'inspected') {
      this.pending.get(ticket)?.(message.answer);
      return;
    }
    this.topics[message.topic]().then(
      (answer) => this.mesh?.send(from, { kind: 'inspected', ticket, answer }),
      this.vm.crash,
    );
  }

  ask<Name extends Topic>(node: number, topic: Name): Promise<Answers[Name] | undefined> {
    if (node === this.vm.cluster.self) return this.topics[topic]();
    const ticket = this.nextTicket++;
    return new Promise((resolve) => {
      const settle = (answer: Answers[Topic] | undefined): void => {
        clearTimeout(timer);
        this.pending.delete(ticket);
        resolve(answer as Answers[Name] | undefined);
      };
      const timer = setTimeout(settle, ANSWER_WAIT_MS, undefined);
      this.pending.set(ticket, settle);
      this.mesh?.send(node, { kind: 'inspect', ticket, topic });
    });
  }

  private watchLoops(): Promise<LoopWatch> {
    const { vm, mesh } = this;
    const askPeers = async (): Promise<ShareCount[]> =>
      [...(await this.askAll('shares', [...(mesh?.peers ?? [])])).values()].flatMap((shares) => shares ?? []);
    this.loopWatch ??= import('./loop-watch.ts').then(({ SharedLoopWatch, SoloLoopWatch }) =>
      mesh ? new SharedLoopWatch(vm, vm.cluster.loops as Loops, askPeers) : new SoloLoopWatch(vm),
    );
    return this.loopWatch;
  }
}
