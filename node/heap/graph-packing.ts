// The wire form of graphs. It is a list of 32-bit words, with an entry for each member:
//
//   | its number | its class's key | its hash | the object, from the end of its header on |
//
// A number is the graph's position in the message and the member's index. A reference is a row of the parcel, or a
// number with `MEMBER` added. This runs once for each of millions of objects, so it makes nothing for one.

import { isBoundToItsNode, sharingOf } from '../../src/rewrite/class-policy.ts';
import { addressHash } from '../../src/runtime/identity-hashes.ts';
import { outOfMemory } from '../../src/runtime/native-memory.ts';
import type { Extras, IncomingCopy } from '../../src/sharing/host.ts';
import { hasFinalizer, instanceSize, vectorShape } from '../../src/types/instances.ts';
import { ArrayLayout, Form, Header, StringLayout } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import { LONG_STRING_BYTES } from './long-strings.ts';
import type { HeapGraph } from './members.ts';
import { MEMBER, type MemberSink, type Packer, type ParcelContext, type Unpacker } from './parcels.ts';
import { contentShapeOf } from './shapes.ts';
import type { SharedObject } from './shared-objects.ts';

export interface GraphsPayload {
  readonly graphs: (readonly [firstId: number, count: number])[];
  readonly words: Uint8Array;
}

const INDEX_BITS = 16;
const MAX_MEMBERS = 1 << INDEX_BITS;
const MAX_GRAPHS = MEMBER >> INDEX_BITS;
const MAX_MEMBER_BYTES = LONG_STRING_BYTES;
const ENTRY_WORDS = 3;
const HEADER_WORDS = Header.size / 4;
/** A member takes one from the allowance, and one more for each so many bytes. */
const BYTES_PER_COST = 128;
/** What each unit of a fetch's budget allows, and what each object that the wanted units refer to adds. */
const Allowance = { perNeighbour: 6, perChild: 6 } as const;

/** Of a class whose instances can be members. Sizes count from the object's start. */
interface Layout {
  readonly type: Type;
  /** An instance's contents end at `fixedBytes + length * elementBytes`, and it takes `spareBytes` more. */
  readonly fixedBytes: number;
  readonly elementBytes: number;
  readonly spareBytes: number;
  readonly isString: boolean;
  /** In words: from the start of the contents, and from one element to the next. */
  readonly references: readonly number[];
  readonly firstWord: number;
  readonly strideWords: number;
}

const layouts = new WeakMap<Type, Layout | undefined>();

function layoutFor(type: Type): Layout | undefined {
  const isString = type === type.system.string;
  const isReflection = type.assembly === type.system.coreLibrary && type.definition?.namespace === 'System.Reflection';
  const isPlain = type.isArray ? type.kind === 'vector' : type.definition !== undefined && !hasFinalizer(type);
  if (!isString && (!isPlain || sharingOf(type) !== 'copy' || isReflection || isBoundToItsNode(type))) return undefined;
  const { stride, special } = isString ? { stride: 2, special: [] } : contentShapeOf(type);
  if (special.some(({ kind }) => kind !== 'reference')) return undefined;
  const hasLength = isString || type.isArray;
  const first = isString ? StringLayout.characters : type.isArray ? ArrayLayout.elements : Header.size;
  const fixedBytes = hasLength ? first : first + stride;
  return {
    type,
    fixedBytes,
    elementBytes: hasLength ? stride : 0,
    spareBytes: (hasLength ? vectorShape(type).baseSize : instanceSize(type)) - fixedBytes,
    isString,
    references: special.map(({ offset }) => offset / 4),
    firstWord: first / 4,
    strideWords: wordsFor(stride),
  };
}

const layoutOfClass = (type: Type): Layout | undefined => layouts.getOrInsertComputed(type, layoutFor);

const wordsFor = (bytes: number): number => (bytes + 3) >> 2;

/** A class, in one message. */
interface Tally {
  readonly layout: Layout;
  key: number;
  count: number;
  bytes: number;
}

/** Takes the objects that a message's copies lead to, depth first, so that few are left as stubs. */
export class GraphPacker implements MemberSink {
  /** It has left an object as a stub for want of allowance. */
  isFull = false;
  private readonly context: ParcelContext;
  private readonly extras: Extras;
  private readonly isCopied: (type: Type) => boolean;
  private readonly positions = new Map<HeapGraph, number>();
  /** By method table. */
  private readonly tallies = new Map<number, Tally | undefined>();
  /** The address and the number of each member that is still to be packed. */
  private readonly pending: number[] = [];
  private words = new Uint32Array(0);
  private length = 0;
  private growing: HeapGraph | undefined;
  private growingBase = 0;
  private allowance: number;
  /** What is being packed is a member, and not one of the units. */
  private isInside = false;

