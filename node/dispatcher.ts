// Hands each message from a peer to the part of the node that it is for.

import { flushWrites, holdWrites } from '../src/protocol/write-batch.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import type { Collection, CollectionMessage } from '../src/sharing/collection.ts';
import type { Protocol } from '../src/sharing/protocol.ts';
import { BusyPoll } from './busy-poll.ts';
import type { ParcelContext } from './heap/parcels.ts';
import type { HeapSender } from './heap-sender.ts';
import { Inbox } from './inbox.ts';
import type { Inspector } from './inspection/inspector.ts';
import type { Membership } from './membership/membership.ts';
import type { Mesh } from './mesh.ts';
import {
  type DirectMessage,
  type HeapMessage,
  isAboutCollection,
  isDirect,
  type PeerMessage,
} from './peer-messages.ts';
import type { Procedures } from './procedures.ts';
import type { ServiceCalls } from './service-calls.ts';
import type { LoadTable } from './work/load-table.ts';
import type { WorkSharing } from './work/work-sharing.ts';

export type ControlMessage = Extract<DirectMessage, { kind: 'finish' | 'stop' | 'stopped' | 'leave' }>;

export interface Receivers {
  readonly context: ParcelContext;
  readonly mesh: Mesh;
  readonly sender: HeapSender;
  readonly protocol: Protocol;
  readonly collection: Collection;
  readonly procedures: Procedures;
  readonly serviceCalls: ServiceCalls;
  readonly work: WorkSharing;
  readonly loads: LoadTable;
  readonly membership: Membership;
  readonly inspector: Inspector;
  /** Whether this node is draining, and has left the object's finalizer to the origin. */
  hasBequeathed(id: number): boolean;
  onControl(from: number, message: ControlMessage): void;
}

/** A thread of the sender's waits for the answer to each of these. */
const AWAITED_REQUESTS = new Set(['fetch', 'atomic', 'changes', 'lockRequest', 'lockForward']);

export class Dispatcher {
  private readonly parts: Receivers;
  private readonly inbox: Inbox;
  private readonly busyPoll: BusyPoll;

  constructor(parts: Receivers) {
    this.parts = parts;
    this.busyPoll = new BusyPoll(parts.mesh.roll, parts.mesh.self);
    this.inbox = new Inbox(parts.context.vm, parts.context.named, (from, message) => this.deliver(from, message));
  }

  /** Starts to handle heap messages. */
  open(): void {
    const { scheduler } = this.parts.context.vm;
    scheduler.deliverMessage = () => {
      holdWrites();
      return this.inbox.deliverOne();
    };
    scheduler.afterMessages = flushWrites;
  }

  receive(from: number, message: PeerMessage): void {
    if (message.kind !== 'heartbeat') this.busyPoll.extend();
    if (isDirect(message)) this.handleAtOnce(from, message);
    else this.inbox.add(from, message);
  }

  private handleAtOnce(from: number, message: DirectMessage): void {
    const { parts } = this;
    switch (message.kind) {
      case 'service':
      case 'served':
        parts.serviceCalls.receive(from, message);
        break;
      case 'keep':
        parts.work.receiveKeep(message);
        break;
      case 'heartbeat':
        parts.loads.receive(from, message);
        break;
      case 'inspect':
      case 'inspected':
        parts.inspector.receive(from, message);
        break;
      case 'admitted':
      case 'phase':
      case 'left':
        parts.membership.changes.receive(from, message);
        break;
      default:
        parts.onControl(from, message);
    }
  }

  private deliver(from: number, message: HeapMessage | CollectionMessage): void {
    const { context, sender, protocol, collection, procedures, work } = this.parts;
    context.pointers.mirrors.reconcile();
    if (isAboutCollection(message)) {
      collection.receive(message);
      return;
    }
    const { changes } = protocol;
    sender.counts.received++;
    this.parts.serviceCalls.noteNews();
    switch (message.kind) {
      case 'startThread':
      case 'work':
      case 'idle':
      case 'taskDone':
      case 'rangeDone':
      case 'askSplit':
      case 'split':
        changes.afterChangesFrom(from, () => work.receive(from, message));
        break;
      case 'call':
      case 'return':
        procedures.receive(from, message);
        break;
      case 'pulse':
        context.vm.monitors.wake(message.ticket);
        break;
      case 'setFinalizable': {
        // The object may still be on its way here from a node that drains.
        const unit = context.objects.units.get(message.id);
        if (this.parts.hasBequeathed(message.id)) sender.send(ORIGIN, message);
        else if (unit) context.vm.objects.finalizable[message.isFinalizable ? 'add' : 'delete'](unit.object.address);
        break;
      }
      default:
        if (AWAITED_REQUESTS.has(message.kind)) work.homecoming.notePeerWait();
        protocol.receive(from, message);
    }
  }
}
