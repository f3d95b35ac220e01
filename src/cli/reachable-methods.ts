// Finds the methods that a run may come to compile, each with its generic arguments, from what compiled code names: the
// methods that it calls, its virtual calls, and the types that it uses. A virtual call reaches its overrides in those.
//
// The program's own methods come first, and then the others by how many calls away from those they are. The making of
// exceptions in the framework is left out, since it leads to most of the library. So is all that only reflection reaches.

import { objectEntry } from '../ir/thunks.ts';
import type { Vm } from '../runtime/vm.ts';
import { resolveVirtual } from '../types/dispatch.ts';
import { attempt } from '../types/errors.ts';
import { hierarchyOf } from '../types/hierarchy.ts';
import { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import { isDormant } from './check/dormant.ts';

function isRare({ assembly, definition, owner, name }: Method): boolean {
  if (!assembly.isFramework || !definition) return false;
  const isOfException = [...hierarchyOf(owner)].some((type) => type.is('System.Exception'));
  return (
    isOfException ||
    isDormant(definition) ||
    name.startsWith('Throw') ||
    /^(SR|ThrowHelper)$/.test(definition.owner.name)
  );
}

class Search {
  /** By distance. */
  private readonly queues: Method[][] = [];
  private readonly seen = new Set<Method>();
  /** By the type that declares them: the virtual methods that are called, and the types that could receive them. */
  private readonly calls = new Map<Type, Method[]>();
  private readonly receivers = new Map<Type, Type[]>();
  private readonly next = { slot: 0, selector: 1, type: 1 };
  private readonly vm: Vm;

  constructor(vm: Vm) {
    this.vm = vm;
  }

  add(method: unknown, distance: number): void {
    if (!(method instanceof Method) || this.seen.has(method)) return;
    this.seen.add(method);
    if (method.isOpen || isRare(method)) return;
    const index = method.assembly === this.vm.program.entryAssembly ? 0 : distance;
    this.queues[index] ??= [];
    this.queues[index].push(method);
  }

  take(): { method: Method; distance: number } | undefined {
    const distance = this.queues.findIndex((queue) => queue?.length > 0);
    return distance < 0 ? undefined : { method: this.queues[distance].shift() as Method, distance };
  }

  /** Takes in what has been named since the last call. */
  collect(distance: number): void {
    const { next, calls, receivers } = this;
    const { compiler, tables } = this.vm;
    const dispatch = (type: Type, declared: Method): void =>
      this.add(
        attempt(() => objectEntry(resolveVirtual(type, declared))),
        distance,
      );
    while (next.slot < compiler.table.slotCount) this.add(compiler.table.methodAt(next.slot++), distance);
    for (; tables.selectors.at(next.selector); next.selector++) {
      const declared = tables.selectors.at(next.selector);
      if (!(declared instanceof Method)) continue;
      calls.getOrInsert(declared.owner, []).push(declared);
      for (const type of receivers.get(declared.owner) ?? []) dispatch(type, declared);
    }
    for (; tables.types.at(next.type); next.type++) {
      const type = tables.types.at(next.type);
      if (!type.definition || type.isOpen) continue;
      attempt(() => {
        this.add(type.classConstructor, distance);
        for (const as of type.isInterface ? [] : [...hierarchyOf(type), ...type.interfaces]) {
          receivers.getOrInsert(as, []).push(type);
          for (const declared of calls.get(as) ?? []) dispatch(type, declared);
        }
      });
    }
  }
}

/** The caller must compile each method before it asks for the next. */
export function* reachableMethods(vm: Vm, root: Method): Generator<Method> {
  const search = new Search(vm);
  search.add(root, 0);
  for (let found = search.take(); found; found = search.take()) {
    yield found.method;
    search.collect(found.distance + 1);
  }
}
