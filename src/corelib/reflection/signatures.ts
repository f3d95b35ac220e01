// `Signature`: the parameter types and custom modifiers of methods, fields and properties.

import type { BlobReader } from '../../metadata/blob-reader.ts';
import { CallingConvention, ElementType } from '../../metadata/flags.ts';
import { readModifiers, seekParameter, seekPart } from '../../metadata/signature-walk.ts';
import { FieldDef } from '../../metadata/tables.ts';
import type { Vm } from '../../runtime/vm.ts';
import { sameSignature } from '../../types/binding.ts';
import type { Field, Method, Signature } from '../../types/members.ts';
import { readMethodSignature, readType, scopeOfType, typeOfToken } from '../../types/signatures.ts';
import type { Type } from '../../types/type.ts';
import type { MemberTable } from '../members.ts';
import { typeArray, typeOfObject } from './handles.ts';
import { blobAt, pinBytes } from './marshalling.ts';

const ManagedConvention = { standard: 1, hasThis: 0x20 } as const;

const ofField = (returnType: Type): Signature => ({ hasThis: false, returnType, parameters: [] });

function parse(blob: BlobReader, declaring: Type): Signature {
  if (blob.peek() !== CallingConvention.field) return readMethodSignature(scopeOfType(declaring), blob);
  blob.skip(1);
  return ofField(readType(scopeOfType(declaring), blob));
}

function initialize(vm: Vm, handle: number, address: number, size: number, field?: Field, method?: Method): void {
  const { objects } = vm;
  const object = vm.memory.pointer(handle);
  const blob = field
    ? field.definition.metadata.blob(FieldDef.signature, field.definition.row)
    : method?.definition?.signatureBlob;
  const signature = field
    ? ofField(field.type)
    : (method?.signature ?? parse(blobAt(vm, address, size), typeOfObject(vm, objects.get(object, '_declaringType'))));
  objects.set(object, '_csig', blob?.remaining ?? size);
  objects.set(object, '_sig', blob ? pinBytes(vm, blob.rest()) : address);
  objects.set(object, '_pMethod', method ? vm.methodIds.numberOf(method) : 0);
  objects.set(object, '_returnTypeORfieldType', vm.constants.runtimeType(signature.returnType));
  objects.set(object, '_arguments', typeArray(vm, signature.parameters, 'System.RuntimeType'));
  objects.set(
    object,
    '_managedCallingConventionAndArgIteratorFlags',
    ManagedConvention.standard | (signature.hasThis ? ManagedConvention.hasThis : 0),
  );
}

function seek(vm: Vm, address: number, size: number, offset: number): BlobReader {
  const blob = blobAt(vm, address, size);
  blob.skip(offset);
  return blob;
}

function customModifiers(vm: Vm, handle: number, offset: number, isRequired: number, result: number): void {
  const field = (name: string): number => vm.objects.get(vm.memory.pointer(handle), name);
  const scope = scopeOfType(typeOfObject(vm, field('_declaringType')));
  const modifiers = offset < 0 ? [] : readModifiers(seek(vm, field('_sig'), field('_csig'), offset));
  const types = modifiers
    .filter((modifier) => modifier.isRequired === Boolean(isRequired))
    .map(({ token }) => typeOfToken(scope, token));
  // .NET gives them last first.
  vm.memory.setPointer(result, typeArray(vm, types.reverse()));
}

export const SIGNATURE_MEMBERS: MemberTable = {
  'System.Signature': {
    'Init(ObjectHandleOnStack, Void*, Int32, RuntimeFieldHandleInternal, RuntimeMethodHandleInternal)': initialize,
    'AreEqual(Void*, Int32, QCallTypeHandle, Void*, Int32, QCallTypeHandle)': (
      vm,
      left: number,
      leftSize: number,
      leftType: Type,
      right: number,
      rightSize: number,
      rightType: Type,
    ) => sameSignature(parse(blobAt(vm, left, leftSize), leftType), parse(blobAt(vm, right, rightSize), rightType)),
    'GetCustomModifiersAtOffset(ObjectHandleOnStack, Int32, BOOL, ObjectHandleOnStack)': customModifiers,
    'GetParameterOffsetInternal(Void*, Int32, Int32)': (vm, address: number, size: number, index: number) => {
      // An array's methods have no blob.
      if (size === 0) return 0;
      const blob = blobAt(vm, address, size);
      seekParameter(blob, index);
      return blob.position;
    },
    'GetTypeParameterOffsetInternal(Void*, Int32, Int32, Int32)': (
      vm,
      address: number,
      size: number,
      offset: number,
      index: number,
    ) => {
      const blob = seek(vm, address, size, offset);
      return seekPart(blob, index) ? blob.position : -1;
    },
    'GetCallingConventionFromFunctionPointerAtOffsetInternal(Void*, Int32, Int32)': (
      vm,
      address: number,
      size: number,
      offset: number,
    ) => {
      const blob = seek(vm, address, size, offset);
      readModifiers(blob);
      return blob.u8() === ElementType.functionPointer ? blob.u8() & CallingConvention.kind : 0;
    },
  },
};
