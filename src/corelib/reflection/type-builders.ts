// `TypeBuilder` and the builders of its members. Each call adds rows to the module's tables.

import type { EmittedMetadata } from '../../metadata/emitted-metadata.ts';
import { ElementType, FieldFlags, MethodFlags, TypeFlags } from '../../metadata/flags.ts';
import { ClauseFlags, type RawClause, writeBody } from '../../metadata/raw-body.ts';
import {
  ClassLayout,
  Constant,
  CustomAttribute,
  EventDef,
  EventMap,
  FieldDef,
  FieldLayout,
  GenericParam,
  GenericParamConstraint,
  ImplMap,
  InterfaceImpl,
  MethodDef,
  MethodImpl,
  MethodSemantics,
  MethodSpec,
  ModuleRef,
  NestedClass,
  Param,
  Property,
  PropertyMap,
  rowOf,
  StandAloneSig,
  TypeDef,
  tableOf,
} from '../../metadata/tables.ts';
import type { HostFunction } from '../../runtime/implementations.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import { fieldNamed } from '../../types/binding.ts';
import { resolveVirtual } from '../../types/dispatch.ts';
import { ManagedError } from '../../types/errors.ts';
import { offsetOf, sizeOf } from '../../types/layout.ts';
import { typeName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';
import type { MemberTable } from '../members.ts';
import { returnType } from './handles.ts';
import { bytesOf, utf16At } from './marshalling.ts';
import { declaredMethods } from './methods.ts';
import { editors, splitTypeName, tablesOf } from './module-builders.ts';

const HAS_DEFAULT = [
  [FieldDef, FieldFlags.hasDefault],
  [Param, 0x1000],
  [Property, 0x1000],
] as const;

/** A member whose first argument is the module. */
const editing =
  (edit: (tables: EmittedMetadata, vm: Vm, ...args: number[]) => unknown): HostFunction =>
  (vm, module: Assembly, ...args: number[]) =>
    edit(tablesOf(module), vm, ...args);

/** The tokens in an `int[]`, which ends with a zero. */
function* tokensIn(vm: Vm, array: number): Steps<number[]> {
  const bytes = yield* bytesOf(vm, array, array && 4 * vm.memory.lengthOf(array));
  return Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readInt32LE(4 * index)).filter(Boolean);
}

const defineType = editing(function* (tables, vm, name, base, flags, enclosing, interfaces) {
  const token = tables.add(TypeDef, { flags, base, ...splitTypeName(vm.memory.text(name)) });
  if (rowOf(enclosing) !== 0) tables.add(NestedClass, { nested: rowOf(token), enclosing: rowOf(enclosing) });
  for (const each of yield* tokensIn(vm, interfaces))
    tables.findOrAdd(InterfaceImpl, { owner: rowOf(token), interface: each });
  return token;
});

/** The library names the module's own class by a token without a row. */
const typeRow = (token: number): number => rowOf(token) || 1;

const defineMethod = editing(function* (tables, vm, owner, nameString, bytes, size, given) {
  const name = vm.memory.text(nameString);
  const flags = /^\.c?ctor$/.test(name) ? given | MethodFlags.runtimeSpecialName | MethodFlags.specialName : given;
  const token = tables.add(MethodDef, { name, flags, signature: yield* bytesOf(vm, bytes, size) });
  return tables.adopt(TypeDef.methods, typeRow(owner), token);
});

function* readHandlers(vm: Vm, array: number, count: number): Steps<RawClause[]> {
  const type = vm.system.core('System.Reflection.Emit.ExceptionHandler');
  const bytes = yield* bytesOf(vm, array, count * sizeOf(type));
  return Array.from({ length: count }, (_, index) => {
    const field = (name: string): number => bytes.readInt32LE(index * sizeOf(type) + offsetOf(fieldNamed(type, name)));
    return {
      flags: field('m_kind'),
      tryOffset: field('m_tryStartOffset'),
      tryLength: field('m_tryEndOffset') - field('m_tryStartOffset'),
      handlerOffset: field('m_handlerStartOffset'),
      handlerLength: field('m_handlerEndOffset') - field('m_handlerStartOffset'),
      classOrFilter: field(field('m_kind') === ClauseFlags.filter ? 'm_filterOffset' : 'm_exceptionClass'),
    };
  });
}

