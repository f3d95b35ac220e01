// Moves threads and work items between nodes.
//
// A node says when it has nothing to run. Another gives it the oldest item of its queue, but only once that queue
// has stalled. Small items keep a queue moving, so they are never sent.

import { HandleKind } from '../src/runtime/handles.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Releases } from '../src/sharing/releases.ts';
import { fieldNamed } from '../src/types/binding.ts';
import { canCast } from '../src/types/casting.ts';
import { offsetOf } from '../src/types/layout.ts';
import { Form } from '../src/types/object-layout.ts';
import type { Type } from '../src/types/type.ts';
import { Packer, type ParcelContext, Unpacker } from './heap/parcels.ts';
import type { LoadTable } from './load-table.ts';
import type { Mesh } from './mesh.ts';
import type { HeapMessage } from './peer-messages.ts';
import type { Placement } from './placement.ts';
import type { Transport } from './procedures.ts';

/** An item's trip costs several round trips, so a shorter one is better run at home. */
const STALL_MS = 0.5;

export interface WorkSharingParts {
  readonly context: ParcelContext;
  readonly mesh: Mesh;
  readonly transport: Transport;
  readonly releases: Releases;
  readonly placement: Placement;
  readonly loads: LoadTable;
}

export class WorkSharing {
  private readonly vm: Vm;
  private readonly parts: WorkSharingParts;
  /** At the start that is every node but the origin. */
  private readonly idlePeers: Set<number>;
  /** The peers that do not know that this node is idle, when it is. */
  private readonly uninformed: Set<number>;

  constructor(parts: WorkSharingParts) {
    const { mesh } = parts;
    this.vm = parts.context.vm;
    this.parts = parts;
    this.idlePeers = new Set(mesh.peers.filter((peer) => peer !== 0));
    this.uninformed = new Set(mesh.self === 0 ? mesh.peers : []);
    this.vm.scheduler.beforeDispatch.push(() => this.balance());
  }

  placeThread(type: Type): number {
    const node = this.parts.placement.place('thread', type) ?? this.parts.mesh.self;
    this.parts.loads.expect(node);
    return node;
  }

  *startThreadOn(node: number, thread: number, id: number, stackSize: number): Steps {
    yield* this.vm.release(node);
    const packer = new Packer(this.parts.context);
    packer.reference(thread);
    this.parts.transport.sendWithCopies(node, packer, { kind: 'startThread', parcel: packer.parcel, id, stackSize });
  }

  placeWorkItem(item: number): boolean {
    const { placement, context, mesh } = this.parts;
    const { memory, pool } = this.vm;
    // An `await` resumes where its method first suspended. Otherwise all work would drift to whoever completes tasks.
    if (memory.formOf(item) & Form.away && this.isStateMachine(item)) {
      const home = context.objects.byAddress.get(item)?.units[0].home ?? mesh.self;
      if (home !== mesh.self) this.send(home, item, false);
      return home !== mesh.self;
    }
    const node = placement.placesTasks ? placement.place('task', this.classOf(item)) : undefined;
    if (node === mesh.self) pool.enqueue(item, 'pinned');
    else if (node !== undefined) this.send(node, item, true);
    return node !== undefined;
  }

  /** A node that has joined the run is told when this one is idle. */
  admit(peer: number): void {
    this.uninformed.add(peer);
    this.vm.scheduler.requestDispatch();
  }

  /** A node that is leaving gets no more work. */
  dismiss(peer: number): void {
    this.idlePeers.delete(peer);
    this.uninformed.delete(peer);
  }

  receiveIdle(from: number): void {
    this.idlePeers.add(from);
    this.vm.scheduler.requestDispatch();
  }

  receive(from: number, message: Extract<HeapMessage, { kind: 'startThread' | 'work' }>): void {
    const object = new Unpacker(this.parts.context, message.parcel).reference(1);
    this.parts.loads.announceSoon();
    if (message.kind === 'startThread') {
      this.vm.threads.run(object, message.id, message.stackSize);
      return;
    }
    this.uninformed.add(from);
    this.vm.pool.enqueue(object, message.isPinned ? 'pinned' : 'global');
  }

  private isStateMachine(item: number): boolean {
    return canCast(
      this.vm.tables.typeOf(item),
      this.vm.system.core('System.Runtime.CompilerServices.IAsyncStateMachineBox'),
    );
  }

  /** The class that declares what the item runs, as far as this node can see without waiting. */
  private classOf(item: number): Type {
    const { tables, memory, threads, system } = this.vm;
    const type = tables.typeOf(item);
    if (this.isStateMachine(item)) return type.typeArguments.at(-1) ?? type;
    const isTask = canCast(type, system.core('System.Threading.Tasks.Task'));
    const field = isTask ? fieldNamed(type, 'm_action') : type.instanceFields.find((each) => each.type.isDelegate);
    const delegate = field ? memory.pointer(item + offsetOf(field)) : 0;
    return delegate === 0 ? type : threads.classOfDelegate(delegate);
  }

  send(node: number, item: number, isPinned: boolean): void {
    const { context, releases, transport, loads } = this.parts;
    const packer = new Packer(context);
    packer.reference(item);
    this.idlePeers.delete(node);
    loads.expect(node);
    // Until the message goes, nothing else may hold the item.
    const handle = this.vm.handles.allocate(HandleKind.normal, item);
    releases.release(node, () => {
      transport.sendWithCopies(node, packer, { kind: 'work', parcel: packer.parcel, isPinned });
      this.vm.handles.free(handle);
    });
  }

  private balance(): void {
    const { scheduler, pool } = this.vm;
    if (scheduler.isPaused) return;
    for (const peer of pool.pendingCount > 0 ? this.idlePeers : []) {
      const item = pool.surrender(STALL_MS);
      if (item === undefined) {
        scheduler.ticker.hurry();
        break;
      }
      this.send(peer, item, false);
    }
    const isBusy = scheduler.runnableCount + pool.pendingCount > 0 || pool.isAwaitingPeers;
    if (isBusy || this.uninformed.size === 0) return;
    for (const peer of this.uninformed) this.parts.mesh.send(peer, { kind: 'idle' });
    this.uninformed.clear();
  }
}
