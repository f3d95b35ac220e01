// Objects that exist once on each node and live for ever: literals, `Type` objects, statics and singletons.
// Compiled code holds their addresses. Between nodes they travel by name.

import { ElementType } from '../metadata/flags.ts';
import { FieldRva } from '../metadata/tables.ts';
import { sizeOf } from '../types/layout.ts';
import type { Field, Method } from '../types/members.ts';
import { ArrayLayout, Form, Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import type { Collector, Holder } from './collector.ts';
import type { Vm } from './vm.ts';

export type ObjectName =
  | { readonly kind: 'literal'; readonly text: string }
  | { readonly kind: 'field'; readonly field: Field }
  /** The delegate that a compiler keeps in the field. */
  | { readonly kind: 'delegate'; readonly field: Field; readonly method: Method }
  /** What a method of the library returns for these arguments each time. */
  | { readonly kind: 'result'; readonly method: Method; readonly text: string | undefined; readonly number: number }
  | { readonly kind: 'runtimeType' | 'singleton' | 'statics'; readonly type: Type };

/** The form of an object that travels by name. */
export const NAMED = Form.constant | Form.named;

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

  /** The interned string. `existing` becomes it if there is none yet, unless other nodes know that one by its id. */
  literal(text: string, existing?: number): number {
    return this.literals.getOrInsertComputed(text, () => {
      const isFree = existing !== undefined && !(this.vm.memory.formOf(existing) & Form.shared);
      return this.keep(isFree ? existing : this.vm.objects.string(text), { kind: 'literal', text });
    });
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
      return this.lastingCopy(data);
    });
  }

  /** The address of bytes that never change. On several nodes they are in an array, so a pointer to them can travel. */
  lastingCopy(data: Uint8Array): number {
    const { cluster, objects, system, native, memory, handles } = this.vm;
    const array = cluster.isDistributed
      ? objects.vector(system.vector(system.primitive(ElementType.u1)), data.length)
      : 0;
    if (array !== 0) {
      handles.anchored.add(this.keep(array, undefined));
      handles.expose(array);
    }
    const address = array === 0 ? native.permanent(data.length) : array + ArrayLayout.elements;
    memory.bytes.set(data, address);
    return address;
  }

  /** An object that has a name already, or that other nodes know by its id, stays as it is. */
  name(object: number, name: ObjectName): void {
    if (!this.names.has(object) && !(this.vm.memory.formOf(object) & Form.shared)) this.keep(object, name);
  }

  markRoots(collector: Collector): void {
    for (const object of this.names.keys()) collector.mark(object);
  }

  private keep(object: number, name: ObjectName | undefined): number {
    this.names.set(object, name);
    if (name) this.vm.memory.bytes[object + Header.form] |= name.kind === 'statics' ? Form.constant : NAMED;
    return object;
  }
}
