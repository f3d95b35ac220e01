// Objects that travel by name and become the receiver's own. The library compares some by reference: literals, `Type`
// objects, default comparers, and whatever its static read-only fields hold. Reflection's hold handles of one node.

import { describeReflectionObject, reviveReflectionObject } from '../../src/corelib/reflection/travel.ts';
import { hasClusterStatics } from '../../src/rewrite/class-policy.ts';
import type { Collector } from '../../src/runtime/collector.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { Assembly } from '../../src/types/assembly.ts';
import { offsetOf } from '../../src/types/layout.ts';
import { Field, Method } from '../../src/types/members.ts';
import { elementsOffset, Header } from '../../src/types/object-layout.ts';
import { Type } from '../../src/types/type.ts';
import { contentShapeOf, forEachSpecial } from './shapes.ts';
import { isNameable, type WireNames } from './wire-names.ts';

/** The first character of a key. */
const Tag = { literal: 'l', runtimeType: 't', singleton: 's', field: 'f', reflection: 'r' } as const;

const MAX_OBJECTS_SEARCHED = 256;

export class NamedObjects {
  private readonly vm: Vm;
  private readonly names: WireNames;
  private readonly found = new Map<string, number>();
  private readonly preparable = new Map<Type, boolean>();

  constructor(vm: Vm, names: WireNames) {
    this.vm = vm;
    this.names = names;
  }

  /** A class's statics object has a name too, but is shared like any other. */
  keyOf(object: number): string | undefined {
    const name = this.vm.constants.nameOf(object);
    if (!name) return this.reflectionKeyOf(object);
    if (name.kind === 'statics') return undefined;
    if (name.kind === 'field' && !this.isPreparable(name.field.holder)) return undefined;
    // A literal may hold half of a surrogate pair, which JSON can carry and UTF-8 cannot.
    if (name.kind === 'literal') return Tag.literal + JSON.stringify(name.text);
    return Tag[name.kind] + this.names.keyOf(name.kind === 'field' ? name.field : name.type);
  }

  /** Whether finding the object may take managed code, which a message's handler cannot run. */
  needsPreparing(key: string): boolean {
    return key[0] === Tag.field || key[0] === Tag.reflection;
  }

  isPrepared(key: string): boolean {
    return (
      this.found.has(key) || (key[0] === Tag.field && this.vm.classConstructors.isInitialized(this.fieldAt(key).owner))
    );
  }

  *prepare(key: string): Steps {
    const { vm, names } = this;
    if (key[0] === Tag.field) return yield* vm.classConstructors.initialize(this.fieldAt(key).owner);
    const description = JSON.parse(key.slice(1), (_, value) => {
      if (!Array.isArray(value)) return value;
      return value[0] === 'assembly' ? names.assemblyAt(value[1]) : names.memberAt(value[1]);
    });
    this.found.set(key, yield* reviveReflectionObject(vm, description));
  }

  find(key: string): number {
    return this.found.getOrInsertComputed(key, () => {
      const { constants, memory } = this.vm;
      if (key[0] === Tag.literal) return constants.literal(JSON.parse(key.slice(1)));
      if (key[0] !== Tag.field)
        return constants[key[0] === Tag.singleton ? 'singleton' : 'runtimeType'](this.names.typeAt(key.slice(1)));
      const field = this.fieldAt(key);
      return memory.pointer(constants.statics(field.holder) + offsetOf(field));
    });
  }

  markRoots(collector: Collector): void {
    for (const object of this.found.values()) collector.mark(object);
  }

  /**
   * A node runs the class constructor for a named field while its inbox waits, so that code must not need the cluster.
   * It does if it makes, say, a `ReaderWriterLockSlim`. What such a class holds is shared like any other object.
   */
  private isPreparable(holder: Type): boolean {
    return this.preparable.getOrInsertComputed(holder, () => {
      const { constants, memory, tables, system } = this.vm;
      const reached = new Set([constants.statics(holder)]);
      for (const object of reached) {
        const type = tables.typeOf(object);
        if (type.assembly.isFramework && hasClusterStatics(type)) return false;
        if (type === system.string || reached.size > MAX_OBJECTS_SEARCHED) continue;
        const shape = contentShapeOf(type);
        const start = object + (type.isArray ? elementsOffset(type) : Header.size);
        const count = type.isArray ? Math.min(memory.lengthOf(object), MAX_OBJECTS_SEARCHED) : 1;
        forEachSpecial(shape, 0, count * shape.stride, (position, { kind }) => {
          if (kind === 'reference' && memory.pointer(start + position) !== 0)
            reached.add(memory.pointer(start + position));
        });
      }
      return true;
    });
  }

  private reflectionKeyOf(object: number): string | undefined {
    const description = describeReflectionObject(this.vm, object);
    if (!description) return undefined;
    let canTravel = true;
    const text = JSON.stringify(description, (_, value) => {
      if (value instanceof Assembly) return ['assembly', this.names.keyOfAssembly(value)];
      canTravel &&= !(value instanceof Method) || isNameable(value);
      return value instanceof Type || value instanceof Method || value instanceof Field
        ? ['member', this.names.keyOf(value)]
        : value;
    });
    if (!canTravel) return undefined;
    // If it comes back, it is this very object.
    this.found.getOrInsert(Tag.reflection + text, object);
    return Tag.reflection + text;
  }

  private fieldAt(key: string): Field {
    return this.names.memberAt(key.slice(1)) as Field;
  }
}
