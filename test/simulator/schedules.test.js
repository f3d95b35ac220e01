// Rules whose breach takes a schedule that random runs almost never find. Each schedule is played with the rule, and
// then without it.

import { expect, test } from 'vitest';
import { NO_NODE } from '../../src/sharing/outstanding.ts';
import { SimulatedNode } from './node.js';
import { Field } from './store.js';
import { SimulatedThread } from './thread.js';

const [DATA] = Field.data;

/** Four nodes, whose links deliver at once unless they are held. */
class Stage {
  counts = { moves: 0, drains: 0 };
  random = { chance: () => false, pick: ([first]) => first };
  held = new Set();
  queue = [];
  network = { send: (from, to, deliver) => this.queue.push({ link: `${from}>${to}`, deliver }) };

  constructor(sabotage) {
    const ids = [0, 1, 2, 3];
    this.nodes = ids.map((self) => new SimulatedNode(self, this, ids));
    this.nodes.forEach(sabotage);
  }

  tellHead() {}

  isTellingHead() {}

  admitJoiners() {}

  /** An object of node 0's that all nodes know of. */
  allocate() {
    const { id } = this.nodes[0].allocate();
    for (const node of this.nodes) {
      node.store.open([id, 0, 0]);
      node.statics.push(id);
    }
    return id;
  }

  settle() {
    for (;;) {
      const index = this.queue.findIndex(({ link }) => !this.held.has(link));
      if (index < 0) return;
      this.queue.splice(index, 1)[0].deliver();
    }
  }

  /** Runs a thread for as long as the open links let it, and returns its result if it ends. */
  run(node, body) {
    const thread = new SimulatedThread(this.nodes[node]);
    const steps = body(thread);
    for (;;) {
      const { done, value } = steps.next();
      this.settle();
      if (done || thread.isWaiting) return value;
    }
  }

  read(node, id, index) {
    return this.run(node, (thread) => thread.read(id, index));
  }

  publish(node, id, value) {
    this.run(node, (thread) => thread.write(id, DATA, value));
    this.nodes[node].protocol.releases.release(NO_NODE, () => {});
    this.settle();
  }
}

/** Node 1 writes some data and raises a flag. The flag has moved to node 2, and node 3's invalidation is slow. */
function readerSeesFlagBeforeData(sabotage) {
  const stage = new Stage(sabotage);
  const [data, flag] = [stage.allocate(), stage.allocate()];
  const [home, , , reader] = stage.nodes;
  stage.read(3, data, DATA);
  home.protocol.migration.move([home.store.find(flag)], 2);
  stage.settle();
  reader.store.find(flag).learnHome(2, 1);
  stage.run(1, (thread) => thread.write(data, DATA, 7));
  stage.held.add('0>3');
  stage.run(1, (thread) => thread.atomic(flag, Field.flag, () => 1));
  return stage.read(3, flag, Field.flag) === 1 && stage.read(3, data, DATA) !== 7;
}

/** Node 1 reads steadily, so it is sent updates. Then it and the home write one field at the same moment. */
function copyDiffersFromHomeForGood(sabotage) {
  const stage = new Stage(sabotage);
  const data = stage.allocate();
  stage.read(1, data, DATA);
  stage.publish(0, data, 1);
  stage.read(1, data, DATA);
  stage.held = new Set(['0>1', '1>0']);
  stage.publish(0, data, 2);
  stage.publish(1, data, 3);
  stage.held.clear();
  stage.settle();
  return stage.read(1, data, DATA) !== stage.read(0, data, DATA);
}

/** A graph is on its way to node 1. Meanwhile its member moves to node 2, and is changed there. */
function readerKeepsOldMember(sabotage) {
  const stage = new Stage(sabotage);
  const owner = stage.allocate();
  const [{ store, protocol }] = stage.nodes;
  const member = store.buildGraph(0, 1).firstId;
  store.find(owner).fields[Field.reference] = member;
  stage.held.add('0>1');
  stage.read(1, owner, Field.reference);
  protocol.migration.move([store.find(member)], 2);
  stage.settle();
  stage.publish(2, member, 7);
  stage.held.clear();
  stage.settle();
  return stage.read(1, member, DATA) !== 7;
}

/** Node 3 leaves with a copy of node 2's object. Node 2 hears of that late, and node 1 changes the object. */
function releaseWaitsForNodeThatLeft(sabotage) {
  const stage = new Stage(sabotage);
  const data = stage.allocate();
  const [origin, writer, , leaver] = stage.nodes;
  origin.protocol.migration.move([origin.store.find(data)], 2);
  stage.settle();
  stage.read(3, data, DATA);
  stage.run(1, (thread) => thread.write(data, DATA, 1));
  const dismissLeavers = origin.rollChanges.dismissLeavers.bind(origin.rollChanges);
  origin.rollChanges.dismissLeavers = () => {
    stage.held.add('0>2');
    return dismissLeavers();
  };
  leaver.statics = [];
  leaver.rollChanges.enter('leaving');
  let isReleased = false;
  writer.collection.request(() => writer.protocol.releases.release(NO_NODE, () => (isReleased = true)));
  stage.settle();
  stage.held.clear();
  stage.settle();
  expect(leaver.hasLeft).toBe(true);
  return !isReleased;
}

test.each([
  [
    'a change that overtakes a graph keeps its member out',
    readerKeepsOldMember,
    ({ protocol: { fetches } }) => {
      fetches.isOutdated = () => false;
    },
  ],
  [
    'no node resumes until all know who has left',
    releaseWaitsForNodeThatLeft,
    ({ collection: { host } }) => {
      const { dismissLeavers } = host.standstill;
      host.standstill.dismissLeavers = () => dismissLeavers() && false;
    },
  ],
  [
    'a forwarded atomic operation waits for invalidations',
    readerSeesFlagBeforeData,
    ({ protocol: { router } }) => {
      router.afterInvalidations = (_, proceed) => proceed();
    },
  ],
  [
    "an update that crosses a node's own change ends its copy",
    copyDiffersFromHomeForGood,
    ({ protocol: { invalidations } }) => {
      invalidations.canUpdate = (unit) => unit.isValid && !unit.isHome;
    },
  ],
])('%s', (_, goesWrong, sabotage) => {
  expect(goesWrong(() => {})).toBe(false);
  expect(goesWrong(sabotage)).toBe(true);
});
