// A simulated node: the production protocol over a toy heap.

import { Collection, UNKNOWN_HOME } from '../../src/sharing/collection.ts';
import { Protocol } from '../../src/sharing/protocol.ts';
import { ID_STRIDE } from '../../src/sharing/unit.ts';
import { Waits } from '../../src/sharing/waits.ts';
import { Field, SimulatedStore } from './store.js';

export class SimulatedNode {
  store = new SimulatedStore();
  waits = new Waits();
  threads = [];
  /** The ids that every node can always reach, as a program's statics are. */
  statics = [];
  isOwed = false;
  isPaused = false;
  owners = new Map();
  entrants = new Map();
  traffic = { sent: 0, received: 0 };
  nextSerial = 1;
  isLeaving = false;
  hasLeft = false;

  constructor(self, world) {
    this.self = self;
    this.world = world;
    this.protocol = new Protocol(this);
    this.collection = new Collection(this.collectionHost());
  }

  allocate() {
    return this.store.add(this.nextSerial++ * ID_STRIDE + this.self, true, this.self, 0);
  }

  peers() {
    return this.world.present.map(({ self }) => self).filter((id) => id !== this.self);
  }

  send(node, message) {
    const to = this.world.nodes[node].hasLeft ? 0 : node;
    this.traffic.sent++;
    this.world.network.send(this.self, to, () => {
      this.world.nodes[to].traffic.received++;
      this.world.nodes[to].protocol.receive(this.self, message);
    });
  }

  takeOwedRelease() {
    const { isOwed } = this;
    this.isOwed = false;
    return isOwed;
  }

  isLocked({ id }) {
    return this.owners.has(id);
  }

  receiveToken({ id }) {
    const entrant = this.entrants.get(id)?.shift();
    if (entrant) this.owners.set(id, entrant.thread);
    entrant?.wake();
  }

  surrenderToken({ id }) {
    return { waiters: [], isWanted: this.entrants.get(id)?.length > 0 };
  }

  locate(id, answer) {
    this.world.tellHead(this.self, { kind: 'locate', ticket: 0, id }, ({ home, epoch }) => answer(home, epoch));
  }

  adopted(units) {
    this.world.counts.moves += units.length;
    this.world.tellHead(this.self, { kind: 'moved', moves: units.map(({ id, epoch }) => [id, epoch]) });
  }

  chooseHome() {
    const { random, restlessness, working } = this.world;
    return random.chance(restlessness) ? random.pick(working).self : this.self;
  }

  /** One round of a drain: all that it is home to goes to one other node. */
  moveOut() {
    const { store, world, protocol } = this;
    for (const id of store.memberIds) if (store.graphOf(id).isHome) store.find(id);
    const units = [...store.units.values()].filter((unit) => unit.isHome && !unit.isLeaving);
    this.keeper = world.random.pick(world.working).self;
    if (units.length > 0 && protocol.releases.isSettled) protocol.migration.move(units, this.keeper);
  }

  canLeave() {
    const { store, protocol } = this;
    const isHomeToMembers = store.memberIds.some((id) => store.graphOf(id).isHome);
    return !isHomeToMembers && protocol.departures.holdsNothing(store.units.values(), store.units.values());
  }

  collectLocally() {
    this.markRoots(true);
    this.sweep();
  }

  mark(id) {
    if (id === 0 || this.marked.has(id)) return;
    const { store, world } = this;
    const unit = store.units.get(id) ?? store.graphOf(id);
    if (!unit) throw new Error(`node ${this.self} refers to ${id}, which it has freed`);
    this.marked.add(id);
    if (!unit.isHome) this.reached.push([id, world.nodes[unit.home].hasLeft ? UNKNOWN_HOME : unit.home]);
    this.mark((store.memberAt(id) ?? unit.fields)[Field.reference]);
    this.mark(unit.twin?.[Field.reference] ?? 0);
  }

  markRoots(keepsHomes) {
    this.marked = new Set();
    this.reached = [];
    for (const id of [...this.statics, ...this.threads.flatMap(({ roots }) => roots)]) this.mark(id);
    for (const unit of this.store.units.values()) if (unit.isInUse || (keepsHomes && unit.isHome)) this.mark(unit.id);
    if (keepsHomes) for (const id of this.store.memberIds) this.mark(id);
  }

  sweep() {
    for (const graph of this.store.graphs) graph.noteCollection();
    for (const id of this.store.memberIds.filter((each) => !this.marked.has(each))) {
      if (this.store.graphOf(id).isHome) this.world.freed(id);
      this.store.takeMember(id);
    }
    for (const unit of this.store.units.values()) {
      if (this.marked.has(unit.id)) continue;
      this.store.units.delete(unit.id);
      this.protocol.forget(unit);
      if (unit.isHome) this.world.freed(unit.id);
    }
  }

  collectionHost() {
    const { network, nodes } = this.world;
    return {
      self: this.self,
      nodes: () => this.world.present.map(({ self }) => self),
      send: (to, message) => network.send(this.self, to, () => nodes[to].collection.receive(message)),
      traffic: () => ({ ...this.traffic, isBusy: this.protocol.router.lookups > 0 }),
      pause: () => {
        this.isPaused = true;
        for (const unit of this.store.units.values()) this.protocol.locks.giveBack(unit);
      },
      markRoots: () => {
        this.protocol.releases.dropUnchangedTwins();
        this.markRoots(false);
      },
      markHome: (id) => {
        const isHome = (this.store.units.get(id) ?? this.store.graphOf(id))?.isHome === true;
        if (isHome) this.mark(id);
        return isHome;
      },
      resurrect: () => {},
      takeReached: () => this.reached.splice(0),
      sweep: () => {
        this.sweep();
        this.protocol.invalidations.versionsOfUnknown.clear();
      },
      standStill: () => this.world.changeRoll(),
      resume: () => {
        this.isPaused = false;
      },
    };
  }
}
