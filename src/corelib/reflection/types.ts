// The names and structure of types.

import { createHash } from 'node:crypto';
import { TypeFlags } from '../../metadata/flags.ts';
import { HandleKind } from '../../runtime/handles.ts';
import type { Vm } from '../../runtime/vm.ts';
import { constraintsOf, satisfiesConstraints } from '../../types/constraints.ts';
import { MethodDefinition, type TypeDefinition } from '../../types/definitions.ts';
import { ManagedError } from '../../types/errors.ts';
import type { Method } from '../../types/members.ts';
import { fullTypeName, qualifiedTypeName, shortTypeName, typeName } from '../../types/names.ts';
import { scopeOfType } from '../../types/signatures.ts';
import type { Type } from '../../types/type.ts';
import { type MemberTable, NOTHING, perType } from '../members.ts';
import { assemblyObject, methodStub, moduleObject, returnType, typeArray, typesAt } from './handles.ts';
import { pinUtf8 } from './marshalling.ts';

const NameFormat = { namespace: 1, fullInstantiation: 2, assembly: 4 } as const;
const NO_TYPE_TOKEN = 0x0200_0000;
const MAX_RANK = 32;

const rootOf = (type: Type): Type => (type.hasElement ? rootOf(type.element) : type);

function nameOf(type: Type, format: number): string {
  if (format & NameFormat.assembly) return qualifiedTypeName(type);
  if (format & NameFormat.fullInstantiation) return fullTypeName(type);
  if (format & NameFormat.namespace) return typeName(type);
  return rootOf(type).signature ? shortTypeName(type).replace(/.*\)/, '') : shortTypeName(type);
}

/** Whether other assemblies can see it. */
export const isExported = ({ flags, enclosing }: TypeDefinition): boolean =>
  (flags & TypeFlags.visibility) === (enclosing ? TypeFlags.nestedPublic : TypeFlags.public) &&
  (!enclosing || isExported(enclosing));

function isVisible(type: Type): boolean {
  const { definition, typeArguments } = rootOf(type);
  return (!definition || isExported(definition)) && typeArguments.every(isVisible);
}

function instantiate(vm: Vm, { definition }: Type, handles: number, count: number, handle: number): void {
  if (!definition) throw new ManagedError('System.ArgumentException');
  const type = vm.system.instantiate(definition, typesAt(vm, handles, count));
  const broken = definition.genericParameters.find(
    (parameter) => !satisfiesConstraints(parameter, type.typeArguments[parameter.index], scopeOfType(type)),
  );
  if (broken) {
    throw new ManagedError(
      'System.TypeLoadException',
      `GenericArguments[${broken.index}], '${typeName(type.typeArguments[broken.index])}', on '${typeName(vm.system.typeOf(definition))}' violates the constraint of type parameter '${broken.name}'.`,
    );
  }
  returnType(vm, handle, type);
}

/** Answers for one argument, after an instantiation has failed. A constraint that names another parameter fails. */
function satisfies(_: Vm, { parameter }: Type, context: Type, method: Method | undefined, argument: Type): boolean {
  if (!parameter) return false;
  const scope = method ?? scopeOfType(context);
  const replaced = (types: readonly Type[]): Type[] =>
    types.map((type) => (type.parameter === parameter ? argument : type));
  const partial = {
    assembly: scope.assembly,
    typeArguments: replaced(scope.typeArguments),
    methodArguments: replaced(scope.methodArguments),
  };
  return (
    satisfiesConstraints(parameter, argument, partial) &&
    !constraintsOf(parameter, partial).some(({ isOpen }) => isOpen)
  );
}

/** Makes an array, pointer or `ref` type, unless no such type can be. */
function derive(vm: Vm, handle: number, type: Type): void {
  const { element } = type;
  const isBadArray = type.isArray && (element.isVoid || element.isByRefLike || type.rank > MAX_RANK);
  if (element.kind === 'byRef' || isBadArray) {
    throw new ManagedError(
      'System.TypeLoadException',
      `Could not create the type '${typeName(type)}' from assembly '${type.assembly.displayName}'.`,
    );
  }
  returnType(vm, handle, type);
}

/** The bytes of the `Guid` that its attribute gives, or else of one made from its name. */
function guidOf(type: Type): Buffer {
  const text = type.definition?.attribute('System.Runtime.InteropServices.GuidAttribute')?.serializedString();
  if (!text) return createHash('md5').update(qualifiedTypeName(type)).digest();
  const bytes = Buffer.from(text.replace(/[^\da-f]/gi, '').padEnd(32, '0'), 'hex');
  bytes.subarray(0, 4).swap32();
  bytes.subarray(4, 8).swap16();
  return bytes.subarray(0, 16);
}

