// `RuntimeMethodHandle`, and the methods that a type declares.

import { nativeEntryOf } from '../../ir/import/native-calls.ts';
import { FUNCTION_MARK } from '../../ir/memory-map.ts';
import { MethodFlags } from '../../metadata/flags.ts';
import { ClauseFlags, readBody } from '../../metadata/raw-body.ts';
import { MethodDef, tokenOf } from '../../metadata/tables.ts';
import type { Vm } from '../../runtime/vm.ts';
import { canCast } from '../../types/casting.ts';
import { satisfiesConstraints } from '../../types/constraints.ts';
import { resolveVirtual } from '../../types/dispatch.ts';
import { ManagedError } from '../../types/errors.ts';
import type { Method } from '../../types/members.ts';
import { shortTypeName, typeName } from '../../types/names.ts';
import { readLocals } from '../../types/signatures.ts';
import { methodInSlot, slotCount, slotOf } from '../../types/slots.ts';
import type { Type } from '../../types/type.ts';
import { pointerToMethod } from '../interop/native-calls.ts';
import { always, type MemberTable, NOTHING } from '../members.ts';
import { methodOfInfo, methodStub, returnText, typeArray, typeOfObject } from './handles.ts';
import { byteArray, itemsOf, objectWith, pinUtf8 } from './marshalling.ts';

const WITH_NAMESPACE = 1;

/** An array's constructors are told apart by a digit, which reflection does not show. */
const nameOf = ({ name, owner }: Method): string => (owner.isArray ? name.replace(/\d+$/, '') : name);

const isConstructor = (method: Method): boolean => !method.isDynamic && /^\.c?ctor$/.test(nameOf(method));

function attributesOf(method: Method): number {
  if (method.definition) return method.definition.flags;
  return (
    MethodFlags.public |
    (method.isDynamic ? MethodFlags.static : isConstructor(method) ? MethodFlags.runtimeSpecialName : 0)
  );
}

function arrayMethods(array: Type): Method[] {
  const { system, element, rank } = array;
  const integers = (count: number): Type[] => new Array(count).fill(system.int32);
  const declare = (name: string, returnType: Type, parameters: Type[]): Method =>
    array.syntheticMethod(name, { hasThis: true, returnType, parameters });
  const boundCounts = array.kind === 'vector' ? [1] : [rank, 2 * rank];
  return [
    declare('Get', element, integers(rank)),
    declare('Set', system.void, [...integers(rank), element]),
    declare('Address', system.byRef(element), integers(rank)),
    ...boundCounts.map((count) => declare(`.ctor${count}`, system.void, integers(count))),
  ];
}

const declared = new WeakMap<Type, readonly Method[]>();

export function declaredMethods(type: Type): readonly Method[] {
  return declared.getOrInsertComputed(type, () =>
    type.isArray ? arrayMethods(type) : (type.definition?.methods.map((method) => type.methodOf(method)) ?? []),
  );
}

/** The same method without generic arguments of its own, on another instantiation of its class. */
const onType = (method: Method, type: Type): Method =>
  method.definition ? (type.ancestor(method.definition.owner) ?? method.owner).methodOf(method.definition) : method;

const typicalOf = (method: Method): Method =>
  method.definition ? onType(method, method.owner.system.typeOf(method.definition.owner)) : method;

function instantiate(vm: Vm, method: Method, declaring: Type, typeArguments: number): Method {
  const types = itemsOf(vm, vm.memory.pointer(typeArguments)).map((type) => typeOfObject(vm, type));
  const result = onType(method, declaring).instantiate(types);
  const broken = result.definition?.genericParameters.find(
    (parameter) => !satisfiesConstraints(parameter, result.methodArguments[parameter.index], result),
  );
  if (!broken) return result;
  throw new ManagedError(
    'System.Security.VerificationException',
    `Method ${typeName(declaring)}.${method.name}: type argument '${typeName(types[broken.index])}' violates the constraint of type parameter '${broken.name}'.`,
  );
}

