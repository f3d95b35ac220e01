import { lengthOf, toNativeInt } from '../ir/address.ts';
import { il } from '../ir/assembler.ts';
import { code } from '../runtime/implementations.ts';
import type { Vm } from '../runtime/vm.ts';
import { ManagedError } from '../types/errors.ts';
import { defaultConstructor } from '../types/lookup.ts';
import type { Type } from '../types/type.ts';
import { singleton } from './comparers.ts';
import { computed, type MemberTable, perType } from './members.ts';

const length = computed(([array]) => lengthOf(array));
const longLength = computed(([array]) => toNativeInt(lengthOf(array)));

function create(vm: Vm, element: Type, rank: number, lengths: number, lowerBounds: number): number {
  if (element.isVoid || element.isByRefLike || element.isOpen || element.kind === 'byRef') {
    throw new ManagedError('System.NotSupportedException', 'Type is not supported.');
  }
  const at = (list: number, index: number): number => (list === 0 ? 0 : vm.memory.read('i32', list + 4 * index));
  const dimensions = Array.from({ length: rank }, (_, index) => ({
    length: at(lengths, index),
    lowerBound: at(lowerBounds, index),
  }));
  return vm.allocating(() => vm.objects.array(element, dimensions));
}

const newArray = code(({ methodArguments: [element] }) => il`ldarg 0  newarr ${element}  ret`);

export const ARRAY_MEMBERS: MemberTable = {
  'System.Array': {
    // The length of a stub is right, so these need not fetch the array.
    'get_Length()': length,
    'get_LongLength()': longLength,
    'get_NativeLength()': longLength,
    'Empty()': singleton((element) => element.system.vector(element)),
    'InternalCreate(RuntimeType, Int32, Int32*, Int32*)': create,
    'InternalCreateFromArrayType(RuntimeType, Int32, Int32*, Int32*)': (
      vm,
      array: Type,
      rank: number,
      lengths: number,
      lowerBounds: number,
    ) => create(vm, array.element, rank, lengths, lowerBounds),
    'GetCorElementTypeOfElementType()': perType('object', 'element code', ({ element }) => element.underlying.code),
  },
  'System.Array+ArrayInitializeCache': {
    'GetElementConstructorEntrypoint(QCallTypeHandle)': (vm, array: Type) => {
      const method = defaultConstructor(array.element);
      return method ? vm.compiler.table.slotOf(method) : 0;
    },
  },
  'System.GC': { 'AllocateUninitializedArray(Int32, Boolean)': newArray, 'AllocateArray(Int32, Boolean)': newArray },
};
