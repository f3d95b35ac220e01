// Carries calls of `Services` between nodes. They hold no references, so they need no release and wait in no inbox.

import { ORIGIN } from '../src/runtime/cluster.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Mesh } from './mesh.ts';
import type { DirectMessage } from './peer-messages.ts';

type Answer = (result: unknown) => void;

export class ServiceCalls {
  private readonly vm: Vm;
  private readonly mesh: Mesh;
  private readonly pending = new Map<number, { readonly node: number; readonly answer: Answer }>();
  private nextTicket = 0;

  constructor(vm: Vm, mesh: Mesh) {
    this.vm = vm;
    this.mesh = mesh;
  }

  /** A node must not leave with a question unanswered. Only the origin has services that take long, and it stays. */
  get isAskingPeers(): boolean {
    return this.pending.values().some(({ node }) => node !== ORIGIN);
  }

  call(node: number, name: string, args: readonly unknown[], answer: Answer | undefined): void {
    const ticket = answer && this.nextTicket++;
    if (answer && ticket !== undefined) this.pending.set(ticket, { node, answer });
    this.mesh.send(node, { kind: 'service', ticket, name, args });
  }

  receive(from: number, message: Extract<DirectMessage, { kind: 'service' | 'served' }>): void {
    if (message.kind === 'served') {
      this.pending.get(message.ticket)?.answer(message.result);
      this.pending.delete(message.ticket);
      return;
    }
    const { ticket, name, args } = message;
    this.vm.services.serve(
      name,
      args,
      ticket === undefined ? undefined : (result) => this.mesh.send(from, { kind: 'served', ticket, result }),
    );
  }
}
