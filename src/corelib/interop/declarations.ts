// What a P/Invoke, a delegate's class or a function pointer says about how its arguments are passed.

import { disablesMarshalling, NativeStub } from '../../ir/import/native-calls.ts';
import { ImplMap, MethodDef, Param, tokenOf } from '../../metadata/tables.ts';
import type { Assembly } from '../../types/assembly.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { methodNamed } from '../../types/lookup.ts';
import { type MarshalAs, readMarshalAs } from '../../types/marshal-as.ts';
import type { Method, Signature } from '../../types/members.ts';
import { methodName, typeName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';

export interface Parameter {
  readonly type: Type;
  /** As .NET's messages have it, and then by name. */
  readonly title: string;
  readonly isIn: boolean;
  readonly isOut: boolean;
  readonly marshalAs: MarshalAs;
}

export interface Declaration {
  /** For messages. */
  readonly name: string;
  readonly assembly: Assembly;
  readonly parameters: readonly Parameter[];
  readonly result: Parameter;
  /** Whether text is UTF-16 by default. */
  readonly isWide: boolean;
  readonly setsLastError: boolean;
  /** The function returns an HRESULT, and its result through a last argument. */
  readonly returnsStatus: boolean;
  /** Every value is passed as it is. */
  readonly isPlain: boolean;
}

const ImportFlags = { characterSet: 0x6, unicode: 0x4, setsLastError: 0x40 } as const;
const ParameterFlags = { in: 1, out: 2 } as const;
const PRESERVE_SIGNATURE = 0x80;
const UNICODE = 3;

function declare(name: string, assembly: Assembly, signature: Signature, definition?: MethodDefinition): Declaration {
  const { metadata } = assembly;
  const rows = definition ? metadata.members(MethodDef.parameters, definition.row) : [];
  const parameterAt = (type: Type, sequence: number): Parameter => {
    const row = rows.find((each) => metadata.read(Param.sequence, each) === sequence);
    const flags = row ? metadata.read(Param.flags, row) : 0;
    const named = row ? ` (${metadata.string(Param.name, row)})` : '';
    return {
      type,
      title: sequence === 0 ? "'return value'" : `'parameter #${sequence}'${named}`,
      isIn: (flags & ParameterFlags.in) !== 0,
      isOut: (flags & ParameterFlags.out) !== 0,
      marshalAs: row ? readMarshalAs(metadata, tokenOf(Param.id, row)) : {},
    };
  };
  return {
    name,
    assembly,
    parameters: signature.parameters.map((type, index) => parameterAt(type, index + 1)),
    result: parameterAt(signature.returnType, 0),
    isWide: false,
    setsLastError: false,
    returnsStatus: false,
    isPlain: disablesMarshalling(assembly),
  };
}

export function declarationOfImport(method: Method): Declaration {
  const { metadata, token } = method.definition as MethodDefinition;
  const flags = metadata.read(ImplMap.flags, metadata.rowsWhere(ImplMap.member, token)[0]);
  return {
    ...declare(methodName(method), method.assembly, method.signature, method.definition),
    isWide: (flags & ImportFlags.characterSet) === ImportFlags.unicode,
    setsLastError: (flags & ImportFlags.setsLastError) !== 0,
    returnsStatus: !method.hasImplementationFlag(PRESERVE_SIGNATURE),
  };
}

export function declarationOfDelegate(type: Type): Declaration {
  const { signature, definition } = methodNamed(type, 'Invoke');
  const attribute = type.definition
    ?.attribute('System.Runtime.InteropServices.UnmanagedFunctionPointerAttribute')
    ?.rest();
  // A named argument's value follows its name, which follows its length.
  const named = (name: string): number | undefined => {
    const at = attribute?.indexOf(`${String.fromCharCode(name.length)}${name}`) ?? -1;
    return at < 0 ? undefined : attribute?.[at + 1 + name.length];
  };
  return {
    ...declare(typeName(type), type.assembly, signature, definition),
    isWide: named('CharSet') === UNICODE,
    setsLastError: named('SetLastError') === 1,
  };
}

export function declarationOfPointer({ owner, name }: Method): Declaration {
  return {
    ...declare('a function pointer', owner.assembly, owner.signature as Signature),
    isPlain: name === NativeStub.plainPointerCall,
  };
}

/** Of an `UnmanagedCallersOnly` method. */
export const declarationOfEntry = (method: Method): Declaration => ({
  ...declare(methodName(method), method.assembly, method.signature, method.definition),
  isPlain: true,
});
