// The wire form of units' contents.

import type { IncomingCopy, Packed } from '../../src/sharing/host.ts';
import { changedRuns, copyRun } from './differences.ts';
import { type GraphsPayload, GraphUnpacker } from './graph-packing.ts';
import { type MemberSink, Packer, type Parcel, type ParcelContext, Unpacker } from './parcels.ts';
import { withWholeWords } from './recast-writes.ts';
import type { HeapUnit, SharedObject } from './shared-objects.ts';

export interface CopiesPayload {
  readonly parcel: Parcel;
  readonly home: number;
  /** For each unit. The parcel has a row for its object, unless the receiver has asked for it. */
  readonly ids: number[];
  readonly epochs: number[];
  /** Where each unit's contents start in `bytes`, or `ALL_ZERO`. */
  readonly starts: number[];
  bytes: Buffer;
  members?: GraphsPayload;
}

const ALL_ZERO = -1;
const MIN_ZERO_BYTES = 1024;
const ZEROS = Buffer.alloc(64 << 10);

/** A reply stops growing at this many bytes for each neighbour that was asked for, and at this much stub space. */
const BYTES_PER_NEIGHBOUR = 256;
/** This much takes far less time than a round trip. */
const MIN_NEIGHBOUR_BYTES = 32 << 10;
const MAX_STUB_BYTES = 64 << 20;
/** The nearest neighbours go first. Beyond these the walk is depth-first, so that it takes whole subtrees. */
const BREADTH_FIRST_COUNT = 32;

export class CopyPacker {
  private readonly memory: Buffer;
  private readonly packer: Packer;
  private readonly payload: CopiesPayload;
  private readonly units = new Set<HeapUnit>();
  private length = 0;

  constructor(context: ParcelContext, wanted: readonly HeapUnit[], areKnown: boolean, members: MemberSink | undefined) {
    this.memory = context.vm.memory.bytes;
    this.packer = new Packer(context, members);
    const bytes = Buffer.allocUnsafe(wanted.reduce((sum, { size }) => sum + size, 0));
    this.payload = {
      parcel: this.packer.parcel,
      home: wanted[0]?.home ?? context.vm.cluster.self,
      ids: [],
      epochs: [],
      starts: [],
      bytes,
    };
    for (const unit of wanted) {
      if (this.units.size > 0 && this.packer.mentionedBytes >= MAX_STUB_BYTES) break;
      if (!areKnown) this.packer.reference(unit.object.address);
      this.add(unit);
    }
  }

  get refersToWritten(): boolean {
    return this.packer.refersToWritten;
  }

  addNeighbours(budget: number, accepts: (unit: HeapUnit) => boolean): void {
    const { packer } = this;
    // Each object that is packed mentions more, so the packer's list is the frontier.
    const frontier = packer.mentioned;
    let bytesLeft = Math.max(MIN_NEIGHBOUR_BYTES, budget * BYTES_PER_NEIGHBOUR);
    let next = 0;
    for (let taken = 0; taken < budget && next < frontier.length && packer.mentionedBytes < MAX_STUB_BYTES; ) {
      const { units } = (taken < BREADTH_FIRST_COUNT ? frontier[next++] : frontier.pop()) as SharedObject;
      const [unit] = units;
      if (units.length > 1 || unit.size === 0 || unit.size > bytesLeft || this.units.has(unit) || !accepts(unit))
        continue;
      this.add(unit);
      taken++;
      bytesLeft -= unit.size;
    }
  }

  finish(members: GraphsPayload | undefined): Packed & { readonly units: readonly HeapUnit[] } {
    if (members) this.payload.members = members;
    this.payload.bytes = this.payload.bytes.subarray(0, this.length);
    return { units: [...this.units], payload: this.payload };
  }

  private add(unit: HeapUnit): void {
    const { payload, length } = this;
    const { size, twin, object } = unit;
    const source = twin ?? this.memory;
    const start = twin ? 0 : unit.address;
    const mayBeZero = size >= MIN_ZERO_BYTES && size <= ZEROS.length;
    const isZero = mayBeZero && ZEROS.subarray(0, size).equals(source.subarray(start, start + size));
    this.units.add(unit);
    payload.ids.push(unit.id);
    payload.epochs.push(unit.epoch);
    payload.starts.push(isZero ? ALL_ZERO : length);
    if (isZero) return;
    if (length + size > payload.bytes.length) payload.bytes = Buffer.concat([payload.bytes], 2 * (length + size));
    copyRun(payload.bytes, length, source, start, start + size);
    if (object.shape.special.length > 0)
      this.packer.translate(payload.bytes.subarray(length, length + size), object.shape, 0, object);
    this.length += size;
  }
}

export function packStubs(context: ParcelContext, units: readonly HeapUnit[]): CopiesPayload {
  const packer = new Packer(context);
  for (const { object } of units) packer.reference(object.address);
  const [ids, epochs] = [units.map(({ id }) => id), units.map(({ epoch }) => epoch)];
  return { parcel: packer.parcel, home: context.vm.cluster.self, ids, epochs, starts: [], bytes: Buffer.alloc(0) };
}

/** Replaces a unit's contents and its twin, but keeps the writes that it has not released. */
function install(memory: Buffer, unit: HeapUnit, source: Uint8Array, start: number): void {
  const { address, size, twin, object } = unit;
  if (!twin) {
    copyRun(memory, address, source, start, start + size);
    return;
  }
  const written = withWholeWords(unit, changedRuns(memory, address, twin, object.shape));
  copyRun(twin, 0, source, start, start + size);
  const rest = [0, ...written, size];
  for (let index = 0; index < rest.length; index += 2)
    copyRun(memory, address + rest[index], twin, rest[index], rest[index + 1]);
}

export function unpackCopies(
  context: ParcelContext,
  { parcel, home, ids, epochs, starts, bytes, members }: CopiesPayload,
  isOutdated: (id: number) => boolean,
  onInstall: (count: number) => void,
): IncomingCopy[] {
  const { memory } = context.vm;
  const graphs = members && new GraphUnpacker(context, members, parcel.keys, isOutdated);
  const unpacker = new Unpacker(context, parcel, graphs);
  const installFrom = (unit: HeapUnit, source: Uint8Array, first: number): void => {
    const { address, size, object } = unit;
    onInstall(1);
    // A stub is zero already, and touching it would make the system back it.
    if (source === ZEROS && !unit.wasValid) return;
    if (object.shape.special.length === 0) {
      install(memory.bytes, unit, source, first);
      return;
    }
    const local = unpacker.contents(source.subarray(first, first + size), object.shape, 0, memory.slice(address, size));
    install(memory.bytes, unit, local, 0);
    memory.noteWrite(address, size);
  };
  const outsiders = graphs?.fill(unpacker, ({ anchor }, contents) => ({
    unit: anchor,
    install: () => installFrom(anchor, contents, 0),
  }));
  onInstall(graphs?.memberCount ?? 0);
  const copies = ids.map((id, index): IncomingCopy => {
    const unit = context.objects.find(id) as HeapUnit;
    const start = starts[index];
    unit.learnHome(home, epochs[index]);
    return { unit, install: () => installFrom(unit, start === ALL_ZERO ? ZEROS : bytes, Math.max(start, 0)) };
  });
  return outsiders?.length ? copies.concat(outsiders) : copies;
}
