// `RuntimeHelpers`, and the casts and method table queries under it.

import { advance, lengthOf, methodTableOf, toNativeInt } from '../ir/address.ts';
import { constantValue, int32, linked, load, operate } from '../ir/expressions.ts';
import { DECLINED } from '../ir/import/environment.ts';
import { NON_NULL, PRIVATE, scalar, type Value } from '../ir/import/values.ts';
import { MethodTable } from '../ir/memory-map.ts';
import { ElementType } from '../metadata/flags.ts';
import { badCast } from '../runtime/helpers.ts';
import { identityHash } from '../runtime/identity-hashes.ts';
import { expand } from '../runtime/implementations.ts';
import type { Vm } from '../runtime/vm.ts';
import { canCast } from '../types/casting.ts';
import { canCastOpen } from '../types/constraints.ts';
import { referencesIn, sizeOf } from '../types/layout.ts';
import type { Field } from '../types/members.ts';
import { elementsOffset, Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import { computed, type MemberTable, NOTHING } from './members.ts';

/** How much of its stack a thread must have left to be told that it has enough. */
const SUFFICIENT_STACK = 32 << 10;

function fieldOfHandle(handle: Value): Field | undefined {
  const [part] = handle.kind === 'leaves' ? handle.parts : [];
  return part?.kind === 'link' && part.link.to === 'fieldInfo' ? part.link.subject : undefined;
}

const initializeArray = expand((builder, [array, handle]) => {
  const field = fieldOfHandle(handle);
  const { expression, facts } = builder.scalarOf(array);
  if (!field || !facts.type?.isArray || referencesIn(facts.type.element).length > 0) return DECLINED;
  const size = builder.capture(operate('i32.mul', lengthOf(expression), int32(sizeOf(facts.type.element))));
  builder.check('System.IndexOutOfRangeException', operate('i32.gt_u', size, int32(sizeOf(field.type))));
  builder.emit({
    kind: 'copy',
    destination: advance(expression, elementsOffset(facts.type)),
    source: linked('ref', { to: 'fieldData', subject: field }),
    size,
  });
  return undefined;
});

const createSpan = expand((_, [handle], { methodArguments: [element], signature }) => {
  const field = fieldOfHandle(handle);
  if (!field) return DECLINED;
  return {
    kind: 'leaves',
    type: signature.returnType,
    parts: [linked('ref', { to: 'fieldData', subject: field }), int32(sizeOf(field.type) / sizeOf(element))],
  };
});

function isBitwiseEquatable(type: Type): boolean {
  const { underlying } = type;
  return (
    type.is('System.Text.Rune') ||
    (underlying.isPrimitive && underlying.code !== ElementType.r4 && underlying.code !== ElementType.r8)
  );
}

const typeAt = (vm: Vm, handle: number): Type => vm.tables.typeOfHandle(handle);

function isInstance(vm: Vm, handle: number, object: number): boolean {
  const target = typeAt(vm, handle);
  return object === 0 || canCast(vm.tables.typeOf(object), target.isNullable ? target.typeArguments[0] : target);
}

const allocate = (vm: Vm, type: Type): number => vm.allocating(() => vm.objects.create(type));

export const RUNTIME_HELPER_MEMBERS: MemberTable = {
  'System.Runtime.CompilerServices.RuntimeHelpers': {
    'InitializeArray(Array, RuntimeFieldHandle)': initializeArray,
    'CreateSpan(RuntimeFieldHandle)': createSpan,
    'GetMethodTable(Object)': expand((builder, [object]) =>
      scalar(toNativeInt(methodTableOf(builder.accessObject(builder.scalarOf(object)))), PRIVATE),
    ),
    'GetRawData(Object)': expand((builder, [object]) =>
      scalar(advance(builder.accessObject(builder.scalarOf(object)), Header.size), NON_NULL),
    ),
    'IsReferenceOrContainsReferences()': computed((_, { methodArguments: [type] }) =>
      int32(Number(referencesIn(type).length > 0)),
    ),
    'IsBitwiseEquatable()': computed((_, { methodArguments: [type] }) => int32(Number(isBitwiseEquatable(type)))),
    'IsKnownConstant(*)': computed(([value]) =>
      int32(Number(constantValue(value) !== undefined && value.type !== 'ref')),
    ),
    'EnumEquals(T, T)': computed(([left, right]) => operate(`${left.type}.eq`, left, right)),
    'EnumCompareTo(T, T)': computed(([left, right], { methodArguments: [{ underlying }] }) => {
      const sign = underlying.code === ElementType.u4 || underlying.code === ElementType.u8 ? 'u' : 's';
      if (sizeOf(underlying) < 4) return operate('i32.sub', left, right);
      return operate(
        'i32.sub',
        operate(`${left.type}.gt_${sign}`, left, right),
        operate(`${left.type}.lt_${sign}`, left, right),
      );
    }),
    'GetHashCode(Object)': identityHash,
    'TryGetHashCode(Object)': identityHash,
    'ContentEquals(Object, Object)': function* (vm, left: number, right: number) {
      const size = sizeOf(vm.tables.typeOf(left));
      return (yield* vm.readBytes(left + Header.size, size)).equals(yield* vm.readBytes(right + Header.size, size));
    },
    'TryEnsureSufficientExecutionStack()': ({ scheduler: { current } }) =>
      current.stackPointer - current.stackLimit > SUFFICIENT_STACK,
    'RunClassConstructor(QCallTypeHandle)': (vm, type: Type) =>
      type.isOpen ? undefined : vm.classConstructors.initialize(type),
    'AllocateUninitializedClone(ObjectHandleOnStack)': (vm, handle: number) => {
      const { memory, objects } = vm;
      const original = memory.pointer(handle);
      const type = vm.tables.typeOf(original);
      const hasLength = type.isArray || type === vm.system.string;
      memory.setPointer(
        handle,
        vm.allocating(() => (hasLength ? objects.vector(type, memory.lengthOf(original)) : objects.create(type))),
      );
    },
    'SizeOf(QCallTypeHandle)': (_, type: Type) => (type.isOpen || type.isVoid ? -1 : sizeOf(type)),
    'AllocateTypeAssociatedMemory(QCallTypeHandle, UInt32)': (vm, _: Type, size: number) => vm.native.permanent(size),
    'PrepareDelegate(Delegate)': NOTHING,
  },
  'System.Runtime.CompilerServices.MethodTable': {
    'get_MultiDimensionalArrayRank()': computed(([table]) => load('i32', table, MethodTable.rank, true)),
    'GetNumInstanceFieldBytes()': (vm, table: number) => sizeOf(typeAt(vm, table)),
    'GetPrimitiveCorElementType()': (vm, table: number) => typeAt(vm, table).underlying.code,
    'InstantiationArg0()': (vm, table: number) => typeAt(vm, table).typeArguments[0],
  },
  'System.Runtime.CompilerServices.TypeHandle': {
    'GetCorElementType(Void*)': (vm, handle: number) => {
      const { code } = typeAt(vm, handle);
      return code === ElementType.string || code === ElementType.object ? ElementType.class : code;
    },
    // 1 is yes, and 2 is that the cache cannot say. The library's cache is never filled here.
    'TryCanCastTo(TypeHandle, TypeHandle)': expand((builder, handles, { owner }) => {
      const [source, target] = handles.map((handle) => builder.partsOf(handle, owner)[0]);
      return scalar(operate('i32.sub', int32(2), operate('i64.eq', source, target)));
    }),
    'CanCastTo_NoCacheLookup(Void*, Void*)': (vm, source: number, target: number) =>
      canCastOpen(typeAt(vm, source), typeAt(vm, target)),
  },
  'System.Runtime.CompilerServices.CastHelpers': {
    'IsInstanceOfAny(Void*, Object)': (vm, handle: number, object: number) =>
      isInstance(vm, handle, object) ? object : 0,
    'ChkCastAny(Void*, Object)': (vm, handle: number, object: number) => {
      if (isInstance(vm, handle, object)) return object;
      throw badCast(vm.tables.typeOf(object), typeAt(vm, handle));
    },
    'ThrowInvalidCastExceptionInternal(Void*, Void*)': (vm, source: number, target: number) => {
      throw badCast(typeAt(vm, source), typeAt(vm, target));
    },
  },
  'System.RuntimeTypeHandle': {
    'InternalAlloc(MethodTable*)': allocate,
    'InternalAllocNoChecks(MethodTable*)': allocate,
    'GetRuntimeTypeFromHandleSlow(IntPtr)': typeAt,
  },
};
