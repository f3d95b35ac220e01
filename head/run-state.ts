// What the head knows of one run: its members, who runs each class constructor, and where moved objects are.
// It has no sockets, and it is on no hot path.

import type { FromHead, Location, Member, ToHead } from '../src/protocol/head-messages.ts';
import { creatorOf } from '../src/sharing/unit.ts';
import { InitializationTable } from '../src/types/initialization.ts';

export type Reply = (message: FromHead) => void;

export class RunState {
  private readonly nodeCount: number;
  private readonly members: Member[] = [];
  private readonly joining: (() => void)[] = [];
  private readonly initializations = new InitializationTable<string, undefined>();
  private readonly staticsNodes = new Map<string, number>();
  private readonly directory = new Map<number, Location>();

  constructor(nodeCount: number) {
    this.nodeCount = nodeCount;
  }

  receive(from: number, message: ToHead, reply: Reply): void {
    switch (message.kind) {
      case 'join':
        this.members[from] = message.member;
        this.joining.push(() => reply({ ticket: message.ticket, answer: this.members }));
        if (this.joining.length === this.nodeCount) for (const welcome of this.joining) welcome();
        break;
      case 'claimStatics': {
        const node = this.staticsNodes.getOrInsert(message.type, from);
        this.initializations.claim(message.type, message.thread, ({ kind }) =>
          reply({ ticket: message.ticket, answer: { state: kind, node } }),
        );
        break;
      }
      case 'finishStatics':
        this.initializations.finish(message.type, undefined);
        break;
      case 'locate':
        reply({ ticket: message.ticket, answer: this.locate(message.id) });
        break;
      case 'moved':
        if (message.epoch > this.locate(message.id).epoch)
          this.directory.set(message.id, { home: from, epoch: message.epoch });
        break;
      case 'collected':
        for (const id of message.ids) this.directory.delete(id);
        break;
    }
  }

  private locate(id: number): Location {
    return this.directory.get(id) ?? { home: creatorOf(id), epoch: 0 };
  }
}
