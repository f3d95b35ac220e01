// What the compiler asks of this node: hand-coded members, settled statics, and the values of linked constants.

import { toAddress } from '../ir/address.ts';
import type { MethodCode } from '../ir/assembler.ts';
import { constant, int32, int64, irTypeOf, linked, operate } from '../ir/expressions.ts';
import type { Fault, ImportEnvironment, Replacement } from '../ir/import/environment.ts';
import { exactly, fromParts, scalar, type Value } from '../ir/import/values.ts';
import type { Expression, Link, Site } from '../ir/nodes.ts';
import type { Synthetics } from '../jit/cache/member-table.ts';
import { FieldFlags } from '../metadata/flags.ts';
import type { ManagedError } from '../types/errors.ts';
import { offsetOf, type Storage } from '../types/layout.ts';
import type { Field, Method } from '../types/members.ts';
import { Form } from '../types/object-layout.ts';
import { leavesOf } from '../types/shape.ts';
import type { Type } from '../types/type.ts';
import { faultsOf } from '../verify/faults.ts';
import { HELPER_IMPLEMENTATIONS } from './helpers.ts';
import { expandHostCall } from './host-calls.ts';
import { code, type Implementation, type ImplementationFinder } from './implementations.ts';
import { Receivers } from './receivers.ts';
import { factImplementation } from './type-facts.ts';
import type { Vm } from './vm.ts';

const HOST_PART = 'inHost';
const HOST_CALL: Replacement = { kind: 'expansion', expand: expandHostCall };

/** The static fields that the VM gives the same value in every run. */
function fixedValue({ owner, name }: Field): Value | undefined {
  if (owner === owner.system.string && name === 'Empty')
    return scalar(linked('ref', { to: 'literal', subject: '' }), exactly(owner));
  return name === 'IsLittleEndian' && owner.is('System.BitConverter') ? scalar(int32(1)) : undefined;
}

export class Environment implements ImportEnvironment {
  readonly receivers = new Receivers((thunk, assemble) => this.define(thunk, code(assemble)));
  /** Answers as if nothing had run yet, for code that other runs will use. */
  readonly timeless: ImportEnvironment = {
    replacementOf: (method) => this.replacementOf(method),
    faultsOf: (method, code) => this.faultsOf(method, code),
    factoryFor: (method, site) => this.factoryFor(method, site),
    guardedCall: () => undefined,
    isInitialized: (type) => this.vm.classConstructors.needsNothing(type),
    settledValue: fixedValue,
  };
  readonly synthetics: Synthetics = {
    isTransient: (method) => this.isDefined(method) && !this.receivers.partsOfGuard(method),
    partsOfGuard: (method) => this.receivers.partsOfGuard(method),
    guardFrom: (parts) => this.receivers.guardFrom(parts),
  };
  private readonly vm: Vm;
  private readonly find: ImplementationFinder;
  private readonly replacements = new Map<Method, Replacement | undefined>();
  private readonly defined = new Set<Method>();

  constructor(vm: Vm, find: ImplementationFinder) {
    this.vm = vm;
    this.find = find;
  }

  replacementOf(method: Method): Replacement | undefined {
    return this.replacements.getOrInsertComputed(method, () => {
      const isHelper = !method.definition && method.owner === this.vm.system.object && method.name.startsWith('$');
      const implementation = isHelper
        ? HELPER_IMPLEMENTATIONS[method.name.slice(1) as keyof typeof HELPER_IMPLEMENTATIONS]
        : (this.hostPartOf(method) ?? factImplementation(method) ?? this.find(method));
      return implementation && this.replacementFrom(method, implementation);
    });
  }

  /** Gives a synthetic method its body. */
  define(method: Method, implementation: Implementation): Method {
    this.defined.add(method);
    if (!this.replacements.get(method)) this.replacements.set(method, this.replacementFrom(method, implementation));
    return method;
  }

  isDefined(method: Method): boolean {
    return this.defined.has(method);
  }

  /** A method to stand where a virtual call on `type` has no target. */
  failingThunk(declared: Method, type: Type, error: ManagedError): Method {
    return this.define(
      declared.thunk(`failing${type.id}`, declared.signature.returnType, declared.argumentTypes),
      () => {
        throw error;
      },
    );
  }

  faultsOf(method: Method, code: MethodCode): Fault[] {
    return faultsOf(method, code, this.vm.debug.logsThrows);
  }

