// Carries calls of `Services` between nodes. They hold no references, so they need no release and wait in no inbox.

import { ORIGIN } from '../src/runtime/cluster.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Outstanding } from '../src/sharing/outstanding.ts';
import type { WaitList } from '../src/sharing/waits.ts';
import { FileReadAhead } from './file-read-ahead.ts';
import { FileWriteBehind } from './file-write-behind.ts';
import type { Mesh } from './mesh.ts';
import { isNativeService, OriginMemory } from './native/origin-memory.ts';
import type { DirectMessage } from './peer-messages.ts';

type Answer = (result: unknown) => void;

export class ServiceCalls {
  readonly originMemory: OriginMemory;
  private readonly vm: Vm;
  private readonly mesh: Mesh;
  private readonly pending: WaitList<Answer>;
  private readonly writeBehind: FileWriteBehind;
  private readonly readAhead = new FileReadAhead((descriptor, size, position, answer) =>
    this.send(ORIGIN, 'readFile', [descriptor, size, position], answer),
  );

  /** A release waits for what is `outstanding`. */
  constructor(vm: Vm, mesh: Mesh, outstanding: Outstanding) {
    this.vm = vm;
    this.mesh = mesh;
    this.pending = mesh.waits.of('service');
    this.writeBehind = new FileWriteBehind({
      outstanding,
      send: (service, args, answer) => this.send(ORIGIN, service, args, answer),
      crash: vm.crash,
    });
    this.originMemory = new OriginMemory(vm, outstanding, (name, args, answer) =>
      this.send(ORIGIN, name, args, answer),
    );
    vm.scheduler.beforeDispatch.push(() => this.flush());
  }

  call(node: number, name: string, args: readonly unknown[], answer: Answer | undefined): void {
    const isPositioned = answer !== undefined && args[2] !== undefined;
    if (name === 'writeFile' && isPositioned) {
      this.readAhead.drop();
      this.writeBehind.write(...(args as [number, Uint8Array, number]), answer);
      return;
    }
    this.flush();
    if (name === 'readFile' && isPositioned) {
      this.readAhead.read(...(args as [number, number, number]), answer);
      return;
    }
    const noteAndAnswer = (result: unknown): void => {
      this.noteNews();
      answer?.(result);
    };
    this.noteNews();
    this.send(node, name, args, answer && noteAndAnswer);
  }

  /** Sends what has been written behind. */
  flush(): void {
    this.writeBehind.flush();
    this.originMemory.flush();
  }

  /** This node's threads may be about to learn of something that was done elsewhere to a file, or to a library's memory. */
  noteNews(): void {
    this.readAhead.drop();
    this.writeBehind.endGrants();
    this.originMemory.drop();
  }

  receive(from: number, message: Extract<DirectMessage, { kind: 'service' | 'served' }>): void {
    if (message.kind === 'served') {
      this.pending.take(message.ticket)(message.result);
      return;
    }
    const { ticket, name, args } = message;
    if (isNativeService(name) && ticket !== undefined) {
      this.mesh.send(from, { kind: 'served', ticket, result: this.originMemory.serve(name, args) });
      return;
    }
    this.noteNews();
    this.vm.services.serve(
      name,
      args,
      ticket === undefined ? undefined : (result) => this.mesh.send(from, { kind: 'served', ticket, result }),
    );
  }

  private send(node: number, name: string, args: readonly unknown[], answer: Answer | undefined): void {
    const ticket = answer && this.pending.add(node, answer);
    this.mesh.send(node, { kind: 'service', ticket, name, args });
  }
}
