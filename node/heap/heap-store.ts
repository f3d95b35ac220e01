// The protocol's view of this node's memory.

import type { AtomicRequest } from '../../src/runtime/cluster.ts';
import type { IncomingCopy, Packed, Store } from '../../src/sharing/host.ts';
import { STORAGE_SIZES } from '../../src/types/layout.ts';
import type { TrafficProfile } from '../traffic-profile.ts';
import { changedRuns, copyRun, type Runs } from './differences.ts';
import { Packer, type Parcel, type ParcelContext, Unpacker } from './parcels.ts';
import type { Piece } from './shapes.ts';
import type { HeapUnit, SharedObject } from './shared-objects.ts';

/** Every payload has a parcel, so that the inbox can see what a message needs. */
interface CopiesPayload {
  readonly parcel: Parcel;
  /** For each unit: its object's row, its chunk, and its contents. */
  readonly rows: number[];
  readonly chunks: number[];
  readonly contents: Uint8Array[];
}

interface ChangesPayload {
  readonly parcel: Parcel;
  readonly runs: Runs[];
  /** The bytes of each unit's runs, one after the other. */
  readonly bytes: Uint8Array[];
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

/** A reply stops growing at this many bytes for each neighbour that was asked for, and at this much stub space. */
const BYTES_PER_NEIGHBOUR = 256;
const MAX_STUB_BYTES = 64 << 20;
/** The nearest neighbours go first. Beyond these the walk is depth-first, so that it takes whole subtrees. */
const BREADTH_FIRST_COUNT = 32;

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
    this.bytesOf(unit).copy(twin);
    return twin;
  }

  differsFromTwin(unit: HeapUnit): boolean {
    return this.runsOf(unit).length > 0;
  }

  packCopies(wanted: readonly HeapUnit[], budget: number, accepts: (unit: HeapUnit) => boolean): Packed {
    const packer = new Packer(this.context);
    const payload: CopiesPayload = { parcel: packer.parcel, rows: [], chunks: [], contents: [] };
    const units = new Set<HeapUnit>();
    const add = (unit: HeapUnit): void => {
      const { object } = unit;
      units.add(unit);
      payload.rows.push(packer.reference(object.address));
      payload.chunks.push(unit.index);
      payload.contents.push(packer.contents(unit.twin ?? this.bytesOf(unit), object.shape));
      this.profile.countTransfer(object.type, unit.size);
    };
    for (const unit of wanted)
      if (units.size === 0 || packer.mentionedBytes - sizeOfObject(unit.object) < MAX_STUB_BYTES) add(unit);

    // Each object that is packed mentions more, so the packer's list is the frontier.
    const frontier = packer.mentioned;
    let bytesLeft = budget * BYTES_PER_NEIGHBOUR;
    for (
      let taken = 0, next = 0;
      taken < budget && next < frontier.length && packer.mentionedBytes < MAX_STUB_BYTES;
    ) {
      const object = (taken < BREADTH_FIRST_COUNT ? frontier[next++] : frontier.pop()) as SharedObject;
      const [unit] = object.units;
      if (
        object.units.length > 1 ||
        unit.size === 0 ||
        unit.size > bytesLeft ||
        units.has(unit) ||
        !accepts(unit) ||
        !this.isPrefetchable(object)
      )
        continue;
      add(unit);
      taken++;
      bytesLeft -= unit.size;
    }
    return { units: [...units], payload };
  }

  unpackCopies({ parcel, rows, chunks, contents }: CopiesPayload): IncomingCopy[] {
    const unpacker = new Unpacker(this.context, parcel);
    return rows.map((row, index) => {
      const unit = (this.context.objects.byAddress.get(unpacker.reference(row)) as SharedObject).units[chunks[index]];
      return {
        unit,
        install: () => this.install(unit, unpacker.contents(contents[index], unit.object.shape, 0, this.bytesOf(unit))),
      };
    });
  }

  packChanges(candidates: readonly HeapUnit[]): Packed {
    const packer = new Packer(this.context);
    const payload: ChangesPayload = { parcel: packer.parcel, runs: [], bytes: [] };
    const units = candidates.filter((unit) => {
      const runs = this.runsOf(unit);
      if (runs.length === 0) return false;
      const bytes = this.gather(unit, runs);
      const { shape, type } = unit.object;
      if (shape.special.length > 0)
        forEachRun(runs, (start, end, position) =>
          packer.translate(bytes.subarray(position, position + end - start), shape, start),
        );
      payload.runs.push(runs);
      payload.bytes.push(bytes);
      this.profile.countTransfer(type, bytes.length);
      return true;
    });
    return { units, payload };
  }

  applyChanges({ parcel, runs, bytes }: ChangesPayload, units: readonly (HeapUnit | undefined)[]): void {
    const unpacker = new Unpacker(this.context, parcel);
    for (const [index, unit] of units.entries()) {
      if (!unit) continue;
      const { shape } = unit.object;
      this.noteWrite(unit);
      const targets = unit.twin ? [this.bytesOf(unit), unit.twin] : [this.bytesOf(unit)];
      forEachRun(runs[index], (start, end, position) => {
        const local =
          shape.special.length > 0
            ? unpacker.contents(bytes[index].subarray(position, position + end - start), shape, start)
            : undefined;
        const from = local ? 0 : position;
        for (const target of targets) copyRun(target, start, local ?? bytes[index], from, from + end - start);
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
    this.noteWrite(unit);
    for (const target of [this.bytesOf(unit), unit.twin])
      if (target) copyRun(target, operation.offset, bytes, 0, STORAGE_SIZES[operation.storage]);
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

  private noteWrite({ address, size, object }: HeapUnit): void {
    if (object.shape.special.length > 0) this.context.vm.memory.noteWrite(address, size);
  }

  private runsOf(unit: HeapUnit): Runs {
    return changedRuns(this.bytesOf(unit), unit.twin as Buffer, unit.object.shape);
  }

  private gather(unit: HeapUnit, runs: Runs): Buffer {
    const contents = this.bytesOf(unit);
    const bytes = Buffer.allocUnsafe(runs.reduce((size, bound, index) => size + (index % 2 === 0 ? -bound : bound), 0));
    forEachRun(runs, (start, end, position) => copyRun(bytes, position, contents, start, end));
    return bytes;
  }

  private install(unit: HeapUnit, incoming: Uint8Array): void {
    const contents = this.bytesOf(unit);
    const runs = unit.twin ? this.runsOf(unit) : [];
    const written = runs.length > 0 ? this.gather(unit, runs) : undefined;
    contents.set(incoming);
    this.noteWrite(unit);
    unit.twin?.set(incoming);
    if (written)
      forEachRun(runs, (start, end, position) => copyRun(contents, start, written, position, position + end - start));
    this.objectsFetched++;
  }
}

const sizeOfObject = ({ units }: SharedObject): number => units.length * units[0].size;

/** `position` is where the run's bytes are among those of all runs. */
function forEachRun(runs: Runs, visit: (start: number, end: number, position: number) => void): void {
  for (let index = 0, position = 0; index < runs.length; position += runs[index + 1] - runs[index], index += 2)
    visit(runs[index], runs[index + 1], position);
}
