// Small objects that were first sent together. They have consecutive ids and one record between them, a `Graph`.
//
// A member has never been written, locked or moved since it was shared. So its state is its graph's: it is at version 0
// at its creator, which watches it, and it is valid on every other node that has the graph. Before anything else is done
// with a member, the node that does it splits it off into a `Unit` with that state. Other nodes need not hear of that.
//
//   1. A graph is sent whole, without the members that its home has split off, and once to each node.
//   2. A member may be heard of before its graph arrives. It is then installed as any other copy is, or not at all.
//   3. A node keeps the members that it has until the cluster collects, so that its graphs stay useful.
//   4. If it then asks for one that it has dropped, the graph is sent again, and fills the gaps in what it has kept.

import { creatorOf, ID_STRIDE, type Unit } from './unit.ts';

/** Members have ids from here on, so that a graph can grow while other objects are being shared. */
export const FIRST_MEMBER_ID = 2 ** 32 * ID_STRIDE;

export class Graph {
  readonly firstId: number;
  readonly isHome: boolean;
  /** How many ids it has. */
  count = 0;
  /** On the home: the nodes that it has been sent to. */
  copies: readonly number[] = [];
  /** Those of them that have collected since, and may have dropped it. */
  private doubtful: readonly number[] = [];
  /** Elsewhere: the best guess at its members' home. */
  home: number;

  constructor(firstId: number, isHome: boolean) {
    this.firstId = firstId;
    this.isHome = isHome;
    this.home = creatorOf(firstId);
  }

  idAt(index: number): number {
    return this.firstId + index * ID_STRIDE;
  }

  indexOf(id: number): number {
    return (id - this.firstId) / ID_STRIDE;
  }

  /** On the home: whether it is to go to the node, which is listed from then on. */
  sendTo(node: number, hasDroppedSome: boolean): boolean {
    if (!this.copies.includes(node)) this.copies = [...this.copies, node];
    else if (hasDroppedSome && this.doubtful.includes(node))
      this.doubtful = this.doubtful.filter((each) => each !== node);
    else return false;
    return true;
  }

  noteCollection(): void {
    this.doubtful = this.copies;
  }

  /** Gives a new unit the state that it had as a member. */
  split(unit: Unit): void {
    unit.isValid = true;
    for (const node of this.copies) unit.addCopy(node);
  }
}

/** A node's graphs, by their members' ids. */
export class GraphIndex<Kind extends Graph> {
  size = 0;
  /** By creator, in the order of their ids. */
  private readonly lists: (Kind[] | undefined)[] = [];
  private last: Kind | undefined;

  add(graph: Kind): void {
    this.lists[creatorOf(graph.firstId)] ??= [];
    const list = this.lists[creatorOf(graph.firstId)] as Kind[];
    list.splice(countUpTo(list, graph.firstId), 0, graph);
    this.size++;
  }

  /** The graph whose range has the id, whether or not that is still a member. */
  find(id: number): Kind | undefined {
    if (id < FIRST_MEMBER_ID) return undefined;
    if (this.last && covers(this.last, id)) return this.last;
    const list = this.lists[creatorOf(id)] ?? [];
    const graph = list[countUpTo(list, id) - 1];
    if (!graph || !covers(graph, id)) return undefined;
    this.last = graph;
    return graph;
  }

  keepOnly(test: (graph: Kind) => boolean): void {
    for (const [creator, list] of this.lists.entries()) this.lists[creator] = list?.filter(test);
    this.size = this.lists.reduce((sum, list) => sum + (list?.length ?? 0), 0);
    this.last = undefined;
  }

  *[Symbol.iterator](): Generator<Kind> {
    for (const list of this.lists) if (list) yield* list;
  }
}

function covers(graph: Graph, id: number): boolean {
  const index = graph.indexOf(id);
  return index >= 0 && index < graph.count && Number.isInteger(index);
}

/** How many of the graphs start at the id or before it. */
function countUpTo(list: readonly Graph[], id: number): number {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (list[middle].firstId <= id) low = middle + 1;
    else high = middle;
  }
  return low;
}
