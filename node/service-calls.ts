// Carries calls of `Services` between nodes. They hold no references, so they need no release and wait in no inbox.

import { ORIGIN } from '../src/runtime/cluster.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { WaitList } from '../src/sharing/waits.ts';
import { FileReadAhead } from './file-read-ahead.ts';
import type { Mesh } from './mesh.ts';
import type { DirectMessage } from './peer-messages.ts';

type Answer = (result: unknown) => void;

export class ServiceCalls {
  readonly readAhead = new FileReadAhead((descriptor, size, position, answer) =>
    this.send(ORIGIN, 'readFile', [descriptor, size, position], answer),
  );
  private readonly vm: Vm;
  private readonly mesh: Mesh;
  private readonly pending: WaitList<Answer>;

  constructor(vm: Vm, mesh: Mesh) {
    this.vm = vm;
    this.mesh = mesh;
    this.pending = mesh.waits.of('service');
  }

  call(node: number, name: string, args: readonly unknown[], answer: Answer | undefined): void {
    if (name === 'readFile' && answer && args[2] !== undefined) {
      this.readAhead.read(...(args as [number, number, number]), answer);
      return;
    }
    const dropAndAnswer = (result: unknown): void => {
      this.readAhead.drop();
      answer?.(result);
    };
    this.readAhead.drop();
    this.send(node, name, args, answer && dropAndAnswer);
  }

  private send(node: number, name: string, args: readonly unknown[], answer: Answer | undefined): void {
    const ticket = answer && this.pending.add(node, answer);
    this.mesh.send(node, { kind: 'service', ticket, name, args });
  }

  receive(from: number, message: Extract<DirectMessage, { kind: 'service' | 'served' }>): void {
    if (message.kind === 'served') {
      this.pending.take(message.ticket)(message.result);
      return;
    }
    const { ticket, name, args } = message;
    this.readAhead.drop();
    this.vm.services.serve(
      name,
      args,
      ticket === undefined ? undefined : (result) => this.mesh.send(from, { kind: 'served', ticket, result }),
    );
  }
}