  constructor(context: ParcelContext, extras: Extras, isCopied: (type: Type) => boolean) {
    this.context = context;
    this.extras = extras;
    this.isCopied = isCopied;
    this.allowance = extras.budget * Allowance.perNeighbour;
  }

  numberOf(address: number): number {
    const { memory } = this.context.vm;
    const form = memory.bytes[address + Header.form];
    if (form !== 0) return form & Form.shared ? this.numberOfShared(address) : 0;
    const layout = this.tallyOf(address)?.layout;
    if (!layout) return 0;
    const size = layout.fixedBytes + (layout.elementBytes && layout.elementBytes * memory.lengthOf(address));
    // A stub costs more than a member that leads nowhere.
    const isLeaf = layout.references.length === 0 && (layout.isString || size <= BYTES_PER_COST);
    if (size > MAX_MEMBER_BYTES) return 0;
    if (this.isInside && this.allowance <= 0 && !isLeaf) {
      this.isFull = true;
      return 0;
    }
    if (!this.growing || this.growing.count === MAX_MEMBERS) {
      this.growing = this.context.objects.members.start();
      this.extras.takeGraph(this.growing);
      this.growingBase = this.include(this.growing);
    }
    this.allowance += this.isInside ? -1 - Math.floor(size / BYTES_PER_COST) : Allowance.perChild;
    const number =
      this.growingBase + this.context.objects.members.append(this.growing, address, layout.isString ? 0 : size);
    this.pending.push(address, number);
    return MEMBER + number;
  }

  packPending(packer: Packer): boolean {
    const { pending } = this;
    if (pending.length === 0) return false;
    this.isInside = true;
    while (pending.length > 0) {
      const number = pending.pop() as number;
      this.pack(packer, pending.pop() as number, number);
    }
    this.isInside = false;
    return true;
  }

  finish(onPacked: (type: Type, count: number, bytes: number) => void): GraphsPayload | undefined {
    if (this.length === 0) return undefined;
    for (const tally of this.tallies.values()) if (tally?.count) onPacked(tally.layout.type, tally.count, tally.bytes);
    return {
      graphs: [...this.positions.keys()].map(({ firstId, count }) => [firstId, count]),
      words: Buffer.from(this.words.buffer, 0, 4 * this.length),
    };
  }

  private include(graph: HeapGraph): number {
    return this.positions.getOrInsert(graph, this.positions.size << INDEX_BITS);
  }

  private numberOfShared(address: number): number {
    const { members } = this.context.objects;
    const id = members.idAt(address);
    const graph = members.graphs.find(id);
    if (!graph) return 0;
    let base = graph === this.growing ? this.growingBase : this.positions.get(graph);
    if (base === undefined) {
      const hasRoom = this.allowance > 0 && this.positions.size < MAX_GRAPHS / 2;
      if (!hasRoom || !this.extras.takeGraph(graph)) return 0;
      base = this.include(graph);
      this.allowance -= this.isInside ? graph.memberCount : 0;
      for (let index = 0; index < graph.count; index++)
        if (graph.cells[index] !== 0) this.pending.push(graph.addressAt(index), base + index);
    }
    return MEMBER + base + graph.indexOf(id);
  }

  private tallyOf(address: number): Tally | undefined {
    const { memory, tables } = this.context.vm;
    const table = memory.word(address + Header.methodTable);
    const known = this.tallies.get(table);
    if (known || this.tallies.has(table)) return known;
    const type = tables.typeOfHandle(table);
    const layout = this.isCopied(type) ? layoutOfClass(type) : undefined;
    return this.tallies.getOrInsert(table, layout && { layout, key: -1, count: 0, bytes: 0 });
  }

  private pack(packer: Packer, address: number, number: number): void {
    const { vm, names } = this.context;
    const source = vm.memory.words;
    const tally = this.tallyOf(address) as Tally;
    const { type, fixedBytes, elementBytes, references, firstWord, strideWords } = tally.layout;
    const from = address / 4;
    const size = fixedBytes + (elementBytes && elementBytes * source[from + HEADER_WORDS]);
    const end = wordsFor(size);
    if (tally.key < 0) tally.key = packer.key(names.keyOf(type));
    tally.count++;
    tally.bytes += size - Header.size;
    if (this.length + ENTRY_WORDS + end > this.words.length) {
      const larger = new Uint32Array(4 * (this.length + ENTRY_WORDS + end));
      larger.set(this.words);
      this.words = larger;
    }
    const { words, length } = this;
    const to = length + ENTRY_WORDS - HEADER_WORDS;
    words[length] = number;
    words[length + 1] = tally.key;
    words[length + 2] = addressHash(vm.cluster.self, address);
    for (let word = HEADER_WORDS; word < end; word++) words[to + word] = source[from + word];
    this.length = to + end;
    if (references.length === 0) return;
    for (let element = firstWord; element < end; element += strideWords) {
      for (let index = 0; index < references.length; index++) {
        const word = element + references[index];
        words[to + word] = packer.rowOf(vm.memory.pointer(address + 4 * word));
        words[to + word + 1] = 0;
      }
    }
  }
}

