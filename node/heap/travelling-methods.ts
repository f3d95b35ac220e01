// A `DynamicMethod` goes to all nodes when it is first named, and each compiles it for itself.

import {
  type DynamicSource,
  declareDynamicMethod,
  defineDynamicMethod,
  dynamicSourceOf,
  type Operand,
} from '../../src/corelib/reflection/dynamic-methods.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Field, Method, Signature } from '../../src/types/members.ts';
import type { Type } from '../../src/types/type.ts';

interface Names {
  keyOf(member: Type | Method | Field): string;
  memberAt(key: string): Type | Method | Field;
}

/** A literal is in JSON, which can carry half of a surrogate pair. A signature is named as its function pointer type. */
type OperandName = readonly [kind: 'literal' | 'signature' | 'member', key: string];

interface Description {
  readonly id: string;
  readonly name: string;
  readonly signature: OperandName;
  readonly body: Buffer;
  readonly locals: readonly (readonly [type: string, isPinned: boolean])[];
  readonly operands: readonly (readonly [token: number, operand: OperandName])[];
}

export class TravellingMethods {
  private readonly vm: Vm;
  private readonly names: Names;
  private readonly ids = new Map<Method, string>();
  private readonly methods = new Map<string, Method>();
  /** Other nodes' methods that this one has not needed yet. */
  private readonly descriptions = new Map<string, Description>();
  private readonly tell: (description: Description) => void;

  constructor(vm: Vm, names: Names) {
    this.vm = vm;
    this.names = names;
    this.tell = vm.services.broadcasts.channel('dynamicMethod', (description: Description) =>
      this.descriptions.set(description.id, description),
    );
  }

  // Both directions record a method before they look at its operands, since it may be one of them.

  idOf(method: Method): string {
    const known = this.ids.get(method);
    if (known) return known;
    const id = `${this.vm.cluster.self}.${this.ids.size}`;
    this.record(id, method);
    const { body, locals, operands } = dynamicSourceOf(method) as DynamicSource;
    this.tell({
      id,
      name: method.name,
      signature: this.nameOf(method.signature),
      body,
      locals: locals.map(({ type, isPinned }) => [this.names.keyOf(type), isPinned]),
      operands: operands.map(([token, operand]) => [token, this.nameOf(operand)]),
    });
    return id;
  }

  at(id: string): Method {
    const known = this.methods.get(id);
    if (known) return known;
    const { name, signature, body, locals, operands } = this.descriptions.get(id) as Description;
    this.descriptions.delete(id);
    const method = declareDynamicMethod(this.vm, name, this.resolve(signature) as Signature);
    this.record(id, method);
    defineDynamicMethod(this.vm, method, {
      body,
      locals: locals.map(([type, isPinned]) => ({ type: this.names.memberAt(type) as Type, isPinned })),
      operands: operands.map(([token, operand]) => [token, this.resolve(operand)]),
    });
    return method;
  }

  private record(id: string, method: Method): void {
    this.ids.set(method, id);
    this.methods.set(id, method);
  }

  private nameOf(operand: Operand): OperandName {
    if (typeof operand === 'string') return ['literal', JSON.stringify(operand)];
    if ('hasThis' in operand) return ['signature', this.names.keyOf(this.vm.system.functionPointer(operand))];
    return ['member', this.names.keyOf(operand)];
  }

  private resolve([kind, key]: OperandName): Operand {
    if (kind === 'literal') return JSON.parse(key);
    const member = this.names.memberAt(key);
    return kind === 'member' ? member : ((member as Type).signature as Signature);
  }
}