const setBody = editing(function* (tables, vm, method, zeroes, bytes, size, locals, localsSize, maxStack, ...handlers) {
  if (size === 0) return;
  const signature = yield* bytesOf(vm, locals, localsSize);
  const body = writeBody({
    code: yield* bytesOf(vm, bytes, size),
    clauses: yield* readHandlers(vm, handlers[0], handlers[1]),
    maxStack,
    localsToken: signature[1] > 0 ? tables.findOrAdd(StandAloneSig, { signature }) : 0,
    zeroesLocals: zeroes !== 0,
  });
  tables.write(MethodDef.address, rowOf(method), tables.addData(body));
});

const setConstant = editing(function* (tables, vm, parent, type, address) {
  let value: Buffer = Buffer.alloc(4);
  if (type === ElementType.string) value = Buffer.from(utf16At(vm, address), 'utf16le');
  else if (type !== ElementType.class) value = yield* vm.readBytes(address, sizeOf(vm.system.primitive(type)));
  const [earlier] = tables.rowsWhere(Constant.parent, parent);
  const row = earlier ?? rowOf(tables.add(Constant, { parent }));
  tables.write(Constant.type, row, type);
  tables.write(Constant.value, row, value);
  for (const [table, flag] of HAS_DEFAULT)
    if (table.id === tableOf(parent)) tables.setFlag(table.flags, rowOf(parent), flag);
});

function checkImplemented(type: Type): void {
  if (type.hasFlag(TypeFlags.abstract) || type.isInterface) return;
  const contracts = [...type.interfaces];
  for (let base = type.base; base?.hasFlag(TypeFlags.abstract); base = base.base) contracts.push(base);
  for (const method of contracts.flatMap(declaredMethods).filter((each) => each.hasFlag(MethodFlags.abstract))) {
    try {
      resolveVirtual(type, method);
    } catch (error) {
      if (!(error instanceof ManagedError)) throw error;
      throw new ManagedError(
        'System.TypeLoadException',
        `Method '${method.name}' in type '${typeName(type)}' from assembly '${type.assembly.displayName}' does not have an implementation.`,
      );
    }
  }
}

function finishType(vm: Vm, module: Assembly, token: number, result: number): void {
  vm.services.emittedModules.finishType(module, token);
  if (rowOf(token) === 0) return;
  const type = vm.system.typeOf(module.definitionOf(token));
  checkImplemented(type);
  returnType(vm, result, type);
}

