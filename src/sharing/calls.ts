// The order of a call that runs part of a thread's work on another node.
//
// The call and its return each follow a release towards the receiver. That release does not wait for the changes that
// it sent to the same node, so each message is handled only once those have taken effect.

import type { IncomingChanges } from './incoming-changes.ts';
import { Tickets } from './tickets.ts';
import { ID_STRIDE } from './unit.ts';
import type { WaitList, Waits } from './waits.ts';

/** Names a call in the whole cluster. */
export const callId = (caller: number, ticket: number): number => ticket * ID_STRIDE + caller;

export class Calls<Server, Reply> {
  /** The peers' calls that have arrived and have not been answered. A node does not leave while there are any. */
  servingCount = 0;
  private readonly changes: IncomingChanges;
  private readonly pending: WaitList<(reply: Reply) => void>;
  private readonly servers = new Tickets<Server>();

  constructor(waits: Waits, changes: IncomingChanges) {
    this.pending = waits.of('procedure');
    this.changes = changes;
  }

  /** On the caller, after its release. Returns the ticket that the call must carry. */
  begin(node: number, onReturn: (reply: Reply) => void): number {
    return this.pending.add(node, onReturn);
  }

  receiveCall(from: number, start: () => void): void {
    this.servingCount++;
    this.changes.afterChangesFrom(from, start);
  }

  /** `server` stands in for the caller's thread until the call is answered. */
  assign(id: number, server: Server): void {
    this.servers.set(id, server);
  }

  /** Undefined if the call has not started or has been answered. What was meant for it then goes back to the caller. */
  serverOf(id: number): Server | undefined {
    return this.servers.get(id);
  }

  /** On the server, after its release, as the return is sent. */
  finish(id: number): void {
    if (this.servers.take(id) === undefined) throw new Error(`call ${id} is answered, and nothing serves it`);
    this.servingCount--;
  }

  receiveReturn(from: number, ticket: number, reply: Reply): void {
    this.changes.afterChangesFrom(from, () => this.pending.take(ticket)(reply));
  }
}
