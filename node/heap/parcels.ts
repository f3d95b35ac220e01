// The wire form of references. A parcel has a row for each object that a message refers to, and the message's bytes
// hold row numbers in place of addresses. A row is enough to make a stub; an immutable object's has its contents too.

import { isCellType } from '../../src/corelib/shared-handles.ts';
import { readPointer, writePointer } from '../../src/runtime/memory.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Method } from '../../src/types/members.ts';
import { ArrayLayout, elementsOffset, Form, Header, StringLayout } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import { LONG_STRING_BYTES, type LongStrings } from './long-strings.ts';
import type { NamedObjects } from './named-objects.ts';
import type { Pointers, WirePointer } from './pointers.ts';
import { hasUnreleasedWrites } from './publication.ts';
import { forEachSpecial, mayPoint, type Piece, type PointerKind, type Shape } from './shapes.ts';
import type { SharedObject, SharedObjects } from './shared-objects.ts';
import type { WireNames } from './wire-names.ts';

/** `detail` is a vector's length, another array's length and bounds, or an immutable object's contents. */
type SharedRow = [
  id: number,
  type: number,
  home: number,
  epoch: number,
  hash: number,
  detail: number | Uint8Array | undefined,
];

/** The key of a named object, or a shared one. */
type Row = string | SharedRow;

export interface Parcel {
  readonly rows: Row[];
  /** Keys of types and of code, which rows and bytes refer to by position. */
  readonly keys: string[];
  /** The named objects that the receiver must prepare before it opens the parcel. */
  readonly needs: string[];
  /** What the pointers in the bytes stand for. Few parcels have any. */
  pointers?: WirePointer[];
}

export interface ParcelContext {
  readonly vm: Vm;
  readonly objects: SharedObjects;
  readonly names: WireNames;
  readonly named: NamedObjects;
  readonly longStrings: LongStrings;
  readonly pointers: Pointers;
  keyOfCode(method: Method): string;
  codeAt(key: string): Method;
}

/** A reference from here on stands for a member of one of the message's graphs, and not for a row. */
export const MEMBER = 1 << 30;

/** Takes the objects that can travel in a graph. */
export interface MemberSink {
  /** The reference for the object, or 0 if it needs a row. */
  numberOf(address: number): number;
  /** Packs those that it has taken, and says whether there were any. */
  packPending(packer: Packer): boolean;
}

export class Packer {
  readonly parcel: Parcel = { rows: [], keys: [], needs: [] };
  /** The shared objects that have rows, in order. */
  readonly mentioned: SharedObject[] = [];
  /** What they take in a heap. */
  mentionedBytes = 0;
  /** One of them has writes that this node has not released. */
  refersToWritten = false;
  private readonly context: ParcelContext;
  private readonly members: MemberSink | undefined;
  private readonly rowNumbers = new Map<number, number>();
  private readonly numberArrays = new Map<SharedObject, boolean>();
  private readonly keyNumbers = new Map<string, number>();
  /** Delegates whose contents are still to be packed. They may form long chains. */
  private readonly unfinished: [SharedObject, SharedRow][] = [];

  constructor(context: ParcelContext, members?: MemberSink) {
    this.context = context;
    this.members = members;
  }

  /** The object's row, counting from 1; 0 for null. It is shared from now on. */
  reference(address: number): number {
    const number = this.rowOf(address);
    this.finishRows();
    return number;
  }

  /** A row for an object whose contents the receiver will probably not want. */
  stub(address: number): number {
    const { length } = this.mentioned;
    const number = this.reference(address);
    this.mentioned.length = length;
    return number;
  }

  /** The bits of a piece that `mayPoint`, fit to send. */
  pointer(bits: bigint, kind: Piece['kind'], pointee?: Type): bigint {
    if (bits === 0n) return bits;
    this.parcel.pointers ??= [];
    const { pointers, keyOfCode } = this.context;
    const names = { rowOf: (object: number) => this.rowOf(object), keyOfCode };
    return pointers.pack(bits, kind as PointerKind, pointee, this.parcel.pointers, names);
  }

  /** A copy of `length` bytes of contents, which start `start` bytes in, fit to send. */
  contents(source: Uint8Array, shape: Shape, start = 0): Buffer {
    const bytes = Buffer.from(source);
    this.translate(bytes, shape, start);
    return bytes;
  }

