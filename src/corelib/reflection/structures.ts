// `Marshal.SizeOf`, `OffsetOf`, and the copying of structs to and from native memory.

import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import { sizeOf } from '../../types/layout.ts';
import { hasNativeLayout, type NativeField, type NativeForm, nativeFormOf } from '../../types/native-layout.ts';
import { Form, Header } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import { destroy, fromNative, toNative } from '../interop/conversions.ts';
import type { MemberTable } from '../members.ts';
import { typeOfObject } from './handles.ts';

const fieldsOf = (form: NativeForm): readonly NativeField[] => (form.kind === 'struct' ? form.fields : []);

const refusal = (message: string, parameter: string): ManagedError =>
  new ManagedError('System.ArgumentException', `${message} (Parameter '${parameter}')`);

function requirePresent(value: number, parameter: string): void {
  if (value === 0)
    throw new ManagedError('System.ArgumentNullException', `Value cannot be null. (Parameter '${parameter}')`);
}

function formOfStructure(type: Type, parameter: string): NativeForm {
  if (hasNativeLayout(type)) return nativeFormOf(type);
  throw refusal('The specified structure must be blittable or have layout information.', parameter);
}

/** Where the offsets of an object's fields count from. */
const dataOf = (type: Type, object: number): number => (type.isValueType ? object + Header.size : object);

function* structureToPointer(vm: Vm, object: number, pointer: number, deletesOld: number): Steps {
  requirePresent(pointer, 'ptr');
  requirePresent(object, 'structure');
  const type = vm.tables.typeOf(object);
  if (type.typeArguments.length > 0)
    throw refusal('The specified object must not be an instance of a generic type.', 'structure');
  const form = formOfStructure(type, 'structure');
  if (deletesOld) yield* destroy(vm, form, yield* vm.readBytes(pointer, form.size));
  const native = Buffer.alloc(form.size);
  yield* vm.openObject(object, Form.unreadable);
  yield* toNative(vm, form, dataOf(type, object), native);
  yield* vm.writeBytes(pointer, native);
}

function* pointerToStructure(vm: Vm, pointer: number, object: number, allowsBoxes: number): Steps {
  const type = vm.tables.typeOf(object);
  if (type.isValueType && !allowsBoxes) throw refusal('The structure must not be a value class.', 'structure');
  const form = formOfStructure(type, 'structure');
  const native = yield* vm.readBytes(pointer, form.size);
  yield* vm.openObject(object, Form.unwritable);
  yield* fromNative(vm, form, type, dataOf(type, object), native);
}

export const STRUCTURE_MEMBERS: MemberTable = {
  'System.Runtime.InteropServices.Marshal': {
    'SizeOfHelper(RuntimeType, Boolean)': (_, type: Type) =>
      type.kind === 'pointer' ? sizeOf(type) : nativeFormOf(type).size,
    'OffsetOf(IntPtr)': (vm, handle: number) => {
      const wanted = vm.fieldIds.at(handle);
      return fieldsOf(nativeFormOf(wanted.owner)).find(({ field }) => field === wanted)?.offset;
    },
    'StructureToPtr(Object, IntPtr, Boolean)': structureToPointer,
    'PtrToStructureHelper(IntPtr, Object, Boolean)': pointerToStructure,
    'DestroyStructure(IntPtr, Type)': function* (vm, pointer: number, type: number) {
      requirePresent(pointer, 'ptr');
      requirePresent(type, 'structuretype');
      const form = formOfStructure(typeOfObject(vm, type), 'structuretype');
      yield* destroy(vm, form, yield* vm.readBytes(pointer, form.size));
    },
  },
};