/** Makes a message's members, in two steps, since its rows come between them. */
export class GraphUnpacker {
  memberCount = 0;
  private readonly context: ParcelContext;
  private readonly words: Uint32Array;
  private readonly layouts: (Layout | undefined)[] = [];
  /** By graph: each object's address, whether it has become a member or not. */
  private readonly addresses: Float64Array[];
  /** The objects that have records, by number. */
  private readonly outsiders = new Map<number, SharedObject>();

  constructor(
    context: ParcelContext,
    { graphs: ranges, words }: GraphsPayload,
    keys: readonly string[],
    isOutdated: (id: number) => boolean,
  ) {
    const { vm, objects, names } = context;
    const { memory, heap, tables } = vm;
    this.context = context;
    this.words = new Uint32Array(words.length / 4);
    Buffer.prototype.copy.call(words, Buffer.from(this.words.buffer));
    this.addresses = ranges.map(([, count]) => new Float64Array(count));
    const graphs = ranges.map(([firstId, count]) => objects.members.receive(firstId, count));
    const methodTables: number[] = [];
    for (let at = 0; at < this.words.length; ) {
      const number = this.words[at];
      const key = this.words[at + 1];
      const hash = this.words[at + 2];
      if (!this.layouts[key]) {
        this.layouts[key] = layoutOfClass(names.typeAt(keys[key]));
        methodTables[key] = tables.handleOf((this.layouts[key] as Layout).type);
      }
      const { isString, spareBytes, elementBytes } = this.layouts[key] as Layout;
      const size = this.sizeAt(at);
      const graph = graphs[number >> INDEX_BITS];
      const index = number % MAX_MEMBERS;
      const id = graph.idAt(index);
      const known = id <= objects.highestIdBy[graph.home] ? objects.units.get(id)?.object : undefined;
      const address = known?.address ?? (graph.addressAt(index) || heap.allocate(size + spareBytes));
      if (address === 0) throw outOfMemory();
      this.addresses[number >> INDEX_BITS][index] = address;
      if (known) {
        this.outsiders.set(number, known);
      } else if (graph.cells[index] === 0) {
        memory.setWord(address + Header.methodTable, methodTables[key]);
        if (elementBytes > 0) memory.setWord(address + ArrayLayout.length, this.words[at + ENTRY_WORDS]);
        if (!isString && isOutdated(id)) {
          this.outsiders.set(number, objects.add(id, address, hash, { isHome: false, home: graph.home, epoch: 0 }));
        } else {
          objects.members.place(graph, index, address, isString ? 0 : size);
          (graph.hashes as Uint32Array)[index] = hash;
          this.memberCount++;
        }
      }
      at += ENTRY_WORDS - HEADER_WORDS + wordsFor(size);
    }
  }

  addressOf(number: number): number {
    return this.addresses[number >> INDEX_BITS][number % MAX_MEMBERS];
  }

  /** Writes the members' contents. `copyOf` is given those of the objects that have records, as they came. */
  fill(unpacker: Unpacker, copyOf: (object: SharedObject, contents: Uint8Array) => IncomingCopy): IncomingCopy[] {
    const { words, outsiders } = this;
    const target = this.context.vm.memory.words;
    const copies: IncomingCopy[] = [];
    for (let at = 0; at < words.length; ) {
      const { references, firstWord, strideWords, isString } = this.layouts[words[at + 1]] as Layout;
      const end = wordsFor(this.sizeAt(at));
      const from = at + ENTRY_WORDS - HEADER_WORDS;
      const outsider = outsiders.size > 0 ? outsiders.get(words[at]) : undefined;
      const to = this.addressOf(words[at]) / 4;
      at = from + end;
      if (outsider) {
        if (!isString)
          copies.push(copyOf(outsider, Buffer.from(words.buffer, 4 * (from + firstWord), outsider.anchor.size)));
        continue;
      }
      for (let word = HEADER_WORDS; word < end; word++) target[to + word] = words[from + word];
      if (references.length === 0) continue;
      for (let element = firstWord; element < end; element += strideWords) {
        for (let index = 0; index < references.length; index++) {
          const word = element + references[index];
          const address = unpacker.reference(words[from + word]);
          target[to + word] = address;
          if (address >= 2 ** 32) target[to + word + 1] = address / 2 ** 32;
        }
      }
    }
    return copies;
  }

  private sizeAt(entry: number): number {
    const { fixedBytes, elementBytes } = this.layouts[this.words[entry + 1]] as Layout;
    return fixedBytes + (elementBytes && elementBytes * this.words[entry + ENTRY_WORDS]);
  }
}