function methodBody(vm: Vm, method: Method): number {
  const { definition } = method;
  const address = definition?.metadata.read(MethodDef.address, definition.row);
  if (!definition || !address) return 0;
  const { objects, system } = vm;
  const raw = readBody(definition.metadata.image.at(address));
  const body = objectWith(vm, 'System.Reflection.RuntimeMethodBody', {
    _IL: byteArray(vm, raw.code),
    _localSignatureMetadataToken: raw.localsToken,
    _maxStackSize: raw.maxStack,
    _initLocals: Number(raw.zeroesLocals),
  });
  const clauses = raw.clauses.map((clause) =>
    objectWith(vm, 'System.Reflection.RuntimeExceptionHandlingClause', {
      _methodBody: body,
      _flags: clause.flags,
      _tryOffset: clause.tryOffset,
      _tryLength: clause.tryLength,
      _handlerOffset: clause.handlerOffset,
      _handlerLength: clause.handlerLength,
      [clause.flags === ClauseFlags.filter ? '_filterOffset' : '_catchMetadataToken']: clause.classOrFilter,
    }),
  );
  const locals = readLocals(method, raw.localsToken).map(({ type, isPinned }, index) =>
    objectWith(vm, 'System.Reflection.RuntimeLocalVariableInfo', {
      _type: vm.constants.runtimeType(type),
      _localIndex: index,
      _isPinned: Number(isPinned),
    }),
  );
  const list = (element: string, items: number[]): number => objects.references(system.core(element), items);
  objects.set(body, '_exceptionHandlingClauses', list('System.Reflection.ExceptionHandlingClause', clauses));
  objects.set(body, '_localVariables', list('System.Reflection.LocalVariableInfo', locals));
  return body;
}

/** An abstract class may leave an interface's method without a body. */
function interfaceImplementation(_: Vm, type: Type, __: Type, method: Method): Method | undefined {
  try {
    return resolveVirtual(type, method);
  } catch (error) {
    if (!(error instanceof ManagedError)) throw error;
    for (let each: Type | undefined = type; each; each = each.base) {
      const found = declaredMethods(each).find(
        ({ name, isVirtual, signature }) =>
          isVirtual && name === method.name && signature.parameters.length === method.signature.parameters.length,
      );
      if (found) return found;
    }
    return undefined;
  }
}

