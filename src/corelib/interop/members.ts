// `NativeLibrary`, and the members of `Marshal` that deal in native functions.

import { il } from '../../ir/assembler.ts';
import { NativeStub } from '../../ir/import/native-calls.ts';
import { bindDelegate } from '../../runtime/delegates.ts';
import { code } from '../../runtime/implementations.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import { ManagedError } from '../../types/errors.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { Header } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import { targetOf } from '../delegates.ts';
import type { MemberTable, NativeTable } from '../members.ts';
import { declarationOfImport } from './declarations.ts';
import { bindImport, findLibrary, openFirst, searchPathOf } from './libraries.ts';
import { nativeSide } from './native-side.ts';
import { crossingOf } from './parameters.ts';
import { readText } from './text.ts';

function handleOrThrow(outcome: number | ManagedError, throws: number): number {
  if (typeof outcome === 'number') return outcome;
  if (throws) throw outcome;
  return 0;
}

function* loadByName(
  vm: Vm,
  name: number,
  assembly: Assembly,
  hasPath: number,
  path: number,
  throws: number,
): Steps<number> {
  const searchPath = hasPath ? path : searchPathOf(assembly);
  return handleOrThrow(yield* findLibrary(vm, vm.memory.text(name), assembly, searchPath), throws);
}

function getSymbol(vm: Vm, handle: number, name: number, throws: number): number {
  const text = vm.memory.text(name);
  const address = nativeSide(vm).loader.symbol(handle, text);
  if (address !== 0 || !throws) return address;
  throw new ManagedError(
    'System.EntryPointNotFoundException',
    `Unable to find an entry point named '${text}' in shared library.`,
  );
}

/** A delegate to native code has the function's address, boxed, as its target. */
function delegateFor(vm: Vm, pointer: number, type: Type, result: number): void {
  const { memory, objects, system, compiler } = vm;
  let delegate = nativeSide(vm).callbacks.delegateAt(pointer);
  if (delegate === 0) {
    const { returnType, parameters } = methodNamed(type, 'Invoke').signature;
    const signature = { hasThis: false, returnType, parameters: [system.object, ...parameters] };
    const target = objects.create(system.core('System.Int64'));
    memory.write('i64', target + Header.size, pointer);
    delegate = objects.create(type);
    bindDelegate(vm, delegate, target, compiler.table.slotOf(type.syntheticMethod(NativeStub.delegateCall, signature)));
  }
  memory.setPointer(result, delegate);
}

function* pointerFor(vm: Vm, handle: number): Steps<number> {
  const delegate = vm.memory.pointer(handle);
  if (targetOf(vm, delegate)?.name === NativeStub.delegateCall)
    return Number((yield* vm.readBytes(vm.objects.get(delegate, '_target') + Header.size, 8)).readBigInt64LE());
  if (vm.tables.typeOf(delegate).typeArguments.length > 0)
    throw new ManagedError(
      'System.ArgumentException',
      "The specified Type must not be a generic type. (Parameter 'delegate')",
    );
  return nativeSide(vm).callbacks.pointerToDelegate(delegate);
}

function* prelink(vm: Vm, method: Method): Steps {
  if (!method.definition?.nativeImport || method.assembly.isFramework) return;
  const declaration = declarationOfImport(method);
  for (const parameter of [...declaration.parameters, declaration.result]) crossingOf(declaration, parameter);
  yield* bindImport(vm, method);
}

/** The library's own IL reads only the linear memory. */
const textAt = code((method, { environment, system }) => {
  const read = environment.define(method.thunk('read text', system.string, [system.nativeInt]), (vm, pointer: number) =>
    readText(vm, pointer, false),
  );
  const create = methodNamed(system.string, '.ctor(SByte*)');
  return il`
    ldarg 0  brtrue some  ldnull  ret
    some: ldarg 0  ldc.i4 32  shr.un  brtrue far  ldarg 0  newobj ${create}  ret
    far: ldarg 0  call ${read}  ret`;
});

export const INTEROP_MEMBERS: MemberTable = {
  'System.Runtime.InteropServices.NativeLibrary': {
    'LoadFromPath(String, Boolean)': (vm, name: number, throws: number) => {
      const path = vm.memory.text(name);
      return handleOrThrow(openFirst(vm, path, [path === 'libc' ? 'libc.so.6' : path]), throws);
    },
    'LoadByName(String, QCallAssembly, Boolean, UInt32, Boolean)': loadByName,
    'GetSymbol(IntPtr, String, Boolean)': getSymbol,
    'FreeLib(IntPtr)': (vm, handle: number) => nativeSide(vm).loader.close(handle),
  },
  'System.Runtime.InteropServices.Marshal': {
    'GetDelegateForFunctionPointerInternal(IntPtr, QCallTypeHandle, ObjectHandleOnStack)': delegateFor,
    'GetFunctionPointerForDelegateInternal(ObjectHandleOnStack)': pointerFor,
    'InternalPrelink(RuntimeMethodHandleInternal)': prelink,
    'PtrToStringAnsi(IntPtr)': textAt,
    'PtrToStringUTF8(IntPtr)': textAt,
  },
};

export const INTEROP_NATIVES: NativeTable = {
  SystemNative_GetDefaultSearchOrderPseudoHandle: (vm) => nativeSide(vm).loader.cLibrary,
};