  /** Changes bytes that are the packer's to change. */
  translate(bytes: Buffer, shape: Shape, start: number, owner?: SharedObject): void {
    const mayBeNumbers = owner !== undefined && shape.special[0]?.kind === 'nativeInt';
    const areNumbers =
      mayBeNumbers &&
      this.numberArrays.getOrInsertComputed(owner, () => this.context.pointers.finder.holdsNumbers(owner));
    this.replacePieces(bytes, shape, start, areNumbers);
    this.finishRows();
  }

  private replacePieces(bytes: Buffer, shape: Shape, start: number, areNumbers = false): void {
    const {
      compiler: { table },
      methodIds,
    } = this.context.vm;
    forEachSpecial(shape, start, bytes.length, (position, piece) => {
      const { kind, size } = piece;
      if (mayPoint(piece)) {
        bytes.writeBigUInt64LE(
          this.pointer(bytes.readBigUInt64LE(position), areNumbers ? 'number' : kind, piece.pointee),
          position,
        );
        return;
      }
      if (kind === 'local') {
        bytes.fill(0, position, position + size);
        return;
      }
      const value = readPointer(bytes, position);
      const method =
        kind === 'code' ? table.methodAt(value) : kind === 'method' && value !== 0 ? methodIds.at(value) : undefined;
      writePointer(
        bytes,
        position,
        kind === 'reference' ? this.rowOf(value) : method ? this.key(this.context.keyOfCode(method)) + 1 : 0,
      );
    });
  }

  private finishRows(): void {
    do {
      for (let next = this.unfinished.pop(); next; next = this.unfinished.pop()) {
        const [{ contents, shape }, row] = next;
        const bytes = Buffer.from(this.context.vm.memory.slice(contents, shape.stride));
        this.replacePieces(bytes, shape, 0);
        row[5] = bytes;
      }
    } while (this.members?.packPending(this));
  }

  key(text: string): number {
    return this.keyNumbers.getOrInsertComputed(text, () => this.parcel.keys.push(text) - 1);
  }

  /** As `reference`, but the caller must be inside one of the packer's own methods, which finish the rows. */
  rowOf(address: number): number {
    if (address === 0) return 0;
    return (
      this.members?.numberOf(address) ||
      (this.rowNumbers.get(address) ??
        this.rowNumbers.getOrInsert(address, this.parcel.rows.push(this.describe(address))))
    );
  }

  /** A long string is not copied here, since it may be left out in the end. */
  private charactersOf(string: number): Buffer {
    const { vm, longStrings } = this.context;
    const characters = vm.memory.slice(string + StringLayout.characters, 2 * vm.memory.lengthOf(string));
    if (characters.length < LONG_STRING_BYTES) return Buffer.from(characters);
    longStrings.keep(string);
    return characters;
  }

  private describe(address: number): Row {
    const { vm, objects, names, named } = this.context;
    const { memory } = vm;
    const key = memory.formOf(address) & Form.shared ? undefined : named.keyOf(address);
    if (key !== undefined) {
      if (named.needsPreparing(key)) this.parcel.needs.push(key);
      return key;
    }
    const type = vm.tables.typeOf(address);
    const typeKey = this.key(names.keyOf(type));
    const id = objects.members.idAt(address);
    const graph = objects.members.graphs.find(id);
    if (graph) return [id, typeKey, graph.home, 0, graph.hashAt(graph.indexOf(id)), this.detailOf(address, type)];
    const object = objects.share(address);
    const { hash, units, anchor } = object;
    const row: SharedRow = [object.id, typeKey, anchor.home, anchor.epoch, hash, this.detailOf(address, type)];
    if (object.isImmutable && type !== vm.system.string) this.unfinished.push([object, row]);
    this.mentioned.push(object);
    this.refersToWritten ||= hasUnreleasedWrites(object);
    this.mentionedBytes += units.length * anchor.size;
    return row;
  }

