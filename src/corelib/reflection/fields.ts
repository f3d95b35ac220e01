// `RuntimeFieldHandle`: the fields that a type declares, and their values.

import { il } from '../../ir/assembler.ts';
import { FieldFlags } from '../../metadata/flags.ts';
import { throwObject } from '../../runtime/exceptions.ts';
import { code } from '../../runtime/implementations.ts';
import { writePointer } from '../../runtime/memory.ts';
import { call, type Steps, tryCall } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import { offsetOf, sizeOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Field } from '../../types/members.ts';
import { typeName } from '../../types/names.ts';
import { Form, Header, REFERENCE_SIZE } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import { always, type MemberTable } from '../members.ts';
import { boxAt } from '../objects.ts';
import { fieldOfInfo } from './handles.ts';
import { pinUtf8 } from './marshalling.ts';

/** As .NET lists them: instance fields, statics, then thread statics. The library finds constants by itself. */
function declaredFields(type: Type): Field[] {
  const rankOf = ({ definition }: Field): number => Number(definition.isStatic) + Number(definition.isThreadStatic);
  const stored = type.definition?.fields.filter(({ flags }) => !(flags & FieldFlags.literal)) ?? [];
  return stored.map((field) => type.fieldOf(field)).sort((left, right) => rankOf(left) - rankOf(right));
}

/** Counts from the end of an object's header, or from the start of a struct. */
const dataOffsetOf = (field: Field): number => offsetOf(field) - (field.owner.isValueType ? 0 : Header.size);

/** `data` is where `dataOffsetOf` counts from. A static field's address comes from compiled code, as any other use. */
function* addressOf(vm: Vm, field: Field, data: number): Steps<number> {
  if (!field.definition.isStatic) return data + dataOffsetOf(field);
  const { system, objects } = vm;
  const signature = { hasThis: false, returnType: system.byRef(field.type), parameters: [] };
  const locator = vm.environment.define(
    field.owner.syntheticMethod(`addressOf${field.definition.row}`, signature),
    code(() => il`ldsflda ${field}  ret`),
  );
  const { value, exception } = yield* tryCall(locator);
  if (exception === 0) return value;
  const wrapperType = system.core('System.Reflection.TargetInvocationException');
  const wrapper = objects.create(wrapperType);
  yield* call(methodNamed(wrapperType, '.ctor(Exception)'), wrapper, exception);
  yield* throwObject(vm, wrapper, false);
  return 0;
}

function* readField(vm: Vm, field: Field, data: number): Steps<number> {
  const { type } = field;
  const address = yield* addressOf(vm, field, data);
  yield* vm.openRange(address, sizeOf(type), Form.unreadable);
  if (type.kind !== 'pointer') return boxAt(vm, type, address);
  const box = methodNamed(vm.system.core('System.Reflection.Pointer'), 'Box');
  return yield* call(box, vm.memory.nativeInt(address), vm.constants.runtimeType(type));
}

/** The library has converted the value: for a struct, a `Nullable` too, it is a box of the field's own size. */
function* writeField(vm: Vm, field: Field, data: number, value: number): Steps {
  const { type, definition, owner } = field;
  const address = yield* addressOf(vm, field, data);
  if (definition.isStatic && definition.flags & FieldFlags.initOnly && vm.classConstructors.isInitialized(owner)) {
    throw new ManagedError(
      'System.FieldAccessException',
      `Cannot set initonly static field '${field.name}' after type '${typeName(owner)}' is initialized.`,
    );
  }
  const bytes = Buffer.alloc(sizeOf(type));
  if (type.isReference) writePointer(bytes, 0, value);
  else if (value !== 0) bytes.set(yield* vm.readBytes(value + Header.size, bytes.length));
  yield* vm.writeBytes(address, bytes);
}

const isSettled = (vm: Vm, { definition, owner }: Field): number =>
  Number(!definition.isStatic || vm.classConstructors.isInitialized(owner));

/** Where the data of what a `TypedReference` refers to starts. */
function* dataOfReference(vm: Vm, field: Field, address: number): Steps<number> {
  if (field.owner.isValueType || field.definition.isStatic) return address;
  yield* vm.openRange(address, REFERENCE_SIZE, Form.unreadable);
  if (vm.memory.pointer(address) === 0) throw new ManagedError('System.NullReferenceException');
  return vm.memory.pointer(address) + Header.size;
}

