// The objects on this node that other nodes know of, and the marks by which compiled code sees their forms.

import { ACCESS_MAP, GRANULE_SIZE, MIN_CHUNK_SIZE } from '../../src/ir/memory-map.ts';
import { sharingOf } from '../../src/rewrite/class-policy.ts';
import { addressHash, forgetHash } from '../../src/runtime/identity-hashes.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { creatorOf, ID_STRIDE, Unit } from '../../src/sharing/unit.ts';
import { ArrayLayout, elementsOffset, Form, Header } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import { type HeapGraph, Members } from './members.ts';
import { contentShapeOf, type Shape } from './shapes.ts';

/**
 * Bytes in a chunk. A chunk of references is small because each one may need a stub, which takes as much address
 * space as its object. A chunk is also a multiple of 16 elements, so it covers whole granules of the access map.
 */
const CHUNK_BYTES = { data: 32 << 10, references: MIN_CHUNK_SIZE };

const MAX_LOST = 1024;

const CLOSED = Form.unreadable | Form.unwritable;

export class HeapUnit extends Unit {
  readonly object: SharedObject;
  readonly index: number;
  readonly address: number;
  readonly size: number;
  /** Its `Form` bits, as the access map has them. */
  marks = 0;
  /** It has been valid here before, so a miss on it is not part of a first sweep through the data. */
  wasValid = false;
  /** It has been fetched again on a guess. Compiled code sees it as closed until a thread first uses it. */
  isOnTrial = false;
  /** A thread is known to have used its present copy, which is not its first. */
  wasUsed = false;
  /** How many ids the last sweep of misses that started at it went over. It is negative if that went down. */
  sweepLength = 0;
  /** See `recast-writes.ts`: the ranges that were written as one word, and how many more writes must reach the host. */
  wideWrites: (readonly [start: number, end: number])[] | undefined;
  watchedWrites = 0;
  declare twin: Buffer | undefined;

  constructor(object: SharedObject, index: number, size: number, location: Location) {
    super(object.id + index * ID_STRIDE, location.isHome, location.home, location.epoch);
    this.object = object;
    this.index = index;
    this.address = object.contents + index * object.chunkSize;
    this.size = size;
  }
}

export interface SharedObject {
  readonly id: number;
  readonly address: number;
  readonly type: Type;
  readonly hash: number;
  shape: Shape;
  readonly isImmutable: boolean;
  /** The address of its first field or element. */
  readonly contents: number;
  readonly chunkSize: number;
  readonly units: HeapUnit[];
  /** The unit that stands for the whole: its home is the object's, and it has the object's lock. */
  anchor: HeapUnit;
  unreadableUnits: number;
  unwritableUnits: number;
}

export interface Location {
  readonly isHome: boolean;
  readonly home: number;
  readonly epoch: number;
}

const immutability = new WeakMap<Type, boolean>();

export const isImmutable = (type: Type): boolean =>
  immutability.getOrInsertComputed(type, () => sharingOf(type) === 'immutable');

export class SharedObjects {
  readonly members: Members;
  /** Those that have records. A member of a graph gets one when `find` or `lookUp` is asked for it. */
  readonly byAddress = new Map<number, SharedObject>();
  readonly units = new Map<number, HeapUnit>();
  /** By creator: no record has had a higher id. */
  readonly highestIdBy = new Float64Array(ID_STRIDE);
  /** Those that no collection has seen. All others are old. */
  recent: SharedObject[] = [];
  private readonly vm: Vm;
  private nextSerial = 1;
  private readonly lost: HeapUnit[] = [];

  constructor(vm: Vm) {
    this.vm = vm;
    this.members = new Members(vm);
  }

  find(id: number): HeapUnit | undefined {
    return this.units.get(id) ?? this.split(id)?.anchor;
  }

  /** Undefined for a local object. */
  lookUp(address: number): SharedObject | undefined {
    return this.byAddress.get(address) ?? this.split(this.members.idAt(address));
  }

