// The protocol's view of this node's memory.

import { Global } from '../../src/ir/memory-map.ts';
import type { AtomicRequest } from '../../src/runtime/cluster.ts';
import type { Extras, IncomingCopy, Packed, Store } from '../../src/sharing/host.ts';
import { STORAGE_SIZES } from '../../src/types/layout.ts';
import type { Type } from '../../src/types/type.ts';
import type { TrafficProfile } from '../traffic-profile.ts';
import { applyChanges, type ChangesPayload, packChanges, selectChanges, writeThrough } from './changes.ts';
import { type CopiesPayload, CopyPacker, packStubs, unpackCopies } from './copies.ts';
import { changedRuns, copyRun } from './differences.ts';
import { GraphPacker } from './graph-packing.ts';
import { Packer, type Parcel, type ParcelContext, Unpacker } from './parcels.ts';
import { stagesOf } from './publication.ts';
import type { Piece } from './shapes.ts';
import type { HeapUnit } from './shared-objects.ts';

/** References are row numbers. */
export interface AtomicPayload extends Omit<AtomicRequest, 'address'> {
  readonly parcel: Parcel;
  /** Within the unit. */
  readonly offset: number;
  /** Set if the values may be pointers, and are packed as such. */
  readonly pointerKind?: Piece['kind'];
}

export interface AtomicResult {
  readonly parcel: Parcel;
  readonly value: bigint;
}

export class HeapStore implements Store {
  /** Copies and immutable objects that have come from other nodes. */
  objectsFetched = 0;
  private readonly context: ParcelContext;
  private readonly profile: TrafficProfile;
  private readonly isCopied: (type: Type) => boolean;

  constructor(context: ParcelContext, profile: TrafficProfile, isCopied: (type: Type) => boolean) {
    this.context = context;
    this.profile = profile;
    this.isCopied = isCopied;
  }

  find(id: number): HeapUnit | undefined {
    return this.context.objects.find(id);
  }

  updateAccess(unit: HeapUnit): void {
    this.context.objects.updateAccess(unit);
  }

  stagesOf(units: readonly HeapUnit[], isLazy: boolean): HeapUnit[][] {
    return stagesOf(this.context, units, isLazy);
  }

  /** Precedes each release. */
  reconcileMirrors(): void {
    this.context.pointers.mirrors.reconcile();
  }

  sizeOf(unit: HeapUnit): number {
    return unit.size;
  }

  makeTwin(unit: HeapUnit): Buffer {
    const twin = Buffer.allocUnsafe(unit.size);
    copyRun(twin, 0, this.context.vm.memory.bytes, unit.address, unit.address + unit.size);
    return twin;
  }

  differsFromTwin({ address, twin, object }: HeapUnit): boolean {
    return changedRuns(this.context.vm.memory.bytes, address, twin as Buffer, object.shape).length > 0;
  }

  packCopies(wanted: readonly HeapUnit[], areKnown: boolean, extras?: Extras): Packed {
    const { context, profile, isCopied } = this;
    const graphs = extras && new GraphPacker(context, extras, isCopied);
    const packer = new CopyPacker(context, wanted, areKnown, graphs);
    // The stubs at the edge of a full graph are left for the next, since a unit costs ten times what a member does.
    if (extras && !graphs?.isFull)
      packer.addNeighbours(extras.budget, (unit) => extras.accepts(unit) && isCopied(unit.object.type));
    const packed = packer.finish(graphs?.finish((type, count, bytes) => profile.countTransfer(type, bytes, count)));
    // A reference in these copies may have been stored after those writes, and then publishes them.
    if (packer.refersToWritten) context.vm.memory.setWord(Global.releaseOwed, 1);
    for (const { object, size } of packed.units) profile.countTransfer(object.type, size);
    return packed;
  }

  packStubs(units: readonly HeapUnit[]): CopiesPayload {
    return packStubs(this.context, units);
  }

  unpackCopies(payload: CopiesPayload, isOutdated = (_id: number): boolean => false): IncomingCopy[] {
    return unpackCopies(this.context, payload, isOutdated, (count) => (this.objectsFetched += count));
  }

  packChanges(units: readonly HeapUnit[]): Packed {
    return packChanges(this.context, units, ({ object }, size) => this.profile.countTransfer(object.type, size));
  }

  selectChanges(payload: ChangesPayload, positions: readonly number[]): ChangesPayload {
    return selectChanges(payload, positions);
  }

  applyChanges(payload: ChangesPayload, units: readonly (HeapUnit | undefined)[]): void {
    applyChanges(this.context, payload, units);
  }

  tryAtomic(unit: HeapUnit, operation: AtomicPayload): AtomicResult | undefined {
    const { old, updated } = this.evaluate(unit, operation);
    // Unreleased writes of the home's own may have made it equal, and then the copies still have to go.
    return updated === old && !unit.twin ? this.packValue(operation, old) : undefined;
  }

  applyAtomic(unit: HeapUnit, operation: AtomicPayload): AtomicResult {
    const { old, updated } = this.evaluate(unit, operation);
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeBigUInt64LE(updated);
    writeThrough(this.context, unit, operation.offset, bytes, 0, STORAGE_SIZES[operation.storage]);
    return this.packValue(operation, old);
  }

  private evaluate(
    unit: HeapUnit,
    { operation, storage, offset, parcel, pointerKind, ...operands }: AtomicPayload,
  ): { old: bigint; updated: bigint } {
    const size = STORAGE_SIZES[storage];
    const unpacker = new Unpacker(this.context, parcel);
    const [value, comparand] = [operands.value, operands.comparand].map((bits) => {
      if (storage === 'ref') return BigInt(unpacker.reference(Number(bits)));
      const unsigned = BigInt.asUintN(8 * size, BigInt(bits));
      return pointerKind ? unpacker.pointer(unsigned) : unsigned;
    });
    const contents = this.bytesOf(unit);
    const old = size === 8 ? contents.readBigUInt64LE(offset) : BigInt(contents.readUIntLE(offset, size));
    if (operation === 'add') return { old, updated: BigInt.asUintN(8 * size, old + value) };
    return { old, updated: operation === 'compareExchange' && old !== comparand ? old : value };
  }

  private packValue({ storage, operation, pointerKind }: AtomicPayload, bits: bigint): AtomicResult {
    const packer = new Packer(this.context);
    if (operation === 'store') return { parcel: packer.parcel, value: 0n };
    return {
      parcel: packer.parcel,
      value:
        storage === 'ref'
          ? BigInt(packer.reference(Number(bits)))
          : BigInt.asIntN(64, pointerKind ? packer.pointer(bits, pointerKind) : bits),
    };
  }

  private bytesOf({ address, size }: HeapUnit): Buffer {
    return this.context.vm.memory.slice(address, size);
  }
}
