// The members of this node's graphs: where each is, by its id, and which it is, by its address. `src/sharing/graphs.ts`
// has the rules. A member costs 16 bytes here.

import { ACCESS_MAP, GRANULE_SIZE } from '../../src/ir/memory-map.ts';
import { BLOCK_SIZE, blockOf } from '../../src/runtime/blocks.ts';
import type { Collector } from '../../src/runtime/collector.ts';
import type { Heap } from '../../src/runtime/heap.ts';
import { addressHash, forgetHash } from '../../src/runtime/identity-hashes.ts';
import type { Memory } from '../../src/runtime/memory.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Reached } from '../../src/sharing/collection.ts';
import { FIRST_MEMBER_ID, Graph, GraphIndex } from '../../src/sharing/graphs.ts';
import { creatorOf } from '../../src/sharing/unit.ts';
import { Form, Header, OBJECT_ALIGNMENT } from '../../src/types/object-layout.ts';

const WATCHED = Form.unwritable | Form.contended;

export class HeapGraph extends Graph {
  /** Each member's address over `OBJECT_ALIGNMENT`, or 0 if it has been split off or collected. */
  cells: Uint32Array;
  /** The home works them out from the addresses. */
  readonly hashes: Uint32Array | undefined;
  memberCount = 0;
  /** During a collection of the cluster: which members have been reported to their home. */
  reported: Uint8Array | undefined;

  constructor(firstId: number, isHome: boolean, count: number) {
    super(firstId, isHome);
    this.count = count;
    this.cells = new Uint32Array(isHome ? 16 : count);
    this.hashes = isHome ? undefined : new Uint32Array(count);
  }

  addressAt(index: number): number {
    return this.cells[index] * OBJECT_ALIGNMENT;
  }

  hashAt(index: number): number {
    return this.hashes ? this.hashes[index] : addressHash(creatorOf(this.firstId), this.addressAt(index));
  }
}

/** For a block of the heap: the id of the member in each cell, or 0. */
interface Page {
  readonly ids: Float64Array;
  readonly cellSize: number;
  count: number;
}

export class Members {
  readonly graphs = new GraphIndex<HeapGraph>();
  private readonly memory: Memory;
  private readonly heap: Heap;
  private readonly pages: (Page | undefined)[];
  /** Those that no collection has seen. */
  private recent: HeapGraph[] = [];
  private newest: HeapGraph | undefined;
  private readonly self: number;

  constructor({ memory, heap, cluster }: Vm) {
    this.memory = memory;
    this.heap = heap;
    this.self = cluster.self;
    this.pages = new Array(heap.cellSizes.length).fill(undefined);
  }

  get isHomeToAny(): boolean {
    return [...this.graphs].some(({ isHome, memberCount }) => isHome && memberCount > 0);
  }

  /** An empty graph of this node's. The one before it can grow no more. */
  start(): HeapGraph {
    const firstId = this.newest?.idAt(this.newest.count) ?? FIRST_MEMBER_ID + this.self;
    this.newest = this.register(new HeapGraph(firstId, true, 0));
    return this.newest;
  }

  /** For another node's graph as it arrives. This node may still have some of it. */
  receive(firstId: number, count: number): HeapGraph {
    const kept = this.graphs.find(firstId);
    if (kept) this.recent.push(kept);
    return kept ?? this.register(new HeapGraph(firstId, false, count));
  }

  private register(graph: HeapGraph): HeapGraph {
    this.graphs.add(graph);
    this.recent.push(graph);
    return graph;
  }

  /** Shares a local object, and returns its index. */
  append(graph: HeapGraph, address: number, mutableBytes: number): number {
    if (graph.count === graph.cells.length) {
      const cells = new Uint32Array(4 * graph.count);
      cells.set(graph.cells);
      graph.cells = cells;
    }
    this.place(graph, graph.count, address, mutableBytes);
    return graph.count++;
  }

  /** `mutableBytes` counts from the object's start to the end of its contents, and is 0 for a string. */
  place(graph: HeapGraph, index: number, address: number, mutableBytes: number): void {
    const { bytes } = this.memory;
    const block = blockOf(address);
    const cellSize = this.heap.cellSizes[block];
    this.pages[block] ??= { ids: new Float64Array(Math.floor(BLOCK_SIZE / cellSize)), cellSize, count: 0 };
    const page = this.pages[block];
    page.ids[(address - block * BLOCK_SIZE) / cellSize] = graph.idAt(index);
    page.count++;
    graph.cells[index] = address / OBJECT_ALIGNMENT;
    graph.memberCount++;
    bytes[address + Header.form] =
      Form.shared | (mutableBytes > 0 ? Form.unwritable : 0) | (graph.isHome ? 0 : Form.away);
    if (!graph.isHome) bytes[address + Header.lock] = 1;
    this.markGranules(address, mutableBytes, WATCHED);
  }

  /** 0 if it is no member. */
  idAt(address: number): number {
    const block = blockOf(address);
    const page = this.pages[block];
    return page ? page.ids[(address - block * BLOCK_SIZE) / page.cellSize] : 0;
  }

  /** 0 if it is no member. */
  addressOf(id: number): number {
    const graph = this.graphs.find(id);
    return graph ? graph.addressAt(graph.indexOf(id)) : 0;
  }

  /** It is a member no more. Its form stays as it is. */
  remove(graph: HeapGraph, index: number): void {
    const address = graph.addressAt(index);
    const block = blockOf(address);
    const page = this.pages[block] as Page;
    page.ids[(address - block * BLOCK_SIZE) / page.cellSize] = 0;
    if (--page.count === 0) this.pages[block] = undefined;
    graph.cells[index] = 0;
    graph.memberCount--;
    this.markGranules(address, page.cellSize, 0);
  }

  /** For this node's own collections. */
  markAll(collector: Collector): void {
    for (const graph of collector.isFull ? this.graphs : this.recent)
      for (let index = 0; index < graph.count; index++) collector.mark(graph.addressAt(index));
    this.recent = [];
  }

  /** The members of other homes that have been marked since this was last called in a collection of the cluster. */
  takeReached(collector: Collector): Reached[] {
    const reached: Reached[] = [];
    for (const graph of this.graphs) {
      if (graph.isHome) continue;
      graph.reported ??= new Uint8Array(graph.count);
      const { reported, cells, count } = graph;
      const isNews = (index: number): boolean =>
        reported[index] === 0 && cells[index] !== 0 && collector.isMarked(graph.addressAt(index));
      for (let index = 0; index < count; index++) {
        const first = index;
        while (index < count && isNews(index)) reported[index++] = 1;
        if (index > first) reached.push([graph.idAt(first), graph.home, index - first]);
      }
    }
    return reached;
  }

  /** At the end of a collection of the cluster. */
  forgetDead(collector: Collector): void {
    for (const graph of this.graphs) {
      graph.reported = undefined;
      graph.noteCollection();
      for (let index = 0; index < graph.count; index++) {
        const address = graph.addressAt(index);
        if (address === 0 || collector.isMarked(address)) continue;
        this.remove(graph, index);
        forgetHash(this.memory, address);
      }
    }
    this.graphs.keepOnly(({ memberCount }) => memberCount > 0);
    this.recent = [];
  }

  private markGranules(address: number, size: number, marks: number): void {
    const { bytes } = this.memory;
    const first = ACCESS_MAP + address / GRANULE_SIZE;
    for (let granule = 0; granule * GRANULE_SIZE < size; granule++) bytes[first + granule] = marks;
  }
}
