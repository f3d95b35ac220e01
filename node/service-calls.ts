// Carries calls of `Services` between nodes. They hold no references, so they need no release and wait in no inbox.

import type { Vm } from '../src/runtime/vm.ts';
import type { WaitList } from '../src/sharing/waits.ts';
import type { Mesh } from './mesh.ts';
import type { DirectMessage } from './peer-messages.ts';

type Answer = (result: unknown) => void;

export class ServiceCalls {
  private readonly vm: Vm;
  private readonly mesh: Mesh;
  private readonly pending: WaitList<Answer>;

  constructor(vm: Vm, mesh: Mesh) {
    this.vm = vm;
    this.mesh = mesh;
    this.pending = mesh.waits.of('service');
  }

  call(node: number, name: string, args: readonly unknown[], answer: Answer | undefined): void {
    const ticket = answer && this.pending.add(node, answer);
    this.mesh.send(node, { kind: 'service', ticket, name, args });
  }

  receive(from: number, message: Extract<DirectMessage, { kind: 'service' | 'served' }>): void {
    if (message.kind === 'served') {
      this.pending.take(message.ticket)(message.result);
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
