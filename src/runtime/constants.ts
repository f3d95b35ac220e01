// Objects that exist once on each node and live for ever: literals, `Type` objects, statics and singletons.
// Compiled code holds their addresses. Between nodes they travel by name.

import { FieldFlags } from '../metadata/flags.ts';
import { FieldRva } from '../metadata/tables.ts';
import { offsetOf, sizeOf } from '../types/layout.ts';
import type { Field } from '../types/members.ts';
import { Form, Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import type { Collector, Holder } from './collector.ts';
import type { Vm } from './vm.ts';

export type ObjectName =
  | { readonly kind: 'literal'; readonly text: string }
  | { readonly kind: 'field'; readonly field: Field }
  | { readonly kind: 'runtimeType' | 'singleton' | 'statics'; readonly type: Type };

export class Constants implements Holder {
  private readonly vm: Vm;
  private readonly names = new Map<number, ObjectName | undefined>();
  private readonly literals = new Map<string, number>();
  private readonly byType = {
    runtimeType: new Map<Type, number>(),
    singleton: new Map<Type, number>(),
    statics: new Map<Type, number>(),
  };
  private readonly others = new Map<object, number>();

  constructor(vm: Vm) {
    this.vm = vm;
  }

  nameOf(object: number): ObjectName | undefined {
    return this.names.get(object);
  }

  /** The interned string. `existing` becomes it if there is none yet. */
  literal(text: string, existing?: number): number {
    return this.literals.getOrInsertComputed(text, () =>
      this.keep(existing ?? this.vm.objects.string(text), existing ? undefined : { kind: 'literal', text }),
    );
  }

  findLiteral(text: string): number {
    return this.literals.get(text) ?? 0;
  }

  runtimeType(type: Type): number {
    return this.byType.runtimeType.getOrInsertComputed(type, () => {
      const { objects, tables, memory, system } = this.vm;
      const object = objects.create(system.core('System.RuntimeType'));
      objects.set(object, 'm_handle', tables.handleOf(type));
      memory.setPointer(tables.runtimeTypeCell(type), object);
      return this.keep(object, { kind: 'runtimeType', type });
    });
  }

  /** The one instance of a class without state, or the empty vector. */
  singleton(type: Type): number {
    const { objects } = this.vm;
    return this.byType.singleton.getOrInsertComputed(type, () =>
      this.keep(type.isArray ? objects.vector(type, 0) : objects.create(type), { kind: 'singleton', type }),
    );
  }

  /** The `X$static` object, given its class. */
  statics(holder: Type): number {
    return this.byType.statics.getOrInsertComputed(holder, () =>
      this.keep(this.vm.objects.create(holder), { kind: 'statics', type: holder }),
    );
  }

  /** The one object that stands for `subject` on this node, such as an assembly's `RuntimeAssembly`. */
  objectFor(subject: object, create: () => number): number {
    return this.others.getOrInsertComputed(subject, () => this.keep(create(), undefined));
  }

  /** A copy of the bytes that the image holds for a field. */
  fieldData(field: Field): number {
    return this.others.getOrInsertComputed(field.definition, () => {
      const { metadata, row } = field.definition;
      const [entry] = metadata.rowsWhere(FieldRva.field, row);
      const data = metadata.image.at(metadata.read(FieldRva.address, entry)).take(sizeOf(field.type));
      const address = this.vm.native.permanent(data.length);
      this.vm.memory.bytes.set(data, address);
      return address;
    });
  }

  /** Names what the static read-only fields of a library class hold, once its constructor has run. */
  nameStatics(type: Type): void {
    const { memory, system, tables } = this.vm;
    const holder = system.statics(type);
    for (const field of holder.instanceFields) {
      if (!(field.definition.flags & FieldFlags.initOnly) || !field.type.isReference) continue;
      const object = memory.pointer(this.statics(holder) + offsetOf(field));
      const isFree = object !== 0 && !this.names.has(object) && !(memory.formOf(object) & Form.shared);
      if (isFree && tables.typeOf(object) !== system.string) this.keep(object, { kind: 'field', field });
    }
  }

  markRoots(collector: Collector): void {
    for (const object of this.names.keys()) collector.mark(object);
  }

  private keep(object: number, name: ObjectName | undefined): number {
    this.names.set(object, name);
    if (name) this.vm.memory.bytes[object + Header.form] |= Form.constant;
    if (name?.kind === 'literal' || name?.kind === 'runtimeType')
      this.vm.memory.bytes[object + Header.form] |= Form.named;
    return object;
  }
}