  /** For an object whose form says that it is shared. */
  recordOf(address: number): SharedObject {
    return this.lookUp(address) as SharedObject;
  }

  /** Undefined for a local object. */
  hashOf(address: number): number | undefined {
    const id = this.members.idAt(address);
    const graph = this.members.graphs.find(id);
    return graph ? graph.hashAt(graph.indexOf(id)) : this.byAddress.get(address)?.hash;
  }

  /** The copies that were used and then lost, since this was last called. */
  takeLost(): HeapUnit[] {
    return this.lost.splice(0).filter((unit) => this.units.get(unit.id) === unit);
  }

  /** A thread is about to use the unit, which is valid. */
  noteUse(unit: HeapUnit): void {
    if (!unit.isOnTrial) return;
    unit.isOnTrial = false;
    unit.wasUsed = true;
    unit.isReadSinceAtomic = true;
    this.updateAccess(unit);
  }

  /** For a copy that has come without being asked for, so that the node learns whether it is used. */
  putOnTrial(unit: HeapUnit): void {
    if (!unit.isValid || unit.isHome) return;
    unit.isOnTrial = true;
    this.updateAccess(unit);
  }

  /** Gives a record to each member that this node is home to. */
  splitOwnGraphs(): void {
    for (const graph of this.members.graphs)
      if (graph.isHome) for (let index = 0; index < graph.count; index++) this.split(graph.idAt(index));
  }

  /** Turns a local object into a proxy, with this node as its home. */
  share(address: number): SharedObject {
    const known = this.lookUp(address);
    if (known) return known;
    const { self } = this.vm.cluster;
    const object = this.add(this.nextSerial * ID_STRIDE + self, address, addressHash(self, address), {
      isHome: true,
      home: self,
      epoch: 0,
    });
    this.nextSerial += object.units.length;
    return object;
  }

  add(id: number, address: number, hash: number, location: Location, graph?: HeapGraph): SharedObject {
    const { memory, tables } = this.vm;
    const type = tables.typeOf(address);
    const shape = contentShapeOf(type);
    const size = isImmutable(type) ? 0 : shape.stride * (type.isArray ? memory.lengthOf(address) : 1);
    const wanted = shape.special.length > 0 ? CHUNK_BYTES.references : CHUNK_BYTES.data;
    const chunkSize = type.isArray
      ? Math.ceil(wanted / shape.stride / GRANULE_SIZE) * GRANULE_SIZE * shape.stride
      : Math.max(size, 1);
    const contents = address + (type.isArray ? elementsOffset(type) : Header.size);
    // A short remainder joins the last chunk.
    const count = Math.max(1, Math.floor((size - MIN_CHUNK_SIZE) / chunkSize) + 1);
    const object: SharedObject = {
      id,
      address,
      type,
      hash,
      shape,
      isImmutable: isImmutable(type),
      contents,
      chunkSize,
      units: new Array(count),
      anchor: undefined as never,
      unreadableUnits: 0,
      unwritableUnits: 0,
    };
    // Each chunk has a home of its own. What is known of the anchor's says nothing of the others'.
    const first = location.epoch === 0 ? location : { isHome: false, home: creatorOf(id), epoch: 0 };
    for (let index = 0; index < count; index++) {
      const unit = new HeapUnit(
        object,
        index,
        index < count - 1 ? chunkSize : size - index * chunkSize,
        index === 0 ? location : first,
      );
      object.units[index] = unit;
      this.units.set(unit.id, unit);
    }
    [object.anchor] = object.units;
    this.highestIdBy[creatorOf(id)] = Math.max(id, this.highestIdBy[creatorOf(id)]);
    this.byAddress.set(address, object);
    this.recent.push(object);
    if (!location.isHome) memory.bytes[address + Header.lock] = 1;
    graph?.split(object.anchor);
    for (const unit of object.units) this.updateAccess(unit);
    return object;
  }