export const METHOD_MEMBERS: MemberTable = {
  'System.RuntimeTypeHandle': {
    'GetFirstIntroducedMethod(RuntimeType)': (_, type: Type) => declaredMethods(type)[0],
    'GetNextIntroducedMethod(RuntimeMethodHandleInternal&)': ({ memory, methodIds }, handle: number) => {
      const method = methodIds.at(memory.word(handle));
      const methods = declaredMethods(method.owner);
      const next = methods[methods.indexOf(method) + 1];
      memory.setPointer(handle, next ? methodIds.numberOf(next) : 0);
    },
    'GetNumVirtuals(RuntimeType)': (_, type: Type) => slotCount(type),
    'GetNumVirtualsAndStaticVirtuals(QCallTypeHandle)': (_, type: Type) => slotCount(type),
    'GetMethodAt(MethodTable*, Int32)': (_, type: Type, slot: number) => methodInSlot(type, slot),
    'GetInterfaceMethodImplementation(QCallTypeHandle, QCallTypeHandle, RuntimeMethodHandleInternal)':
      interfaceImplementation,
    'VerifyInterfaceIsImplemented(QCallTypeHandle, QCallTypeHandle)': (_, type: Type, wanted: Type) => {
      const fail = (message: string): never => {
        throw new ManagedError('System.ArgumentException', message);
      };
      if (type.isInterface) fail("'this' type cannot be an interface itself.");
      if (!wanted.isInterface) fail('Type passed must be an interface.');
      if (!canCast(type, wanted)) fail('Interface not found.');
    },
  },
  'System.RuntimeMethodHandle': {
    'GetAttributes(RuntimeMethodHandleInternal)': (_, method: Method) => attributesOf(method),
    'GetImplAttributes(IRuntimeMethodInfo)': (vm, info: number) =>
      methodOfInfo(vm, info).definition?.implementationFlags,
    'GetMethodTable(RuntimeMethodHandleInternal)': (_, method: Method) => method.owner,
    'GetSlot(RuntimeMethodHandleInternal)': (_, method: Method) => slotOf(method),
    'GetMethodDef(RuntimeMethodHandleInternal)': (_, method: Method) =>
      method.definition?.token ?? tokenOf(MethodDef.id, 0),
    'GetUtf8NameInternal(RuntimeMethodHandleInternal)': (vm, method: Method) => pinUtf8(vm, nameOf(method)),
    'IsConstructor(RuntimeMethodHandleInternal)': (_, method: Method) => isConstructor(method),
    'GetFunctionPointer(RuntimeMethodHandleInternal)': (vm, method: Method) => {
      if (!method.isOpen)
        return nativeEntryOf(method) ? pointerToMethod(vm, method) : FUNCTION_MARK + vm.compiler.table.slotOf(method);
      throw new ManagedError(
        'System.InvalidOperationException',
        'Could not execute the method because either the method itself or the containing type is not fully instantiated.',
      );
    },
    'GetMethodBody(RuntimeMethodHandleInternal, QCallTypeHandle, ObjectHandleOnStack)': (
      vm,
      method: Method,
      _: Type,
      result: number,
    ) => vm.memory.setPointer(result, methodBody(vm, method)),
    'ConstructInstantiation(RuntimeMethodHandleInternal, TypeNameFormatFlags, StringHandleOnStack)': (
      vm,
      method: Method,
      format: number,
      result: number,
    ) => returnText(vm, result, `[${method.methodArguments.map(format & WITH_NAMESPACE ? typeName : shortTypeName)}]`),
    'GetMethodInstantiation(RuntimeMethodHandleInternal, ObjectHandleOnStack, BOOL)': (
      vm,
      method: Method,
      result: number,
      asRuntimeTypes: number,
    ) =>
      vm.memory.setPointer(
        result,
        typeArray(vm, method.methodArguments, asRuntimeTypes ? 'System.RuntimeType' : 'System.Type'),
      ),
    'HasMethodInstantiation(RuntimeMethodHandleInternal)': (_, method: Method) => method.methodArguments.length > 0,
    'GetGenericParameterCount(RuntimeMethodHandleInternal)': (_, method: Method) => method.methodArguments.length,
    'IsGenericMethodDefinition(RuntimeMethodHandleInternal)': (_, method: Method) =>
      method.methodArguments.length > 0 && method === onType(method, method.owner),
    // Nothing is shared between instantiations, so a method's handle is exact already.
    'GetStubIfNeededInternal(RuntimeMethodHandleInternal, RuntimeType)': (_, method: Method) => method,
    'GetStubIfNeededSlow(RuntimeMethodHandleInternal, QCallTypeHandle, ObjectHandleOnStack)': instantiate,
    'GetMethodFromCanonical(RuntimeMethodHandleInternal, RuntimeType)': (_, method: Method, type: Type) =>
      onType(method, type),
    'IsTypicalMethodDefinition(IRuntimeMethodInfo)': (vm, info: number) =>
      typicalOf(methodOfInfo(vm, info)) === methodOfInfo(vm, info),
    'GetTypicalMethodDefinition(RuntimeMethodHandleInternal, ObjectHandleOnStack)': (
      vm,
      method: Method,
      result: number,
    ) => vm.memory.setPointer(result, methodStub(vm, typicalOf(method))),
    'StripMethodInstantiation(RuntimeMethodHandleInternal, ObjectHandleOnStack)': (
      vm,
      method: Method,
      result: number,
    ) => vm.memory.setPointer(result, methodStub(vm, onType(method, method.owner))),
    // Nothing is ever unloaded.
    'GetIsCollectible(RuntimeMethodHandleInternal)': always(false),
    'GetLoaderAllocatorInternal(RuntimeMethodHandleInternal)': () => 0,
  },
  // These only ask for a method to be compiled before its first call.
  'System.Runtime.CompilerServices.RuntimeHelpers': {
    'CompileMethod(RuntimeMethodHandleInternal)': NOTHING,
    'PrepareMethod(RuntimeMethodHandleInternal, IntPtr*, Int32)': NOTHING,
  },
};
