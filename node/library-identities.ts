// The library's members that are changed on several nodes, so that what they hand out is the same object on each.

import { hashText } from '../src/corelib/objects.ts';
import { ownIl } from '../src/corelib/parallel.ts';
import { il, loadArguments } from '../src/ir/assembler.ts';
import { helperMethod } from '../src/ir/helpers.ts';
import { NAMED } from '../src/runtime/constants.ts';
import { code, type Implementation } from '../src/runtime/implementations.ts';
import type { Vm } from '../src/runtime/vm.ts';
import { methodNamed } from '../src/types/lookup.ts';
import type { Method } from '../src/types/members.ts';
import { memberKey } from '../src/types/names.ts';
import { Header } from '../src/types/object-layout.ts';
import type { WireNames } from './heap/wire-names.ts';

/** Each keeps its result, and takes at most a string and a number. Another node gets the object by making the same call. */
export const NAMED_RESULTS: ReadonlySet<string> = new Set([
  'System.Environment::get_OSVersion()',
  'System.Globalization.CultureData::GetCultureData(String, Boolean)',
  'System.Globalization.CultureData::get_Invariant()',
  'System.Globalization.CultureInfo::GetCultureInfo(Int32)',
  'System.Globalization.CultureInfo::GetCultureInfo(String)',
  'System.Globalization.CultureInfo::InitializeUserDefaultCulture()',
  'System.Globalization.CultureInfo::InitializeUserDefaultUICulture()',
  'System.Globalization.DateTimeFormatInfo::get_InvariantInfo()',
  'System.Globalization.NumberFormatInfo::get_InvariantInfo()',
  'System.Threading.Tasks.Task`1::get_Factory()',
  'System.Type::get_DefaultBinder()',
]);
const RESULT_NAMES = new Set([...NAMED_RESULTS].map((key) => key.slice(key.indexOf('::') + 2, key.indexOf('('))));

/** These travel as descriptions (`corelib/reflection/travel.ts`). The library hashes their handles, which are per node. */
const MEMBER_CLASS = /^System\.Reflection\.(Runtime(Method|Constructor|Property|Event|Parameter)|RtField|MdField)Info$/;

const formAddress = `ldc.i4 ${Header.form}  add`;

const namingResult = code((method) => {
  const { system } = method.owner;
  const { parameters, returnType } = method.signature;
  const text = parameters.indexOf(system.string);
  const number = parameters.findIndex((type) => type.isPrimitive);
  return il`
    .local ${returnType}
    ${loadArguments(0, parameters.length)}  call ${ownIl(method)}  dup  stloc 0  brfalse done
    ldloc 0  ${formAddress}  ldind.u1  brtrue done
    ldloc 0  ${text < 0 ? 'ldnull' : `ldarg ${text}`}  ${number < 0 ? 'ldc.i4 0' : `ldarg ${number}`}
    ldftn ${method}  call ${helperMethod(system, 'nameResult')}
    done: ldloc 0  ret`;
});

const markingAsNamed = code(
  (method) => il`
    ${loadArguments(0, method.argumentTypes.length)}  call ${ownIl(method)}
    ldarg 0  ${formAddress}  ldc.i4 ${NAMED}  stind.i1  ret`,
);

const hashingByName = code(
  ({ owner: { system } }) =>
    il`ldarg 0  call ${methodNamed(system.core('System.Runtime.CompilerServices.RuntimeHelpers'), 'GetHashCode(Object)')}  ret`,
);

function hashingHandle(vm: Vm, names: WireNames, method: Method): Implementation {
  const ids = method.owner.is('System.RuntimeMethodHandle') ? vm.methodIds : vm.fieldIds;
  const hash = vm.environment.define(
    method.thunk('hashByName', vm.system.int32, [vm.system.nativeInt]),
    (_, id: number) => (id === 0 ? 0 : hashText(names.keyOf(ids.at(id)))),
  );
  return code(({ owner }) => il`ldarg 0  call ${methodNamed(owner, 'get_Value')}  call ${hash}  ret`);
}

export function identityImplementationOf(vm: Vm, names: WireNames, method: Method): Implementation | undefined {
  const { definition, name } = method;
  if (definition?.assembly !== vm.system.coreLibrary) return undefined;
  const { fullName } = definition.owner;
  if (RESULT_NAMES.has(name)) return NAMED_RESULTS.has(`${fullName}::${memberKey(method)}`) ? namingResult : undefined;
  if (name !== '.ctor' && name !== 'GetHashCode') return undefined;
  if (MEMBER_CLASS.test(fullName)) return name === '.ctor' ? markingAsNamed : hashingByName;
  const isHandle = fullName === 'System.RuntimeMethodHandle' || fullName === 'System.RuntimeFieldHandle';
  return isHandle && name === 'GetHashCode' ? hashingHandle(vm, names, method) : undefined;
}