  remove(object: SharedObject): void {
    this.byAddress.delete(object.address);
    forgetHash(this.vm.memory, object.address);
    for (const unit of object.units) {
      this.units.delete(unit.id);
      if (unit.marks !== 0 || object.units[unit.index + 1]?.marks) this.markGranules(unit, 0);
    }
  }

  /** The unit that an address in an object's contents belongs to. */
  unitAt({ units, contents, chunkSize }: SharedObject, address: number): HeapUnit {
    if (units.length === 1) return units[0];
    return units[Math.max(0, Math.min(units.length - 1, Math.floor((address - contents) / chunkSize)))];
  }

  updateAccess(unit: HeapUnit): void {
    const { memory } = this.vm;
    const { object, index } = unit;
    unit.isOnTrial &&= !unit.isHome && !unit.twin;
    if (!unit.twin) {
      unit.wideWrites = undefined;
      unit.watchedWrites = 0;
    }
    const marks = object.isImmutable
      ? 0
      : (unit.isOnTrial ? CLOSED : 0) |
        (unit.isValid ? 0 : Form.unreadable) |
        (unit.isWritable && unit.watchedWrites === 0 ? 0 : Form.unwritable) |
        (unit.isContended ? Form.contended : 0);
    const changed = marks ^ unit.marks;
    if (changed & Form.unreadable) object.unreadableUnits += marks & Form.unreadable ? 1 : -1;
    if (changed & Form.unwritable) object.unwritableUnits += marks & Form.unwritable ? 1 : -1;
    if (changed & Form.unreadable && !unit.isValid && unit.wasUsed) {
      unit.wasUsed = false;
      if (this.lost.length < MAX_LOST) this.lost.push(unit);
    }
    unit.wasValid ||= unit.isValid;
    unit.marks = marks;
    if (changed !== 0) this.markGranules(unit, marks);
    if (changed !== 0 && object.units.length > 1) {
      // A read that starts in a chunk's last granule may end in the next chunk.
      const { units } = object;
      if (index > 0) memory.bytes[lastGranuleOf(units[index - 1])] = units[index - 1].marks | (marks & CLOSED);
      if (index + 1 < units.length) memory.bytes[lastGranuleOf(unit)] = marks | (units[index + 1].marks & CLOSED);
    }
    const closed =
      (object.unreadableUnits > 0 ? Form.unreadable : 0) | (object.unwritableUnits > 0 ? Form.unwritable : 0);
    const kept = memory.formOf(object.address) & (Form.named | Form.constant);
    memory.bytes[object.address + Header.form] = kept | Form.shared | closed | (object.anchor.isHome ? 0 : Form.away);
    if (object.type.isArray)
      memory.setWord(
        object.address + ArrayLayout.readable,
        object.unreadableUnits > 0 ? 0 : memory.lengthOf(object.address),
      );
  }

  private split(id: number): SharedObject | undefined {
    const graph = this.members.graphs.find(id);
    const index = graph?.indexOf(id) ?? 0;
    const address = graph?.addressAt(index);
    if (!graph || !address) return undefined;
    const hash = graph.hashAt(index);
    this.members.remove(graph, index);
    return this.add(id, address, hash, { isHome: graph.isHome, home: graph.home, epoch: 0 }, graph);
  }

  private markGranules(unit: HeapUnit, marks: number): void {
    const first = ACCESS_MAP + Math.floor(unit.address / GRANULE_SIZE);
    const count = unit.size === 0 ? 0 : lastGranuleOf(unit) + 1 - first;
    if (count > 8) this.vm.kernel.fill(first, marks, count);
    else for (let granule = first; granule < first + count; granule++) this.vm.memory.bytes[granule] = marks;
  }
}

const lastGranuleOf = ({ address, size }: HeapUnit): number =>
  ACCESS_MAP + Math.floor((address + size - 1) / GRANULE_SIZE);
