// A toy heap for the production protocol. An object is a row of numbers, one of them a reference.

import { FIRST_MEMBER_ID, Graph, GraphIndex } from '../../src/sharing/graphs.ts';
import { Unit } from '../../src/sharing/unit.ts';

export const Field = { data: [0, 1, 2], reference: 3, flag: 4, counter: 5, count: 6 };

export class SimulatedStore {
  units = new Map();

  /** Each graph has `rows`: the fields of its members, with holes for those that have been split off. */
  graphs = new GraphIndex();
  nextMemberId = FIRST_MEMBER_ID;
  splits = 0;

  find(id) {
    const graph = this.graphOf(id);
    if (!graph) return this.units.get(id);
    const unit = this.add(id, graph.isHome, graph.home, 0);
    unit.fields = this.takeMember(id);
    this.split(graph, unit);
    return unit;
  }

  split(graph, unit) {
    this.splits++;
    graph.split(unit);
  }

  graphOf(id) {
    const graph = this.graphs.find(id);
    return graph?.rows[graph.indexOf(id)] ? graph : undefined;
  }

  /** The fields of a member, which can be read without splitting it off. */
  memberAt(id) {
    const graph = this.graphOf(id);
    return graph?.rows[graph.indexOf(id)];
  }

  takeMember(id) {
    const graph = this.graphOf(id);
    return graph.rows.splice(graph.indexOf(id), 1, undefined)[0];
  }

  get memberIds() {
    return [...this.graphs].flatMap((graph) =>
      graph.rows.flatMap((fields, index) => (fields ? graph.idAt(index) : [])),
    );
  }

  addGraph(firstId, isHome, rows) {
    const graph = Object.assign(new Graph(firstId, isHome), { rows, count: rows.length });
    this.graphs.add(graph);
    return graph;
  }

  /** A graph that no other node has seen. */
  buildGraph(self, count) {
    const rows = Array.from({ length: count }, () => new Array(Field.count).fill(0));
    const graph = this.addGraph(this.nextMemberId + self, true, rows);
    this.nextMemberId = graph.idAt(count) - self;
    return graph;
  }

  add(id, isHome, home, epoch) {
    const unit = Object.assign(new Unit(id, isHome, home, epoch), { fields: new Array(Field.count).fill(0) });
    this.units.set(id, unit);
    return unit;
  }

  describe(id) {
    if (this.graphOf(id)) return [id, this.graphOf(id).home, 0];
    return id === 0 ? undefined : [id, this.find(id).home, this.find(id).epoch];
  }

  open(description) {
    if (!description || this.graphOf(description[0])) return undefined;
    const [id, home, epoch] = description;
    this.find(id)?.learnHome(home, epoch);
    return this.find(id) ?? this.add(id, false, home, epoch);
  }

  /** A real node's units are of many sizes, and this one fills the window of a release now and then. */
  sizeOf({ id }) {
    return id % 7 === 0 ? 5 << 20 : 48;
  }

  /** Any division must be safe. */
  stagesOf(units) {
    return [...Map.groupBy(units, ({ id }) => id % 5 === 0).values()];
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

  packCopies(wanted, _areKnown, extras) {
    const units = [...wanted];
    const graphs = [];
    for (const unit of extras ? units : []) {
      const next = this.contentsToServe(unit)[Field.reference];
      const [graph, neighbour] = [this.graphOf(next), this.units.get(next)];
      if (graph && extras.takeGraph(graph)) graphs.push(graph);
      if (
        neighbour &&
        units.length < wanted.length + extras.budget &&
        !units.includes(neighbour) &&
        extras.accepts(neighbour)
      )
        units.push(neighbour);
    }
    const copyOf = (id, fields) => ({
      self: this.describe(id),
      fields: [...fields],
      target: this.describe(fields[Field.reference]),
    });
    const payload = {
      copies: units.map((unit) => copyOf(unit.id, this.contentsToServe(unit))),
      graphs: graphs.map((graph) => [
        graph.firstId,
        graph.rows.map((fields, index) => fields && copyOf(graph.idAt(index), fields)),
      ]),
    };
    return { units, payload };
  }

  packStubs(units) {
    return { copies: units.map(({ id }) => ({ self: this.describe(id) })), graphs: [] };
  }

  unpackCopies({ copies, graphs }, isOutdated) {
    const outsiders = [];
    for (const [firstId, members] of graphs) {
      const rows = members.map((member) => {
        if (!member || !(this.units.has(member.self[0]) || isOutdated(member.self[0]))) return member?.fields;
        outsiders.push(member);
        return undefined;
      });
      const kept = this.graphs.find(firstId);
      if (kept) kept.rows = rows.map((fields, index) => kept.rows[index] ?? fields);
      else this.addGraph(firstId, false, rows);
    }
    for (const [, members] of graphs) for (const member of members) this.open(member?.target);
    return [...copies, ...outsiders].map(({ self, fields, target }) => {
      this.open(self);
      this.open(target);
      const unit = this.find(self[0]);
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
