// Every answer that a node is waiting for, and the peer that owes it. A request carries its ticket, and the answer
// brings it back.

import { Tickets } from './tickets.ts';

export type WaitKind = 'atomic' | 'changes' | 'invalidation' | 'probe' | 'procedure' | 'service' | 'task';

export interface Wait {
  readonly kind: WaitKind;
  /** Where the request went. One that is routed to a unit's home may be answered by another node. */
  readonly peer: number;
}

/** One part's view of the table. */
export interface WaitList<Entry> {
  /** Returns the ticket. */
  add(peer: number, entry: Entry): number;
  get(ticket: number): Entry;
  take(ticket: number): Entry;
  entries(): Entry[];
}

export class Waits {
  private readonly records = new Tickets<Wait & { readonly entry: unknown }>();
  private nextTicket = 0;

  get all(): Wait[] {
    return this.records.values();
  }

  of<Entry>(kind: WaitKind): WaitList<Entry> {
    const { records } = this;
    const entryOf = (ticket: number, record = records.get(ticket)): Entry => {
      if (record?.kind !== kind) throw new Error(`an answer has come for ${kind} ${ticket}, which nothing waits for`);
      return record.entry as Entry;
    };
    return {
      add: (peer, entry) => {
        records.set(this.nextTicket, { kind, peer, entry });
        return this.nextTicket++;
      },
      get: (ticket) => entryOf(ticket),
      take: (ticket) => entryOf(ticket, records.take(ticket)),
      entries: () => records.values().flatMap((record) => (record.kind === kind ? [record.entry as Entry] : [])),
    };
  }
}
