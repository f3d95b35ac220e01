// The order in which the writes of one flush are shown, when they go to several homes.

import { readPointer } from '../../src/runtime/memory.ts';
import type { ParcelContext } from './parcels.ts';
import { forEachSpecial } from './shapes.ts';
import type { HeapUnit, SharedObject } from './shared-objects.ts';

/** Each stage takes a round trip. What is left for the last is a cycle, or a longer chain of objects that others hold. */
const MAX_STAGES = 8;
/** A flag that a thread polls is most often in a small object, and says that data in larger ones is ready. */
const MAX_FLAG_BYTES = 256;

/** The other objects of `written` that the unit has gained references to. */
function publishedBy(
  { vm, objects }: ParcelContext,
  unit: HeapUnit,
  written: ReadonlySet<SharedObject>,
): SharedObject[] {
  const { twin, object, address, size } = unit;
  const targets: SharedObject[] = [];
  if (!twin) return targets;
  forEachSpecial(object.shape, 0, size, (position, { kind }) => {
    const value = kind === 'reference' ? vm.memory.pointer(address + position) : 0;
    const target = value === 0 || value === readPointer(twin, position) ? undefined : objects.byAddress.get(value);
    if (target && target !== object && written.has(target)) targets.push(target);
  });
  return targets;
}

export function stagesOf(context: ParcelContext, units: readonly HeapUnit[], isLazy: boolean): HeapUnit[][] {
  const objectsOf = (some: readonly HeapUnit[]): Set<SharedObject> => new Set(some.map(({ object }) => object));
  const written = objectsOf(units);
  const published = new Map(units.map((unit) => [unit, publishedBy(context, unit, written)]));
  const stages: HeapUnit[][] = [];
  let rest = [...units];
  while (rest.length > 0) {
    const unsent = objectsOf(rest);
    let stage = rest.filter((unit) => !published.get(unit)?.some((target) => unsent.has(target)));
    if (isLazy && stage.some(({ size }) => size > MAX_FLAG_BYTES))
      stage = stage.filter(({ size }) => size > MAX_FLAG_BYTES);
    if (stage.length === 0 || stage.length === rest.length || stages.length === MAX_STAGES - 1)
      return [...stages, rest];
    const taken = new Set(stage);
    stages.push(stage);
    rest = rest.filter((unit) => !taken.has(unit));
  }
  return stages;
}

/** Whether this node has writes to the object that other nodes' copies lack. */
export const hasUnreleasedWrites = ({ units, unwritableUnits }: SharedObject): boolean =>
  (unwritableUnits < units.length || units.length === 1) && units.some(({ twin }) => twin !== undefined);
