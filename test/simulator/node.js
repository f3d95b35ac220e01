// A simulated node: the production protocol over a toy heap. An object is a row of numbers, one of them a reference.

import { Collection } from '../../src/sharing/collection.ts';
import { Protocol } from '../../src/sharing/protocol.ts';
import { ID_STRIDE, Unit } from '../../src/sharing/unit.ts';

export const Field = { data: [0, 1, 2], reference: 3, flag: 4, counter: 5, count: 6 };

export class SimulatedStore {
  units = new Map();

  find(id) {
    return this.units.get(id);
  }

  add(id, isHome, home, epoch) {
    const unit = Object.assign(new Unit(id, isHome, home, epoch), { fields: new Array(Field.count).fill(0) });
    this.units.set(id, unit);
    return unit;
  }

  describe(id) {
    return id === 0 ? undefined : [id, this.find(id).home, this.find(id).epoch];
  }

  open(description) {
    if (!description) return undefined;
    const [id, home, epoch] = description;
    this.find(id)?.learnHome(home, epoch);
    return this.find(id) ?? this.add(id, false, home, epoch);
  }

  /** A real node's units are of many sizes, and this one fills the window of a release now and then. */
  sizeOf({ id }) {
    return id % 7 === 0 ? 5 << 20 : 48;
  }

  updateAccess() {}

  makeTwin(unit) {
    return [...unit.fields];
  }

  differsFromTwin({ fields, twin }) {
    return fields.some((value, index) => value !== twin[index]);
  }

  contentsToServe(unit) {
    return unit.twin ?? unit.fields;
  }

  packCopies(wanted, budget, accepts) {
    const units = [...wanted];
    for (const unit of units) {
      const neighbour = this.find(this.contentsToServe(unit)[Field.reference]);
      if (neighbour && units.length < wanted.length + budget && !units.includes(neighbour) && accepts(neighbour))
        units.push(neighbour);
    }
    const payload = units.map((unit) => {
      const fields = [...this.contentsToServe(unit)];
      return { self: this.describe(unit.id), fields, target: this.describe(fields[Field.reference]) };
    });
    return { units, payload };
  }

  packStubs(units) {
    return units.map(({ id }) => ({ self: this.describe(id) }));
  }

  unpackCopies(payload) {
    return payload.map(({ self, fields, target }) => {
      const unit = this.open(self);
      this.open(target);
      const install = () => {
        unit.fields = fields.map((value, index) =>
          unit.twin && unit.fields[index] !== unit.twin[index] ? unit.fields[index] : value,
        );
        if (unit.twin) unit.twin = [...fields];
      };
      return { unit, install };
    });
  }

  packChanges(candidates) {
    const units = candidates.filter((unit) => this.differsFromTwin(unit));
    const changesOf = ({ fields, twin }) =>
      fields.flatMap((value, index) =>
        value === twin[index]
          ? []
          : { index, value, target: index === Field.reference ? this.describe(value) : undefined },
      );
    const payload = units.map(changesOf);
    for (const unit of units) unit.twin = [...unit.fields];
    return { units, payload };
  }

  selectChanges(payload, positions) {
    return positions.map((position) => payload[position]);
  }

  applyChanges(payload, units) {
    for (const [position, unit] of units.entries()) {
      for (const { index, value, target } of unit ? payload[position] : []) {
        this.open(target);
        this.set(unit, index, value);
      }
    }
  }

  tryAtomic(unit, { index, change }) {
    const old = unit.fields[index];
    return change(old) === old && !unit.twin ? { old } : undefined;
  }

  applyAtomic(unit, { index, change }) {
    const old = unit.fields[index];
    this.set(unit, index, change(old));
    return { old };
  }

  set(unit, index, value) {
    unit.fields[index] = value;
    if (unit.twin) unit.twin[index] = value;
  }
}

export class SimulatedNode {
  store = new SimulatedStore();
  threads = [];
  /** The ids that every node can always reach, as a program's statics are. */
  statics = [];
  isOwed = false;
  isPaused = false;
  owners = new Map();
  entrants = new Map();
  traffic = { sent: 0, received: 0 };
  nextSerial = 1;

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
    return this.world.nodes.map(({ self }) => self).filter((id) => id !== this.self);
  }

  send(to, message) {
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
    return this.world.random.chance(this.world.restlessness)
      ? this.world.random.pick(this.world.nodes).self
      : this.self;
  }

  collectLocally() {
    this.markRoots(true);
    this.sweep();
  }

  mark(id) {
    const unit = this.store.find(id);
    if (id === 0 || this.marked.has(id)) return;
    if (!unit) throw new Error(`node ${this.self} refers to ${id}, which it has freed`);
    this.marked.add(id);
    if (!unit.isHome) this.reached.push([id, unit.home]);
    this.mark(unit.fields[Field.reference]);
    this.mark(unit.twin?.[Field.reference] ?? 0);
  }

  markRoots(keepsHomes) {
    this.marked = new Set();
    this.reached = [];
    for (const id of [...this.statics, ...this.threads.flatMap(({ roots }) => roots)]) this.mark(id);
    for (const unit of this.store.units.values()) if (unit.isInUse || (keepsHomes && unit.isHome)) this.mark(unit.id);
  }

  sweep() {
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
      nodes: () => nodes.map(({ self }) => self),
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
        const isHome = this.store.find(id)?.isHome === true;
        if (isHome) this.mark(id);
        return isHome;
      },
      resurrect: () => {},
      takeReached: () => this.reached.splice(0),
      sweep: () => {
        this.sweep();
        this.protocol.invalidations.versionsOfUnknown.clear();
      },
      resume: () => {
        this.isPaused = false;
      },
    };
  }
}
