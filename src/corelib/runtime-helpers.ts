// `RuntimeHelpers`, and the casts and method table queries under it.

import { advance, lengthOf, methodTableOf, toInt32, toNativeInt, typeHandle } from '../ir/address.ts';
import { il } from '../ir/assembler.ts';
import { constantValue, int32, linked, load, loadIn, NULL, operate, select } from '../ir/expressions.ts';
import { helperMethod } from '../ir/helpers.ts';
import { DECLINED } from '../ir/import/environment.ts';
import { lookUp, lookUpIn } from '../ir/import/lookups.ts';
import { NON_NULL, PRIVATE, scalar, type Value } from '../ir/import/values.ts';
import { Global, MethodTable } from '../ir/memory-map.ts';
import { ElementType } from '../metadata/flags.ts';
import { allocateByHandle } from '../runtime/allocation.ts';
import { badCast } from '../runtime/helpers.ts';
import { identityHash } from '../runtime/identity-hashes.ts';
import { code, expand, partly } from '../runtime/implementations.ts';
import { TypeFact } from '../runtime/type-facts.ts';
import type { Vm } from '../runtime/vm.ts';
import { fieldNamed } from '../types/binding.ts';
import { canCastOpen } from '../types/constraints.ts';
import { referencesIn, sizeOf } from '../types/layout.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Field } from '../types/members.ts';
import { elementsOffset, Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import { computed, type MemberTable, NOTHING, perType } from './members.ts';

const RUNTIME_HELPERS = 'System.Runtime.CompilerServices.RuntimeHelpers';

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

const CAST_SELECTOR = new TypeFact('cast selector', (type, { tables }) => tables.selectors.numberOf(type));

/** Whether the cache of casts has the right answer for the type itself, and not only for an object's. */
const IS_PLAIN = new TypeFact('is plain', (type) => (type.isReference || type.isValueType) && !type.isNullable);

const isInstanceOfAny = expand((builder, [handle, value]) => {
  const object = builder.atom(builder.expressionOf(value));
  const isCastable = lookUp(builder, object, CAST_SELECTOR.ask(builder, builder.expressionOf(handle)));
  return scalar(select(isCastable, object, NULL));
});

/** 0 is no, 1 is yes, and 2 is that the cache cannot say. */
const tryCanCastTo = expand((builder, handles, { owner }) => {
  const [source, target] = handles.map((handle) => builder.atom(toInt32(builder.partsOf(handle, owner)[0])));
  const arePlain = builder.capture(operate('i32.and', IS_PLAIN.ask(builder, source), IS_PLAIN.ask(builder, target)));
  const asked = builder.capture(select(arePlain, source, typeHandle(builder.system.object)));
  const answer = lookUpIn(builder, asked, CAST_SELECTOR.ask(builder, target));
  return scalar(select(arePlain, answer, operate('i32.sub', int32(2), operate('i32.eq', source, target))));
});

const HAS_LENGTH = new TypeFact('has length', (type) => type.isArray || type === type.system.string);

const allocateClone = partly(
  ({ owner: { system }, signature }, inHost) => {
    const place = ['ldarg 0  ldfld', fieldNamed(signature.parameters[0], '_ptr')];
    const table = [...place, 'ldind.ref  call', methodNamed(system.core(RUNTIME_HELPERS), 'GetMethodTable')];
    return il`
      ${table}  call ${HAS_LENGTH.method(system)}  brtrue vector
      ${place}  ${table}  call ${methodNamed(system.core('System.RuntimeTypeHandle'), 'InternalAllocNoChecks(MethodTable*)')}  stind.ref  ret
      vector: ldarg 0  call ${inHost}  ret`;
  },
  (vm, handle: number) => {
    const { memory, objects, tables } = vm;
    const original = memory.pointer(handle);
    memory.setPointer(
      handle,
      vm.allocating(() => objects.vector(tables.typeOf(original), memory.lengthOf(original))),
    );
  },
);

export const RUNTIME_HELPER_MEMBERS: MemberTable = {
  [RUNTIME_HELPERS]: {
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
    'TryEnsureSufficientExecutionStack()': computed((_, __, { code }) => {
      const limit = loadIn('runtime', 'i32', int32(Global.trueStackLimit));
      return operate('i32.gt_s', operate('i32.sub', toInt32(code.addSlot(4, true)), limit), int32(SUFFICIENT_STACK));
    }),
    'RunClassConstructor(QCallTypeHandle)': (vm, type: Type) =>
      type.isOpen ? undefined : vm.classConstructors.initialize(type),
    'AllocateUninitializedClone(ObjectHandleOnStack)': allocateClone,
    'SizeOf(QCallTypeHandle)': (_, type: Type) => (type.isOpen || type.isVoid ? -1 : sizeOf(type)),
    'AllocateTypeAssociatedMemory(QCallTypeHandle, UInt32)': (vm, _: Type, size: number) => vm.native.permanent(size),
    'PrepareDelegate(Delegate)': NOTHING,
  },
  'System.Runtime.CompilerServices.MethodTable': {
    'get_MultiDimensionalArrayRank()': computed(([table]) => load('i32', table, MethodTable.rank, true)),
    'GetNumInstanceFieldBytes()': perType('handle', 'size', sizeOf),
    'GetPrimitiveCorElementType()': perType('handle', 'underlying code', (type) => type.underlying.code),
    'InstantiationArg0()': (vm, table: number) => typeAt(vm, table).typeArguments[0],
  },
  'System.Runtime.CompilerServices.TypeHandle': {
    'GetCorElementType(Void*)': perType('handle', 'code', ({ code }) =>
      code === ElementType.string || code === ElementType.object ? ElementType.class : code,
    ),
    'TryCanCastTo(TypeHandle, TypeHandle)': tryCanCastTo,
    'CanCastTo_NoCacheLookup(Void*, Void*)': (vm, source: number, target: number) =>
      canCastOpen(typeAt(vm, source), typeAt(vm, target)),
  },
  'System.Runtime.CompilerServices.CastHelpers': {
    'IsInstanceOfAny(Void*, Object)': isInstanceOfAny,
    'ChkCastAny(Void*, Object)': code(
      ({ owner }) => il`
        ldarg 1  brfalse done  ldarg 0  ldarg 1  call ${methodNamed(owner, 'IsInstanceOfAny')}  brtrue done
        ldarg 1  ldarg 0  conv.i4  call ${helperMethod(owner.system, 'badCast')}
        done: ldarg 1  ret`,
    ),
    'ThrowInvalidCastExceptionInternal(Void*, Void*)': (vm, source: number, target: number) => {
      throw badCast(typeAt(vm, source), typeAt(vm, target));
    },
  },
  'System.RuntimeTypeHandle': {
    'InternalAlloc(MethodTable*)': allocateByHandle,
    'InternalAllocNoChecks(MethodTable*)': allocateByHandle,
    'GetRuntimeTypeFromHandleSlow(IntPtr)': typeAt,
  },
};
