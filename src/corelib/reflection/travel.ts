// Reflection's objects hold handles that mean something on one node only. So they travel as descriptions, and
// each node has an equivalent object of its own.

import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import { ManagedError } from '../../types/errors.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Field, Method } from '../../types/members.ts';
import { typeName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';
import {
  assemblyObject,
  assemblyOfModule,
  assemblyOfObject,
  fieldOfInfo,
  fieldStub,
  methodOfInfo,
  methodStub,
  moduleObject,
  typeOfObject,
} from './handles.ts';
import { itemsOf } from './marshalling.ts';

/** A `MemberInfo`. `reflected` is its `ReflectedType`. */
type MemberDescription =
  | { readonly kind: 'method'; readonly method: Method; readonly reflected: Type }
  | { readonly kind: 'field'; readonly field: Field; readonly reflected: Type }
  | {
      readonly kind: 'property' | 'event' | 'constant';
      readonly declaring: Type;
      readonly token: number;
      readonly reflected: Type;
    };

export type ReflectionDescription =
  | MemberDescription
  | { readonly kind: 'assembly' | 'module'; readonly assembly: Assembly }
  /** What a `RuntimeMethodHandle` or `RuntimeFieldHandle` holds. */
  | { readonly kind: 'methodHandle'; readonly method: Method }
  | { readonly kind: 'fieldHandle'; readonly field: Field }
  /** Position -1 is the result. */
  | { readonly kind: 'parameter'; readonly member: MemberDescription; readonly position: number };

/** `BindingFlags`: public or not, instance or static, inherited too. */
const EVERY_MEMBER = 0x7c;

const LISTS = {
  property: { method: 'GetProperties(BindingFlags)', token: 'm_token' },
  event: { method: 'GetEvents(BindingFlags)', token: 'm_token' },
  constant: { method: 'GetFields(BindingFlags)', token: 'm_tkField' },
} as const;

export function describeReflectionObject(vm: Vm, object: number): ReflectionDescription | undefined {
  const { objects } = vm;
  const { definition, assembly } = vm.tables.typeOf(object);
  const reflected = (): Type =>
    typeOfObject(vm, objects.get(objects.get(object, 'm_reflectedTypeCache'), 'm_runtimeType'));
  const byToken = (kind: keyof typeof LISTS): MemberDescription => ({
    kind,
    declaring: typeOfObject(vm, objects.get(object, 'm_declaringType')),
    token: objects.get(object, LISTS[kind].token),
    reflected: reflected(),
  });
  switch (assembly === vm.system.coreLibrary ? definition?.fullName : undefined) {
    case 'System.Reflection.RuntimeAssembly':
      return { kind: 'assembly', assembly: assemblyOfObject(vm, object) };
    case 'System.Reflection.RuntimeModule':
      return { kind: 'module', assembly: assemblyOfModule(vm, object) };
    case 'System.Reflection.RuntimeMethodInfo':
    case 'System.Reflection.RuntimeConstructorInfo':
      return { kind: 'method', method: methodOfInfo(vm, object), reflected: reflected() };
    case 'System.Reflection.RtFieldInfo':
      return { kind: 'field', field: fieldOfInfo(vm, object), reflected: reflected() };
    case 'System.Reflection.MdFieldInfo':
      return byToken('constant');
    case 'System.Reflection.RuntimePropertyInfo':
      return byToken('property');
    case 'System.Reflection.RuntimeEventInfo':
      return byToken('event');
    case 'System.RuntimeMethodInfoStub':
      return { kind: 'methodHandle', method: methodOfInfo(vm, object) };
    case 'System.RuntimeFieldInfoStub':
      return { kind: 'fieldHandle', field: fieldOfInfo(vm, object) };
    case 'System.Reflection.RuntimeParameterInfo': {
      // The parameter of a `DynamicMethod` holds no handle.
      const member = describeReflectionObject(vm, objects.get(object, 'MemberImpl')) as MemberDescription | undefined;
      return member && { kind: 'parameter', member, position: objects.get(object, 'PositionImpl') };
    }
    default:
      return undefined;
  }
}

const callOn = (vm: Vm, object: number, key: string, ...args: number[]): Steps<number> =>
  call(methodNamed(vm.tables.typeOf(object), key), object, ...args);

/** It runs managed code, but only the library's own, and touches no shared object. */
export function* reviveReflectionObject(vm: Vm, description: ReflectionDescription): Steps<number> {
  const { constants, system } = vm;
  const runtimeType = system.core('System.RuntimeType');
  switch (description.kind) {
    case 'assembly':
      return assemblyObject(vm, description.assembly);
    case 'module':
      return moduleObject(vm, description.assembly);
    case 'methodHandle':
      return methodStub(vm, description.method);
    case 'fieldHandle':
      return fieldStub(vm, description.field);
    case 'method': {
      const find = methodNamed(runtimeType, 'GetMethodBase(RuntimeType, IRuntimeMethodInfo)');
      return yield* call(find, constants.runtimeType(description.reflected), methodStub(vm, description.method));
    }
    case 'field': {
      const { field, reflected } = description;
      const fields = yield* callOn(vm, constants.runtimeType(reflected), LISTS.constant.method, EVERY_MEMBER);
      return findMember(vm, reflected, fields, (each) => each.kind === 'field' && each.field === field);
    }
    case 'parameter': {
      const member = yield* reviveReflectionObject(vm, description.member);
      if (description.position < 0) return yield* callOn(vm, member, 'get_ReturnParameter');
      const key = description.member.kind === 'property' ? 'GetIndexParameters()' : 'GetParameters()';
      return itemsOf(vm, yield* callOn(vm, member, key))[description.position];
    }
    default: {
      const { kind, declaring, token, reflected } = description;
      const members = yield* callOn(vm, constants.runtimeType(reflected), LISTS[kind].method, EVERY_MEMBER);
      return findMember(
        vm,
        reflected,
        members,
        (each) => each.kind === kind && each.token === token && each.declaring === declaring,
      );
    }
  }
}

function findMember(vm: Vm, reflected: Type, array: number, fits: (member: ReflectionDescription) => boolean): number {
  const found = itemsOf(vm, array).find((item) => fits(describeReflectionObject(vm, item) as ReflectionDescription));
  if (found) return found;
  throw new ManagedError(
    'System.MissingMemberException',
    `Another node named a member that ${typeName(reflected)} lacks.`,
  );
}
