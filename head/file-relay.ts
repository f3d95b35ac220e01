// Passes agents' reads to a run's origin, which no host can dial, and the answers back. The head keeps no files.

import type { FileChunk, FileRead } from '../src/protocol/head-messages.ts';
import type { Client } from './clients.ts';

/** An agent asks for a few chunks at a time. */
const MAX_READS_PER_AGENT = 1024;

export class FileRelay {
  private readonly toOrigin: (read: FileRead) => void;
  private readonly pending = new Map<number, { readonly agent: Client<FileChunk>; readonly read: FileRead }>();
  private nextTicket = 0;

  constructor(toOrigin: (read: FileRead) => void) {
    this.toOrigin = toOrigin;
  }

  /** An agent repeats its own reads on each new link. */
  ask(agent: Client<FileChunk>, read: FileRead): void {
    let count = 0;
    for (const [ticket, earlier] of this.pending) {
      if (earlier.agent === agent) count++;
      else if (!earlier.agent.isOpen) this.pending.delete(ticket);
    }
    if (count >= MAX_READS_PER_AGENT) throw new Error('it has too many reads under way');
    const ticket = this.nextTicket++;
    this.pending.set(ticket, { agent, read });
    this.toOrigin({ ...read, ticket });
  }

  answer({ ticket, bytes }: FileChunk): void {
    const asked = this.pending.get(ticket);
    this.pending.delete(ticket);
    asked?.agent.send({ kind: 'chunk', ticket: asked.read.ticket, bytes });
  }

  /** For the origin's new link. */
  repeat(): void {
    for (const [ticket, { read }] of this.pending) this.toOrigin({ ...read, ticket });
  }

  refuseAll(reason: string): void {
    for (const ticket of this.pending.keys()) this.answer({ kind: 'chunk', ticket, bytes: reason });
  }
}
