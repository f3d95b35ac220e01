// Objects that travel by name and become the receiver's own: literals, `Type` objects, cached delegates, and the library's
// constants (`rewrite/library-statics.ts`), which are compared by reference; and reflection's, which hold one node's handles.

import { describeReflectionObject, reviveReflectionObject } from '../../src/corelib/reflection/travel.ts';
import type { Collector } from '../../src/runtime/collector.ts';
import { bindDelegate } from '../../src/runtime/delegates.ts';
import { addressOfStatic } from '../../src/runtime/named-statics.ts';
import { call, type Steps } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { Assembly } from '../../src/types/assembly.ts';
import { Field, Method } from '../../src/types/members.ts';
import { Form } from '../../src/types/object-layout.ts';
import { Type } from '../../src/types/type.ts';
import { isNameable, type WireNames } from './wire-names.ts';

/** The first character of a key. */
const Tag = {
  literal: 'l',
  runtimeType: 't',
  singleton: 's',
  field: 'f',
  delegate: 'd',
  result: 'c',
  reflection: 'r',
} as const;

export class NamedObjects {
  private readonly vm: Vm;
  private readonly names: WireNames;
  private readonly found = new Map<string, number>();
  /** Of reflection's objects that have been asked about. They stay, since their hashes are cached by address. */
  private readonly reflectionKeys = new Map<number, string | undefined>();

  constructor(vm: Vm, names: WireNames) {
    this.vm = vm;
    this.names = names;
  }

  /** A class's statics object has a name too, but is shared like any other. */
  keyOf(object: number): string | undefined {
    const name = this.vm.constants.nameOf(object);
    if (!name) {
      const isMarked = (this.vm.memory.formOf(object) & Form.constant) !== 0;
      if (!isMarked) return this.reflectionKeyOf(object);
      return this.reflectionKeys.getOrInsertComputed(object, () => this.reflectionKeyOf(object));
    }
    if (name.kind === 'statics') return undefined;
    const { names } = this;
    if (name.kind === 'delegate')
      return Tag.delegate + JSON.stringify([names.keyOf(name.field), names.keyOf(name.method)]);
    if (name.kind === 'result')
      return Tag.result + JSON.stringify([names.keyOf(name.method), name.text ?? null, name.number]);
    // A literal may hold half of a surrogate pair, which JSON can carry and UTF-8 cannot.
    if (name.kind === 'literal') return Tag.literal + JSON.stringify(name.text);
    return Tag[name.kind] + this.names.keyOf(name.kind === 'field' ? name.field : name.type);
  }

  /** Whether finding the object may take managed code, which a message's handler cannot run. */
  needsPreparing(key: string): boolean {
    return key[0] === Tag.field || key[0] === Tag.result || key[0] === Tag.reflection;
  }

  isPrepared(key: string): boolean {
    return (
      this.found.has(key) || (key[0] === Tag.field && this.vm.classConstructors.isInitialized(this.fieldAt(key).owner))
    );
  }

  *prepare(key: string): Steps {
    const { vm, names } = this;
    if (key[0] === Tag.field) return yield* vm.classConstructors.initialize(this.fieldAt(key).owner);
    if (key[0] === Tag.result) {
      const [methodKey, text, number] = JSON.parse(key.slice(1));
      const method = names.methodAt(methodKey);
      const args = method.argumentTypes.map((type) =>
        type.isPrimitive ? number : text === null ? 0 : vm.objects.string(text),
      );
      return void this.found.set(key, yield* call(method, ...args));
    }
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
      if (key[0] === Tag.delegate) return this.delegateAt(key);
      if (key[0] !== Tag.field)
        return constants[key[0] === Tag.singleton ? 'singleton' : 'runtimeType'](this.names.typeAt(key.slice(1)));
      return memory.pointer(addressOfStatic(this.vm, this.fieldAt(key)));
    });
  }

  markRoots(collector: Collector): void {
    for (const object of this.found.values()) collector.mark(object);
    for (const object of this.reflectionKeys.keys()) collector.mark(object);
  }

  /** If this node's code has not made it yet, it will find this one in its field. */
  private delegateAt(key: string): number {
    const { vm, names } = this;
    const [fieldKey, methodKey] = JSON.parse(key.slice(1));
    const field = names.memberAt(fieldKey) as Field;
    const known = vm.memory.pointer(addressOfStatic(vm, field));
    if (known !== 0) return known;
    const method = names.methodAt(methodKey);
    const delegate = vm.objects.create(field.type);
    bindDelegate(
      vm,
      delegate,
      method.isStatic ? 0 : vm.constants.singleton(field.owner),
      vm.compiler.table.slotOf(method),
    );
    vm.memory.setPointer(addressOfStatic(vm, field), delegate);
    vm.constants.name(delegate, { kind: 'delegate', field, method });
    return delegate;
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
