// The methods that stand for a program's `calli` of native code, and for its `ldftn` of a method that native code
// calls. `corelib/interop` gives them their bodies.

import { findAttribute } from '../../metadata/attributes.ts';
import { CallingConvention } from '../../metadata/flags.ts';
import { AssemblyDef, rowOf, StandAloneSig, tokenOf } from '../../metadata/tables.ts';
import type { Assembly } from '../../types/assembly.ts';
import type { Method } from '../../types/members.ts';
import { readMethodSignature, type Scope } from '../../types/signatures.ts';

/** The names of the synthetic methods. The first argument of a call is where its target comes from. */
export const NativeStub = {
  pointerCall: 'native call by pointer',
  plainPointerCall: 'native call by pointer, without marshalling',
  delegateCall: 'native call by delegate',
  entry: 'native entry',
} as const;

const DEFAULT_CONVENTION = 0;

export const isNativeStub = ({ definition, isDynamic, name }: Method): boolean =>
  !definition && !isDynamic && name.startsWith('native ') && Object.values<string>(NativeStub).includes(name);

export const disablesMarshalling = ({ metadata }: Assembly): boolean =>
  findAttribute(
    metadata,
    tokenOf(AssemblyDef.id, 1),
    'System.Runtime.CompilerServices.DisableRuntimeMarshallingAttribute',
  ) !== undefined;

/** The framework's native code is the runtime's, and its function pointers are slots like any other. */
export function unmanagedCallOf(scope: Scope, operand: unknown): Method | undefined {
  const { assembly } = scope;
  if (assembly.isFramework || typeof operand !== 'number') return undefined;
  const blob = assembly.metadata.blob(StandAloneSig.signature, rowOf(operand));
  const convention = blob.peek() & CallingConvention.kind;
  if (convention === DEFAULT_CONVENTION || convention === CallingConvention.variableArguments) return undefined;
  const { system } = assembly;
  const { returnType, parameters } = readMethodSignature(scope, blob);
  return system
    .functionPointer({ hasThis: false, returnType, parameters })
    .syntheticMethod(disablesMarshalling(assembly) ? NativeStub.plainPointerCall : NativeStub.pointerCall, {
      hasThis: false,
      returnType,
      parameters: [system.nativeInt, ...parameters],
    });
}

/** For an `UnmanagedCallersOnly` method: a method without arguments that returns its native address. */
export function nativeEntryOf(method: Method): Method | undefined {
  const { definition, assembly } = method;
  if (assembly.isFramework || !method.isStatic) return undefined;
  return definition?.attribute('System.Runtime.InteropServices.UnmanagedCallersOnlyAttribute')
    ? method.thunk(NativeStub.entry, assembly.system.nativeInt, [])
    : undefined;
}
