// When a node may leave a run, and what the others then change. Both happen at the end of a collection of the cluster,
// while no message is on its way. Whatever is sent to a node that has left goes to the origin, which asks the head.

import type { Graph } from './graphs.ts';
import type { Invalidations } from './invalidations.ts';
import type { Releases } from './releases.ts';
import type { Unit } from './unit.ts';

export class Departures {
  private readonly invalidations: Invalidations;
  private readonly releases: Releases;

  constructor(invalidations: Invalidations, releases: Releases) {
    this.invalidations = invalidations;
    this.releases = releases;
  }

  /** `anchors` are the units that stand for whole objects. A move leaves a token behind, but no other's is asked for. */
  holdsNothing(units: Iterable<Unit>, anchors: Iterable<Unit>): boolean {
    for (const unit of units) if (unit.isHome) return false;
    for (const unit of anchors) if (unit.isInUse) return false;
    return this.releases.isSettled;
  }

  /** `keeper` has most of the node's objects. A wrong guess costs a question to the head. */
  forget(node: number, keeper: number, units: Iterable<Unit>, graphs: Iterable<Graph>): void {
    for (const graph of graphs) {
      if (graph.home === node) graph.home = keeper;
      graph.copies = graph.copies.filter((holder) => holder !== node);
    }
    for (const unit of units) {
      if (unit.home === node) unit.home = keeper;
      if (!unit.copies.includes(node)) continue;
      // As if its copy had been invalidated, and that acknowledged.
      unit.removeCopy(node);
      unit.holds++;
      this.invalidations.letGo(unit);
    }
  }
}
