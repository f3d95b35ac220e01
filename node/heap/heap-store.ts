// The protocol's view of this node's memory.

import type { AtomicRequest } from '../../src/runtime/cluster.ts';
import type { IncomingCopy, Packed, Store } from '../../src/sharing/host.ts';
import { STORAGE_SIZES } from '../../src/types/layout.ts';
import type { TrafficProfile } from '../traffic-profile.ts';
import { type CopiesPayload, CopyPacker, unpackCopies } from './copies.ts';
import { changedRuns, copyRun, forEachRun, type Runs, sizeOfRuns } from './differences.ts';
import { Packer, type Parcel, type ParcelContext, Unpacker } from './parcels.ts';
import type { Piece } from './shapes.ts';
import type { HeapUnit, SharedObject } from './shared-objects.ts';

/** Every payload has a parcel, so that the inbox can see what a message needs. */
interface ChangesPayload {
  readonly parcel: Parcel;
  readonly runs: Runs[];
  /** The bytes of all runs, one after the other. */
  readonly bytes: Buffer;
  /** Where each unit's start. */
  readonly starts: number[];
}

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
  private readonly isPrefetchable: (object: SharedObject) => boolean;

  constructor(context: ParcelContext, profile: TrafficProfile, isPrefetchable: (object: SharedObject) => boolean) {
    this.context = context;
    this.profile = profile;
    this.isPrefetchable = isPrefetchable;
  }

  find(id: number): HeapUnit | undefined {
    return this.context.objects.units.get(id);
  }

  updateAccess(unit: HeapUnit): void {
    this.context.objects.updateAccess(unit);
  }

  sizeOf(unit: HeapUnit): number {
    return unit.size;
  }

  makeTwin(unit: HeapUnit): Buffer {
    const twin = Buffer.allocUnsafe(unit.size);
    copyRun(twin, 0, this.context.vm.memory.bytes, unit.address, unit.address + unit.size);
    return twin;
  }

  differsFromTwin(unit: HeapUnit): boolean {
    return this.runsOf(unit).length > 0;
  }

  packCopies(
    wanted: readonly HeapUnit[],
    budget: number,
    accepts: (unit: HeapUnit) => boolean,
    areKnown = false,
  ): Packed {
    const packer = new CopyPacker(this.context, wanted, areKnown);
    packer.addNeighbours(budget, (unit) => accepts(unit) && this.isPrefetchable(unit.object));
    const packed = packer.finish();
    for (const { object, size } of packed.units) this.profile.countTransfer(object.type, size);
    return packed;
  }

  unpackCopies(payload: CopiesPayload): IncomingCopy[] {
    return unpackCopies(this.context, payload, () => this.objectsFetched++);
  }

  packChanges(candidates: readonly HeapUnit[]): Packed {
    const packer = new Packer(this.context);
    const allRuns = candidates.map((unit) => this.runsOf(unit));
    const units = candidates.filter((_, index) => allRuns[index].length > 0);
    const runs = allRuns.filter(({ length }) => length > 0);
    const bytes = Buffer.allocUnsafe(runs.reduce((size, each) => size + sizeOfRuns(each), 0));
    const starts: number[] = [];
    let length = 0;
    for (const [index, { address, object }] of units.entries()) {
      starts.push(length);
      forEachRun(runs[index], (start, end) => {
        copyRun(bytes, length, this.context.vm.memory.bytes, address + start, address + end);
        if (object.shape.special.length > 0)
          packer.translate(bytes.subarray(length, length + end - start), object.shape, start);
        length += end - start;
      });
      this.profile.countTransfer(object.type, length - starts[index]);
    }
    return { units, payload: { parcel: packer.parcel, runs, bytes, starts } satisfies ChangesPayload };
  }

  applyChanges({ parcel, runs, bytes, starts }: ChangesPayload, units: readonly (HeapUnit | undefined)[]): void {
    const unpacker = new Unpacker(this.context, parcel);
    for (const [index, unit] of units.entries()) {
      if (!unit) continue;
      const { shape } = unit.object;
      forEachRun(runs[index], (start, end, position) => {
        const from = starts[index] + position;
        if (shape.special.length === 0) this.write(unit, start, bytes, from, end - start);
        else
          this.write(
            unit,
            start,
            unpacker.contents(bytes.subarray(from, from + end - start), shape, start),
            0,
            end - start,
          );
      });
    }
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
    this.write(unit, operation.offset, bytes, 0, STORAGE_SIZES[operation.storage]);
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

  /** To the unit and to its twin. */
  private write(
    { address, twin, object }: HeapUnit,
    offset: number,
    source: Uint8Array,
    start: number,
    size: number,
  ): void {
    const { memory } = this.context.vm;
    copyRun(memory.bytes, address + offset, source, start, start + size);
    if (twin) copyRun(twin, offset, source, start, start + size);
    if (object.shape.special.length > 0) memory.noteWrite(address + offset, size);
  }

  private runsOf({ address, twin, object }: HeapUnit): Runs {
    return changedRuns(this.context.vm.memory.bytes, address, twin as Buffer, object.shape);
  }
}
