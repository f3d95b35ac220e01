import { FieldFlags } from '../../metadata/flags.ts';
import { Constant } from '../../metadata/tables.ts';
import { generic } from '../../runtime/implementations.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { sizeOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import { ArrayLayout } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import type { MemberTable } from '../members.ts';

/** `infoType` is `EnumInfo<TStorage>`. Its constructor sorts the values. */
function* describeEnum(vm: Vm, infoType: Type, { definition }: Type): Steps<number> {
  const { objects, system } = vm;
  const [storage] = infoType.typeArguments;
  const members = definition?.fields.filter((field) => field.flags & FieldFlags.literal) ?? [];
  const values = objects.vector(system.vector(storage), members.length);
  for (const [index, { metadata, token }] of members.entries()) {
    const blob = metadata.blob(Constant.value, metadata.rowsWhere(Constant.parent, token)[0]);
    vm.memory.bytes.set(blob.take(sizeOf(storage)), values + ArrayLayout.elements + index * sizeOf(storage));
  }
  const info = objects.create(infoType);
  const isFlags = definition?.attribute('System.FlagsAttribute') !== undefined;
  yield* call(
    methodNamed(infoType, '.ctor'),
    info,
    Number(isFlags),
    values,
    objects.strings(members.map(({ name }) => name)),
  );
  return info;
}

export const ENUM_MEMBERS: MemberTable = {
  'System.Enum+EnumInfo`1': {
    'Create(RuntimeType, Boolean)': generic(
      ({ owner }) =>
        (vm, type: Type) =>
          describeEnum(vm, owner, type),
    ),
  },
};