export const TYPE_MEMBERS: MemberTable = {
  'System.RuntimeTypeHandle': {
    'ConstructName(QCallTypeHandle, TypeNameFormatFlags, StringHandleOnStack)': (
      vm,
      type: Type,
      format: number,
      handle: number,
    ) => vm.memory.setPointer(handle, vm.objects.string(nameOf(type, format))),
    'GetAssembly(RuntimeType)': (vm, type: Type) => assemblyObject(vm, type.assembly),
    'GetModule(RuntimeType)': (vm, type: Type) => moduleObject(vm, type.assembly),
    'GetAttributes(RuntimeType)': perType(
      'runtimeType',
      'attributes',
      ({ definition, isArray }) =>
        definition?.flags ?? TypeFlags.public | (isArray ? TypeFlags.sealed | TypeFlags.serializable : 0),
    ),
    'GetToken(RuntimeType)': (_, type: Type) => (type.definition ?? type.parameter)?.token ?? NO_TYPE_TOKEN,
    'GetElementTypeHandle(IntPtr)': perType(
      'handle',
      'element',
      (type, { tables }) => type.hasElement && tables.handleOf(type.element),
    ),
    'GetArrayRank(RuntimeType)': perType('runtimeType', 'rank', ({ rank }) => rank),
    'GetDeclaringType(RuntimeType)': ({ system }, { definition, parameter }: Type) => {
      const owner = parameter && ('fields' in parameter.owner ? parameter.owner : parameter.owner.owner);
      const declaring = owner ?? definition?.enclosing;
      return declaring && system.typeOf(declaring);
    },
    'GetInterfaces(RuntimeType)': (vm, type: Type) =>
      // The library adds a vector's generic interfaces by itself.
      typeArray(vm, (type.isArray ? (type.base as Type) : type).interfaces),
    'GetInstantiation(QCallTypeHandle, ObjectHandleOnStack, BOOL)': (
      vm,
      type: Type,
      handle: number,
      asRuntimeTypes: number,
    ) =>
      vm.memory.setPointer(
        handle,
        type.typeArguments.length === 0
          ? 0
          : typeArray(vm, type.typeArguments, asRuntimeTypes ? 'System.RuntimeType' : 'System.Type'),
      ),
    'GetGenericTypeDefinition(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) =>
      returnType(vm, handle, vm.system.typeOf(type.definition as TypeDefinition)),
    'Instantiate(QCallTypeHandle, IntPtr*, Int32, ObjectHandleOnStack)': instantiate,
    'MakeSZArray(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) =>
      derive(vm, handle, vm.system.vector(type)),
    'MakeArray(QCallTypeHandle, Int32, ObjectHandleOnStack)': (vm, type: Type, rank: number, handle: number) =>
      derive(vm, handle, vm.system.array(type, rank)),
    'MakeByRef(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) =>
      derive(vm, handle, vm.system.byRef(type)),
    'MakePointer(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) =>
      derive(vm, handle, vm.system.pointer(type)),
    'IsGenericVariable(RuntimeType)': perType('runtimeType', 'is parameter', ({ kind }) => kind === 'parameter'),
    'GetGenericVariableIndex(RuntimeType)': (_, type: Type) => type.rank,
    'ContainsGenericVariables(RuntimeType)': perType('runtimeType', 'is open', ({ isOpen }) => isOpen),
    'IsVisible(RuntimeType)': (_, type: Type) => isVisible(type),
    'GetUtf8NameInternal(MethodTable*)': (vm, type: Type) => pinUtf8(vm, shortTypeName(type)),
    'CompareCanonicalHandles(RuntimeType, RuntimeType)': (_, left: Type, right: Type) => left === right,
    'GetConstraints(QCallTypeHandle, ObjectHandleOnStack)': (vm, { parameter }: Type, handle: number) =>
      vm.memory.setPointer(handle, typeArray(vm, parameter ? constraintsOf(parameter) : [])),
    'SatisfiesConstraints(QCallTypeHandle, QCallTypeHandle, RuntimeMethodHandleInternal, QCallTypeHandle)': satisfies,
    'GetDeclaringMethodForGenericParameter(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) => {
      const owner = type.parameter?.owner;
      if (owner instanceof MethodDefinition)
        vm.memory.setPointer(handle, methodStub(vm, vm.system.typeOf(owner.owner).methodOf(owner)));
    },
    'GetArgumentTypesFromFunctionPointer(QCallTypeHandle, ObjectHandleOnStack)': (
      vm,
      { signature }: Type,
      handle: number,
    ) => vm.memory.setPointer(handle, typeArray(vm, signature ? [signature.returnType, ...signature.parameters] : [])),
    // Function pointer types differ only in their parameters and results.
    'IsUnmanagedFunctionPointer(RuntimeType)': () => false,
    'RegisterCollectibleTypeDependency(QCallTypeHandle, QCallAssembly)': NOTHING,
    'IsCollectible(QCallTypeHandle)': () => false,
    // A type's cache is held strongly, since types are never unloaded.
    'GetGCHandle(QCallTypeHandle, GCHandleType)': (vm) => vm.handles.allocate(HandleKind.normal, 0),
    'FreeGCHandle(QCallTypeHandle, IntPtr)': (vm, _: Type, handle: number) => vm.handles.free(handle),
  },
  'System.RuntimeType': {
    'GetGuid(MethodTable*, Guid*)': (vm, type: Type, result: number) => vm.memory.bytes.set(guidOf(type), result),
  },
};