  factoryFor(method: Method, site: Site): Method | undefined {
    return this.vm.cluster.factoryFor(method, site);
  }

  guardedCall(method: Method, declared = method.owner): Method | undefined {
    return this.receivers.guardedCall(method, declared);
  }

  isInitialized(type: Type): boolean {
    return this.vm.classConstructors.isInitialized(type);
  }

  settledValue(field: Field): Value | undefined {
    const { memory, constants, tables } = this.vm;
    const { owner, type, definition } = field;
    const fixed = fixedValue(field);
    if (fixed) return fixed;
    const leaves = leavesOf(type);
    if (!(definition.flags & FieldFlags.initOnly) || definition.isThreadStatic || !leaves || !this.isInitialized(owner))
      return undefined;
    const statics = constants.statics(field.holder);
    if (memory.formOf(statics) & Form.unreadable) return undefined;
    const address = statics + offsetOf(field);
    const object = type.isReference ? memory.pointer(address) : 0;
    if (object !== 0)
      return scalar(linked('ref', { to: 'staticObject', subject: field }), exactly(tables.typeOf(object)));
    const parts = leaves.map(({ storage, offset }) => this.constantAt(storage, address + offset));
    return fromParts(type, parts);
  }

  resolve(link: Link): number {
    const { tables, constants, methodIds, fieldIds, compiler } = this.vm;
    switch (link.to) {
      case 'typeHandle':
        return tables.handleOf(link.subject);
      case 'runtimeType':
      case 'singleton':
      case 'statics':
        return constants[link.to](link.subject);
      case 'literal':
        return constants.literal(link.subject);
      case 'castSelector':
      case 'methodSelector':
        return tables.selectors.numberOf(link.subject);
      case 'entry':
        return compiler.table.slotOf(link.subject);
      case 'methodId':
        return methodIds.numberOf(link.subject);
      case 'staticObject':
        return this.vm.memory.pointer(constants.statics(link.subject.holder) + offsetOf(link.subject));
      case 'fieldData':
        return constants.fieldData(link.subject);
      case 'methodInfo':
        return this.memberStub(
          link.subject,
          'System.RuntimeMethodInfoStub',
          'm_value',
          methodIds.numberOf(link.subject),
        );
      case 'fieldInfo':
        return this.memberStub(
          link.subject,
          'System.RuntimeFieldInfoStub',
          'm_fieldHandle',
          fieldIds.numberOf(link.subject),
        );
    }
  }

  /** The object inside a `RuntimeMethodHandle` or `RuntimeFieldHandle`. */
  private memberStub(member: Method | Field, className: string, handleField: string, handle: number): number {
    const { constants, objects, system } = this.vm;
    return constants.objectFor(member, () => {
      const stub = objects.create(system.core(className));
      objects.set(stub, handleField, handle);
      return stub;
    });
  }

  private hostPartOf({ name, wrapped }: Method): Implementation | undefined {
    const whole = name === HOST_PART && wrapped ? this.find(wrapped) : undefined;
    return typeof whole === 'object' && whole.kind === 'partly' ? whole.run : undefined;
  }

  private replacementFrom(method: Method, implementation: Implementation): Replacement {
    if (typeof implementation !== 'function' && implementation.kind === 'partly') {
      const inHost = method.thunk(HOST_PART, method.signature.returnType, method.argumentTypes);
      return { kind: 'code', code: implementation.assemble(method, inHost) };
    }
    if (typeof implementation !== 'function' && implementation.kind !== 'generic') {
      return implementation.kind === 'code'
        ? { kind: 'code', code: implementation.assemble(method, this.vm) }
        : implementation;
    }
    this.vm.hostCalls.bind(
      method,
      typeof implementation === 'function' ? implementation : implementation.create(method),
    );
    return HOST_CALL;
  }

  private constantAt(storage: Storage, address: number): Expression {
    const { memory } = this.vm;
    const bits64 = (at: number): bigint => memory.view.getBigUint64(at, true);
    if (storage === 'v128') return constant('v128', bits64(address) | (bits64(address + 8) << 64n));
    if (storage === 'i64') return int64(bits64(address));
    if (storage === 'ref') return toAddress(int64(memory.pointer(address)));
    if (storage === 'f64') return operate('f64.reinterpret_i64', int64(bits64(address)));
    if (storage === 'f32') return operate('f32.reinterpret_i32', int32(memory.read('i32', address)));
    return constant(irTypeOf(storage), memory.read(storage, address) | 0);
  }
}
