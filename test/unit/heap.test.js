import { describe, expect, test } from 'vitest';
import { SoloCluster } from '../../node/solo-cluster.ts';
import { BLOCK_SIZE, BlockSpace } from '../../src/runtime/blocks.ts';
import { HandleKind, HandleLayout } from '../../src/runtime/handles.ts';
import { ArrayLayout, REFERENCE_SIZE } from '../../src/types/object-layout.ts';
import { seededRandom } from '../support/random.js';
import { program, system, typeNamed } from '../support/shapes.js';

const link = typeNamed('Zoo.Link');

/** A VM that runs no code. Each of its `roots` is an address that may point into an object, as on a stack. */
function newHeap() {
  const { vm } = new SoloCluster(program, () => {});
  const roots = [];
  vm.collector.holders.push({
    markRoots(collector) {
      for (const root of roots) collector.markInterior(root);
    },
  });
  const { heap, collector, objects, memory, handles } = vm;
  return { heap, collector, objects, memory, handles, roots };
}

describe('blocks', () => {
  test('runs never overlap, and freed blocks join up again', () => {
    const random = seededRandom(3);
    const space = new BlockSpace(BLOCK_SIZE, 2 ** 32, () => {});
    const start = space.highWater * BLOCK_SIZE;
    const runs = [];
    for (let step = 0; step < 3000; step++) {
      if (runs.length > 0 && random(5) < 2) {
        space.free(...runs.splice(random(runs.length), 1)[0]);
        continue;
      }
      const count = 1 + random(random(2) ? 2 : 40);
      const address = space.allocate(count);
      const overlaps = ([other, size]) => other < address + count * BLOCK_SIZE && address < other + size * BLOCK_SIZE;
      expect(runs.filter(overlaps)).toEqual([]);
      runs.push([address, count]);
    }
    for (const run of runs) space.free(...run);
    expect(space.allocate(50_000)).toBe(start);
  });

  test('a request that cannot fit gives 0', () => {
    expect(new BlockSpace(BLOCK_SIZE, 2 ** 32, () => {}).allocate(2 ** 32 / BLOCK_SIZE)).toBe(0);
  });
});

describe('collector', () => {
  test.for([1, 2, 3])('keeps exactly what is reachable, unchanged (seed %i)', (seed) => {
    const random = seededRandom(seed);
    const { heap, collector, objects, memory, roots } = newHeap();
    const slotOf = (array, index) => array + ArrayLayout.elements + index * REFERENCE_SIZE;
    const read = (array) => Array.from({ length: memory.lengthOf(array) }, (_, at) => memory.word(slotOf(array, at)));
    let model = new Map();
    for (let round = 0; round < 12; round++) {
      for (let count = 0; count < 400; count++) {
        const length = 1 + random([4, 4, 60, 3000][random(4)]);
        const array = objects.vector(system.vector(system.object), length);
        expect(model.has(array) || read(array).some(Boolean), 'a new object is unused and zero').toBe(false);
        model.set(array, new Array(length).fill(0));
      }
      const all = [...model.keys()];
      const pick = () => all[random(all.length)];
      for (let count = 0; count < 500; count++) {
        const from = pick();
        const index = random(model.get(from).length);
        model.get(from)[index] = pick();
        memory.setPointer(slotOf(from, index), model.get(from)[index]);
      }
      const reachable = new Set(Array.from({ length: 30 }, pick));
      roots.splice(0, roots.length, ...Array.from(reachable, (root) => root + random(objects.sizeOf(root))));
      for (const array of reachable) for (const child of model.get(array)) if (child) reachable.add(child);

      collector.collect();
      expect(all.filter((array) => heap.objectAt(array) === array)).toEqual(all.filter((each) => reachable.has(each)));
      model = new Map([...model].filter(([array]) => reachable.has(array)));
      for (const [array, children] of model) expect(read(array).join()).toBe(children.join());
    }
  });

  test.for([1, 2, 3])('a young collection keeps what old objects refer to, and frees the rest (seed %i)', (seed) => {
    const random = seededRandom(seed);
    const { heap, collector, objects, memory, roots } = newHeap();
    const newArray = () => objects.vector(system.vector(system.object), 1 + random([4, 60, 9000][random(3)]));
    const slotIn = (array) => array + ArrayLayout.elements + random(memory.lengthOf(array)) * REFERENCE_SIZE;
    roots.push(...Array.from({ length: 60 }, newArray));
    const old = [...roots];
    collector.collect();
    for (let round = 0; round < 8; round++) {
      const young = Array.from({ length: 100 }, newArray);
      const stores = new Map(young.slice(50).map((array) => [slotIn(old[random(old.length)]), array]));
      for (const [slot, array] of stores) memory.setPointer(slot, array);
      collector.collect(false);
      const kept = young.filter((array) => heap.objectAt(array) === array);
      expect(kept.toSorted()).toEqual([...stores.values()].toSorted());
      old.push(...kept);
    }
    expect(collector.fullCollections).toBe(1);
  });

  test('marks an array with more objects than the mark stack holds', () => {
    const { heap, collector, objects, roots } = newHeap();
    const leaves = Array.from({ length: 100_000 }, () => objects.create(link));
    const parents = leaves.map((leaf) => objects.references(link, [leaf]));
    roots.push(objects.references(system.object, parents));
    collector.collect();
    expect(leaves.filter((leaf) => heap.objectAt(leaf) !== leaf)).toEqual([]);
  });

  test('follows a long chain, and takes no number for a reference', () => {
    const { heap, collector, objects, roots } = newHeap();
    const bystander = objects.create(link);
    const last = objects.create(link);
    objects.set(last, 'Stamp', BigInt(bystander));
    roots.push(last);
    for (let count = 0; count < 200_000; count++) {
      const next = objects.create(link);
      objects.set(next, 'Left', roots[0]);
      roots[0] = next;
    }
    collector.collect();
    expect([heap.objectAt(last), heap.objectAt(bystander)]).toEqual([last, 0]);
  });

  test('a pointer just past the end of an array keeps it', () => {
    const { heap, collector, objects, memory, roots } = newHeap();
    const bytes = system.vector(typeNamed('System.Byte'));
    const arrays = [0, 16, 48, BLOCK_SIZE - 16].map((length) => objects.vector(bytes, length));
    roots.push(...arrays.map((array) => array + ArrayLayout.elements + memory.lengthOf(array)));
    collector.collect();
    expect(arrays.map((array) => heap.objectAt(array))).toEqual(arrays);
  });

  test('a dependent handle keeps its value as long as its key lives, and no longer', () => {
    const { collector, objects, memory, handles, roots } = newHeap();
    const [key, middle, value] = [0, 1, 2].map(() => objects.create(link));
    handles.allocate(HandleKind.dependent, middle, value);
    handles.allocate(HandleKind.dependent, key, middle);
    objects.set(value, 'Left', key);
    const weak = handles.allocate(HandleKind.weak, value) + HandleLayout.target;
    roots.push(key);
    collector.collect();
    expect(memory.word(weak)).toBe(value);
    roots.pop();
    collector.collect();
    expect(memory.word(weak)).toBe(0);
  });

  test('gives back the blocks of what has died', () => {
    const { heap, collector, objects } = newHeap();
    const before = heap.reservedBytes;
    for (let length = 0; length < 40_000; length += 97) objects.string('x'.repeat(length));
    expect(heap.reservedBytes).toBeGreaterThan(before + 10_000_000);
    collector.collect();
    expect(heap.reservedBytes).toBeLessThanOrEqual(before);
  });
});
