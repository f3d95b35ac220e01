// Objects that travel by name and become the receiver's own, because the library compares them by reference:
// literals, `Type` objects, default comparers, and whatever its static read-only fields hold.

import type { Collector } from '../../src/runtime/collector.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { offsetOf } from '../../src/types/layout.ts';
import type { Field } from '../../src/types/members.ts';
import type { WireNames } from './wire-names.ts';

/** The first character of a key. */
const Tag = { literal: 'l', runtimeType: 't', singleton: 's', field: 'f' } as const;

export class NamedObjects {
  private readonly vm: Vm;
  private readonly names: WireNames;
  private readonly found = new Map<string, number>();

  constructor(vm: Vm, names: WireNames) {
    this.vm = vm;
    this.names = names;
  }

  /** A class's statics object has a name too, but is shared like any other. */
  keyOf(object: number): string | undefined {
    const name = this.vm.constants.nameOf(object);
    if (!name || name.kind === 'statics') return undefined;
    // A literal may hold half of a surrogate pair, which JSON can carry and UTF-8 cannot.
    if (name.kind === 'literal') return Tag.literal + JSON.stringify(name.text);
    return Tag[name.kind] + this.names.keyOf(name.kind === 'field' ? name.field : name.type);
  }

  /** Whether finding the object may take managed code, which a message's handler cannot run. */
  needsPreparing(key: string): boolean {
    return key[0] === Tag.field;
  }

  isPrepared(key: string): boolean {
    return this.found.has(key) || this.vm.classConstructors.isInitialized(this.fieldAt(key).owner);
  }

  prepare(key: string): Steps {
    return this.vm.classConstructors.initialize(this.fieldAt(key).owner);
  }

  find(key: string): number {
    return this.found.getOrInsertComputed(key, () => {
      const { constants, memory } = this.vm;
      if (key[0] === Tag.literal) return constants.literal(JSON.parse(key.slice(1)));
      if (key[0] !== Tag.field)
        return constants[key[0] === Tag.singleton ? 'singleton' : 'runtimeType'](this.names.typeAt(key.slice(1)));
      const field = this.fieldAt(key);
      return memory.word(constants.statics(field.holder) + offsetOf(field));
    });
  }

  markRoots(collector: Collector): void {
    for (const object of this.found.values()) collector.mark(object);
  }

  private fieldAt(key: string): Field {
    return this.names.memberAt(key.slice(1)) as Field;
  }
}