export const TYPE_BUILDER_MEMBERS: MemberTable = {
  'System.Reflection.Emit.RuntimeTypeBuilder': editors({
    'DefineType(QCallModule, String, Int32, TypeAttributes, Int32, Int32[])': defineType,
    'TermCreateClass(QCallModule, Int32, ObjectHandleOnStack)': finishType,
    'SetParentType(QCallModule, Int32, Int32)': editing((tables, _, type, base) =>
      tables.write(TypeDef.base, rowOf(type), base),
    ),
    'AddInterfaceImpl(QCallModule, Int32, Int32)': editing((tables, _, type, token) =>
      tables.findOrAdd(InterfaceImpl, { owner: rowOf(type), interface: token }),
    ),
    'SetClassLayout(QCallModule, Int32, PackingSize, Int32)': editing((tables, _, type, packing, size) =>
      tables.add(ClassLayout, { owner: rowOf(type), packing, size }),
    ),
    'DefineGenericParam(QCallModule, String, Int32, GenericParameterAttributes, Int32, Int32[])': editing(
      function* (tables, vm, name, owner, flags, number, constraints) {
        const token = tables.add(GenericParam, { name: vm.memory.text(name), owner, flags, number });
        for (const constraint of yield* tokensIn(vm, constraints))
          tables.add(GenericParamConstraint, { owner: rowOf(token), constraint });
        return token;
      },
    ),
    'DefineField(QCallModule, Int32, String, Byte[], Int32, FieldAttributes)': editing(
      function* (tables, vm, owner, name, bytes, size, flags) {
        const signature = yield* bytesOf(vm, bytes, size);
        const token = tables.add(FieldDef, { name: vm.memory.text(name), flags, signature });
        return tables.adopt(TypeDef.fields, typeRow(owner), token);
      },
    ),
    'SetFieldLayoutOffset(QCallModule, Int32, Int32)': editing((tables, _, field, offset) =>
      tables.add(FieldLayout, { field: rowOf(field), offset }),
    ),
    'SetConstantValue(QCallModule, Int32, Int32, Void*)': setConstant,
    'DefineMethod(QCallModule, Int32, String, Byte[], Int32, MethodAttributes)': defineMethod,
    'SetMethodIL(QCallModule, Int32, Boolean, Byte[], Int32, Byte[], Int32, Int32, ExceptionHandler[], Int32, Int32[], Int32)':
      setBody,
    'SetMethodImpl(QCallModule, Int32, MethodImplAttributes)': editing((tables, _, method, flags) =>
      tables.write(MethodDef.implementationFlags, rowOf(method), flags),
    ),
    'SetParamInfo(QCallModule, Int32, Int32, ParameterAttributes, String)': editing(
      (tables, vm, method, sequence, flags, name) => {
        const token = tables.add(Param, { sequence, flags, name: name === 0 ? '' : vm.memory.text(name) });
        return tables.adopt(MethodDef.parameters, rowOf(method), token);
      },
    ),
    'SetPInvokeData(QCallModule, String, String, Int32, Int32)': editing((tables, vm, file, name, member, flags) => {
      const library = rowOf(tables.findOrAdd(ModuleRef, { name: vm.memory.text(file) }));
      tables.add(ImplMap, { member, flags, library, name: vm.memory.text(name) });
    }),
    'DefineMethodImpl(QCallModule, Int32, Int32, Int32)': editing((tables, _, type, body, declaration) =>
      tables.add(MethodImpl, { owner: rowOf(type), body, declaration }),
    ),
    'DefineMethodSpec(QCallModule, Int32, Byte[], Int32)': editing(function* (tables, vm, method, bytes, size) {
      return tables.findOrAdd(MethodSpec, { method, instantiation: yield* bytesOf(vm, bytes, size) });
    }),
    'GetTokenFromSig(QCallModule, Byte[], Int32)': editing(function* (tables, vm, bytes, size) {
      return tables.findOrAdd(StandAloneSig, { signature: yield* bytesOf(vm, bytes, size) });
    }),
    'DefineProperty(QCallModule, Int32, String, PropertyAttributes, Byte[], Int32)': editing(
      function* (tables, vm, owner, name, flags, bytes, size) {
        const signature = yield* bytesOf(vm, bytes, size);
        const map = rowOf(tables.findOrAdd(PropertyMap, { owner: rowOf(owner) }));
        const token = tables.add(Property, { name: vm.memory.text(name), flags, signature });
        return tables.adopt(PropertyMap.properties, map, token);
      },
    ),
    'DefineEvent(QCallModule, Int32, String, EventAttributes, Int32)': editing(
      (tables, vm, owner, name, flags, type) => {
        const map = rowOf(tables.findOrAdd(EventMap, { owner: rowOf(owner) }));
        return tables.adopt(EventMap.events, map, tables.add(EventDef, { name: vm.memory.text(name), flags, type }));
      },
    ),
    'DefineMethodSemantics(QCallModule, Int32, MethodSemanticsAttributes, Int32)': editing(
      (tables, _, association, semantics, method) =>
        tables.add(MethodSemantics, { association, semantics, method: rowOf(method) }),
    ),
    'DefineCustomAttribute(QCallModule, Int32, Int32, ReadOnlySpan`1, Int32)': editing(
      function* (tables, vm, parent, method, address, size) {
        tables.add(CustomAttribute, { parent, method, value: yield* vm.readBytes(address, size) });
      },
    ),
  }),
};