export const FIELD_MEMBERS: MemberTable = {
  'System.RuntimeTypeHandle': {
    'GetFields(RuntimeType, Span`1, Int32&)': (vm, type: Type, buffer: number, capacity: number, count: number) => {
      const fields = declaredFields(type);
      vm.memory.write('i32', count, fields.length);
      if (fields.length > capacity) return false;
      for (const [index, field] of fields.entries())
        vm.memory.setPointer(buffer + REFERENCE_SIZE * index, vm.fieldIds.numberOf(field));
      return true;
    },
  },
  'System.RuntimeFieldHandle': {
    'GetUtf8NameInternal(RuntimeFieldHandleInternal)': (vm, field: Field) => pinUtf8(vm, field.name),
    'GetAttributes(RuntimeFieldHandleInternal)': (_, field: Field) => field.definition.flags,
    'GetApproxDeclaringMethodTable(RuntimeFieldHandleInternal)': (_, field: Field) => field.owner,
    'GetToken(IntPtr)': (vm, handle: number) => vm.fieldIds.at(handle).definition.token,
    'GetStaticFieldForGenericType(RuntimeFieldHandleInternal, MethodTable*)': (_, field: Field, type: Type) =>
      type.fieldOf(field.definition),
    'AcquiresContextFromThis(RuntimeFieldHandleInternal)': always(false),
    'GetLoaderAllocatorInternal(RuntimeFieldHandleInternal)': () => 0,
    'IsFastPathSupported(RtFieldInfo)': (vm, info: number) => !fieldOfInfo(vm, info).definition.isStatic,
    'GetInstanceFieldOffset(RtFieldInfo)': (vm, info: number) => dataOffsetOf(fieldOfInfo(vm, info)),
    'GetFieldDataReference(Object, RuntimeFieldInfo)': (vm, object: number, info: number) =>
      addressOf(vm, fieldOfInfo(vm, info), object + Header.size),
    'GetRVAFieldInfo(RuntimeFieldHandleInternal, Void*&, UInt32&)': (
      vm,
      field: Field,
      address: number,
      size: number,
    ) => {
      if (!(field.definition.flags & FieldFlags.hasAddress)) return false;
      vm.memory.setPointer(address, vm.constants.fieldData(field));
      vm.memory.write('i32', size, sizeOf(field.type));
      return true;
    },
    'GetValue(RtFieldInfo, Object, RuntimeType, RuntimeType, Boolean&)': function* (
      vm,
      info: number,
      object: number,
      _: Type,
      __: Type,
      isInitialized: number,
    ) {
      const field = fieldOfInfo(vm, info);
      const value = yield* readField(vm, field, object + Header.size);
      vm.memory.write('u8', isInitialized, isSettled(vm, field));
      return value;
    },
    'SetValue(RtFieldInfo, Object, Object, RuntimeType, RuntimeType, Boolean&)': function* (
      vm,
      info: number,
      object: number,
      value: number,
      _: Type,
      __: Type,
      isInitialized: number,
    ) {
      const field = fieldOfInfo(vm, info);
      yield* writeField(vm, field, object + Header.size, value);
      vm.memory.write('u8', isInitialized, isSettled(vm, field));
    },
    'GetValueDirect(RtFieldInfo, RuntimeType, TypedReference, RuntimeType)': function* (
      vm,
      info: number,
      _: Type,
      address: number,
    ) {
      const field = fieldOfInfo(vm, info);
      return yield* readField(vm, field, yield* dataOfReference(vm, field, address));
    },
    'SetValueDirect(RtFieldInfo, RuntimeType, TypedReference, Object, RuntimeType)': function* (
      vm,
      info: number,
      _: Type,
      address: number,
      __: number,
      given: number,
    ) {
      const field = fieldOfInfo(vm, info);
      const data = yield* dataOfReference(vm, field, address);
      const holder = vm.native.allocate(REFERENCE_SIZE);
      try {
        vm.memory.setPointer(holder, given);
        const check = methodNamed(vm.system.core('System.RuntimeType'), 'CheckValue(Object&)');
        yield* call(check, vm.constants.runtimeType(field.type), holder);
        vm.objects.fresh?.push(vm.memory.pointer(holder));
        yield* writeField(vm, field, data, vm.memory.pointer(holder));
      } finally {
        vm.native.free(holder);
      }
    },
  },
};
