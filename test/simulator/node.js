// A simulated node: the production protocol over a toy heap.

import { Calls } from '../../src/sharing/calls.ts';
import { Collection, UNKNOWN_HOME } from '../../src/sharing/collection.ts';
import { Protocol } from '../../src/sharing/protocol.ts';
import { Roll } from '../../src/sharing/roll.ts';
import { RollChanges } from '../../src/sharing/roll-changes.ts';
import { StaticsClaims } from '../../src/sharing/statics-claims.ts';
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
  nextTicket = 0;
  hasLeft = false;
  roll = new Roll();
  /** What has come from nodes that are not on the roll yet. */
  held = [];

  /** `ids` are those of the nodes that the run begins with, or none for one that joins later. */
  constructor(self, world, ids) {
    this.self = self;
    this.world = world;
    for (const id of ids) this.roll.enrol({ id, phase: 'working' });
    this.protocol = new Protocol(this);
    this.collection = new Collection(this.collectionHost());
    this.rollChanges = new RollChanges(this.rollHost());
    this.calls = new Calls(this.waits, this.protocol.changes);
    this.claims = new StaticsClaims(this.protocol.releases, {
      claim: (type, thread, answer) =>
        world.tellHead(self, { kind: 'claimStatics', ticket: this.nextTicket++, type, thread }, answer),
      finish: (type) => world.tellHead(self, { kind: 'finishStatics', ticket: 0, type }),
    });
  }

  get isLeaving() {
    return this.rollChanges.phase === 'leaving';
  }

  get working() {
    return this.roll.ids.filter((id) => this.roll.isWorking(id));
  }

  allocate() {
    return this.store.add(this.nextSerial++ * ID_STRIDE + this.self, true, this.self, 0);
  }

  peers() {
    return this.roll.ids.filter((id) => id !== this.self);
  }

  /** `handle` is given the receiver. */
  post(node, handle) {
    const receiver = this.world.nodes[this.roll.resolve(node)];
    this.world.network.send(this.self, receiver.self, () => receiver.arrive(this.self, handle));
  }

  arrive(from, handle) {
    if (this.hasLeft) return;
    if (this.roll.find(from) || this.roll.departed.has(from)) handle(this);
    else this.held.push([from, handle]);
  }

  deliverHeld() {
    for (const [from, handle] of this.held.splice(0)) this.arrive(from, handle);
  }

  /** For a message that a collection waits for. */
  postCounted(node, handle) {
    this.traffic.sent++;
    this.post(node, (receiver) => {
      receiver.traffic.received++;
      handle(receiver);
    });
  }

  send(node, message) {
    this.postCounted(node, ({ protocol }) => protocol.receive(this.self, message));
  }

  receiveWelcome(members, departed) {
    for (const node of departed) this.roll.strike(node);
    for (const member of members) this.roll.enrol(member);
    this.deliverHeld();
    this.rollChanges.enter('working');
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
    const { random, restlessness } = this.world;
    return random.chance(restlessness) ? random.pick(this.working) : this.self;
  }

  /** One round of a drain: all that it is home to goes to one other node. */
  moveOut() {
    const { store, world, protocol } = this;
    for (const id of store.memberIds) if (store.graphOf(id).isHome) store.find(id);
    const units = [...store.units.values()].filter((unit) => unit.isHome && !unit.isLeaving);
    this.keeper = world.random.pick(this.working);
    if (units.length > 0 && protocol.releases.isSettled) protocol.migration.move(units, this.keeper);
  }

  leaveIfEmpty() {
    const { store, protocol, world, self } = this;
    const isHomeToMembers = store.memberIds.some((id) => store.graphOf(id).isHome);
    if (!this.isLeaving || isHomeToMembers || world.isTellingHead(this)) return;
    if (!protocol.departures.holdsNothing(store.units.values(), store.units.values())) return;
    const farewell = { ...this.traffic, keeper: this.keeper ?? 0 };
    this.post(0, ({ rollChanges }) => rollChanges.noteFarewell(self, farewell));
  }

  collectLocally() {
    this.markRoots(true);
    this.sweep();
  }

  mark(id) {
    if (id === 0 || this.marked.has(id)) return;
    const { store } = this;
    const unit = store.units.get(id) ?? store.graphOf(id);
    if (!unit) throw new Error(`node ${this.self} refers to ${id}, which it has freed`);
    this.marked.add(id);
    if (!unit.isHome) this.reached.push([id, this.roll.find(unit.home) ? unit.home : UNKNOWN_HOME]);
    this.mark((store.memberAt(id) ?? unit.fields)[Field.reference]);
    this.mark(unit.twin?.[Field.reference] ?? 0);
  }

  markRoots(keepsHomes) {
    this.marked = new Set();
    this.reached = [];
    const running = this.threads.filter(({ node }) => node === this);
    for (const id of [...this.statics, ...running.flatMap(({ roots }) => roots)]) this.mark(id);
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

  rollHost() {
    const { self, roll, store } = this;
    return {
      self,
      roll,
      counts: this.traffic,
      send: (to, message) => this.post(to, ({ rollChanges }) => rollChanges.receive(self, message)),
      admit: (member) => roll.enrol(member),
      greet: () => this.deliverHeld(),
      onPhase: () => {},
      forget: (node, keeper) => {
        roll.strike(node);
        this.protocol.departures.forget(node, keeper, store.units.values(), store.graphs);
      },
      onLeft: () => {
        this.hasLeft = true;
        store.units.clear();
        this.world.counts.drains++;
      },
    };
  }

  collectionHost() {
    return {
      self: this.self,
      nodes: () => this.roll.ids,
      send: (to, message) => this.post(to, ({ collection }) => collection.receive(message)),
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
        this.leaveIfEmpty();
      },
      standstill: {
        dismissLeavers: () => this.rollChanges.dismissLeavers().length > 0,
        admitJoiners: () => this.world.admitJoiners(),
      },
      resume: () => {
        this.isPaused = false;
      },
    };
  }
}