  private detailOf(address: number, type: Type): SharedRow[5] {
    const { memory, system } = this.context.vm;
    if (type.kind === 'vector') return memory.lengthOf(address);
    if (type.isArray)
      return Buffer.from(memory.slice(address + ArrayLayout.length, elementsOffset(type) - ArrayLayout.length));
    return type === system.string ? this.charactersOf(address) : undefined;
  }
}

export class Unpacker {
  /** The address of each row's object. Nothing keeps a new one alive yet. */
  readonly addresses: number[];
  private readonly context: ParcelContext;
  private readonly members: { addressOf(number: number): number } | undefined;
  private readonly keys: readonly string[];
  private readonly pointers: readonly WirePointer[];

  constructor(
    context: ParcelContext,
    { rows, keys, pointers = [] }: Parcel,
    members?: { addressOf(number: number): number },
  ) {
    this.members = members;
    this.context = context;
    this.keys = keys;
    this.pointers = pointers;
    const delegates: [SharedObject, Uint8Array][] = [];
    this.addresses = rows.map((row) => (typeof row === 'string' ? context.named.find(row) : this.find(row, delegates)));
    for (const [{ contents, shape }, bytes] of delegates)
      context.vm.memory.bytes.set(this.contents(bytes, shape), contents);
  }

  reference(row: number): number {
    if (row >= MEMBER) return this.members?.addressOf(row - MEMBER) as number;
    return row === 0 ? 0 : this.addresses[row - 1];
  }

  pointer(bits: bigint): bigint {
    return this.context.pointers.unpack(bits, this.pointers, (row) => this.reference(row), this.context.codeAt);
  }

  /** The bytes as this node's memory holds them. `existing` supplies what does not travel. */
  contents(source: Uint8Array, shape: Shape, start = 0, existing?: Buffer): Uint8Array {
    if (shape.special.length === 0) return source;
    const { context } = this;
    const bytes = Buffer.from(source);
    forEachSpecial(shape, start, bytes.length, (position, piece) => {
      const { kind, size } = piece;
      if (mayPoint(piece)) {
        bytes.writeBigUInt64LE(this.pointer(bytes.readBigUInt64LE(position)), position);
        return;
      }
      if (kind === 'local') {
        existing?.copy(bytes, position, position, position + size);
        return;
      }
      const value = readPointer(bytes, position);
      if (value === 0) return;
      if (kind === 'reference') {
        writePointer(bytes, position, this.reference(value));
        return;
      }
      const { compiler, methodIds } = context.vm;
      const method = context.codeAt(this.keys[value - 1]);
      writePointer(bytes, position, kind === 'code' ? compiler.table.slotOf(method) : methodIds.numberOf(method));
    });
    return bytes;
  }

  private find([id, typeKey, home, epoch, hash, detail]: SharedRow, delegates: [SharedObject, Uint8Array][]): number {
    const { vm, objects, names } = this.context;
    const member = objects.members.addressOf(id);
    if (member !== 0) return member;
    const known = objects.units.get(id);
    const isLong = detail instanceof Uint8Array && detail.length >= LONG_STRING_BYTES;
    if (known) {
      if (isLong) this.context.longStrings.keep(known.object.address);
      known.learnHome(home, epoch);
      return known.object.address;
    }
    const type = names.typeAt(this.keys[typeKey]);
    const bytes = detail as Buffer;
    let address: number;
    if (type.kind === 'statics') {
      address = vm.constants.statics(type);
    } else if (type.kind === 'vector') {
      address = vm.heap.borrow(() => vm.objects.vector(type, detail as number));
      if (isCellType(type)) vm.handles.cells.add(address);
    } else if (type.isArray) {
      address = vm.heap.borrow(() => vm.objects.vector(type, bytes.readUInt32LE(0)));
      vm.memory.bytes.set(bytes, address + Header.size);
    } else if (type === vm.system.string) {
      address = vm.objects.vector(type, bytes.length / 2);
      vm.memory.bytes.set(bytes, address + StringLayout.characters);
      if (isLong) this.context.longStrings.keep(address);
    } else {
      // Its finalizer runs on the node that made it.
      address = vm.objects.create(type);
      vm.objects.finalizable.delete(address);
    }
    const object = objects.add(id, address, hash, { isHome: false, home, epoch });
    if (object.isImmutable && type !== vm.system.string) delegates.push([object, bytes]);
    return address;
  }
}
