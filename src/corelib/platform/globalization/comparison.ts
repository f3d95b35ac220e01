// The members under `CompareInfo`.

import { il, type MethodCode } from '../../../ir/assembler.ts';
import { code, type HostFunction } from '../../../runtime/implementations.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import { fieldNamed } from '../../../types/binding.ts';
import { ManagedError } from '../../../types/errors.ts';
import { methodNamed } from '../../../types/lookup.ts';
import type { Method } from '../../../types/members.ts';
import type { MemberTable, NativeTable } from '../../members.ts';
import { readChars, writeInt32 } from '../buffers.ts';
import { CompareOptions, collationOf } from './collation.ts';
import { hashKeyOf } from './hash-keys.ts';
import { type Match, Search } from './search.ts';
import { ROOT_SORT_HANDLE, sortHandleOf } from './sort-handles.ts';

/**
 * Orders printable ASCII without leaving WebAssembly. In the root order, punctuation comes before digits and digits
 * before letters; if nothing else differs, the first difference of case puts the small letter first. Anything else,
 * two different punctuation marks included, goes to the collator.
 */
function compareAscii({ owner, argumentTypes }: Method): MethodCode {
  const [, span, , options] = argumentTypes;
  const int32 = options.underlying;
  const handle = fieldNamed(owner, '_sortHandle');
  const length = methodNamed(span, 'get_Length');
  const item = methodNamed(span, 'get_Item');
  const reference = fieldNamed(span, '_reference');
  const collate = methodNamed(owner.system.core('Interop+Globalization'), 'CompareString');
  const [index, left, right, caseOrder] = [0, 1, 2, 3];
  const isOutside = (local: number, first: string, last: string): string =>
    `ldloc ${local}  ldc.i4 ${first.charCodeAt(0)}  sub  ldc.i4 ${last.charCodeAt(0) - first.charCodeAt(0)}  bgt.un`;
  const lowerCase = (local: number): string =>
    `${isOutside(local, 'A', 'Z')} small${local}  ldloc ${local}  ldc.i4 32  or  stloc ${local}  small${local}:`;
  const zeroIfPunctuation = (local: number): string => `
    ${isOutside(local, 'a', 'z')} other${local}  br weighed${local}
    other${local}: ${isOutside(local, '0', '9')} mark${local}  br weighed${local}
    mark${local}: ldc.i4 0  stloc ${local}  weighed${local}:`;
  return il`
    .local ${int32}  .local ${int32}  .local ${int32}  .local ${int32}
    ldarg 0  ldfld ${handle}  ldc.i4 ${ROOT_SORT_HANDLE}  conv.i  bne.un collate
    ldarg 3  ldc.i4 ${CompareOptions.ignoreCase}  bgt.un collate
  next:
    ldloc ${index}  ldarga 1  call ${length}  bge leftEnded
    ldarga 1  ldloc ${index}  call ${item}  ldind.u2  stloc ${left}  ${isOutside(left, ' ', '~')} collate
    ldloc ${index}  ldarga 2  call ${length}  bge greater
    ldarga 2  ldloc ${index}  call ${item}  ldind.u2  stloc ${right}  ${isOutside(right, ' ', '~')} collate
    ldloc ${index}  ldc.i4 1  add  stloc ${index}
    ldloc ${left}  ldloc ${right}  beq next
    ldloc ${caseOrder}  ldarg 3  or  brtrue caseKnown
    ldloc ${left}  ldloc ${right}  clt  ldc.i4 2  mul  ldc.i4 1  sub  stloc ${caseOrder}
  caseKnown:
    ${lowerCase(left)}  ${lowerCase(right)}
    ldloc ${left}  ldloc ${right}  beq next
    ${zeroIfPunctuation(left)}  ${zeroIfPunctuation(right)}
    ldloc ${left}  ldloc ${right}  beq collate
    ldloc ${left}  ldloc ${right}  blt less
  greater:
    ldc.i4 1  ret
  leftEnded:
    ldloc ${index}  ldarga 2  call ${length}  bge bothEnded
    ldarga 2  ldloc ${index}  call ${item}  ldind.u2  stloc ${right}  ${isOutside(right, ' ', '~')} collate
  less:
    ldc.i4 -1  ret
  bothEnded:
    ldloc ${caseOrder}  ret
  collate:
    ldarg 0  ldfld ${handle}
    ldarga 1  ldfld ${reference}  conv.u  ldarga 1  call ${length}
    ldarga 2  ldfld ${reference}  conv.u  ldarga 2  call ${length}
    ldarg 3  call ${collate}  ret`;
}

function* compare(
  vm: Vm,
  handle: number,
  left: number,
  leftLength: number,
  right: number,
  rightLength: number,
  options: number,
): Steps<number> {
  const leftText = yield* readChars(vm, left, leftLength);
  return collationOf(handle, options).compare(leftText, yield* readChars(vm, right, rightLength));
}

const searching = (
  find: (search: Search) => Match | undefined,
  answer: (match?: Match) => number | boolean,
): HostFunction =>
  function* (
    vm: Vm,
    handle: number,
    pattern: number,
    patternLength: number,
    text: number,
    textLength: number,
    options: number,
    matchLength: number,
  ) {
    const sought = yield* readChars(vm, pattern, patternLength);
    // ICU's search cannot ignore accents and still tell cases apart.
    const strength = options & CompareOptions.ignoreNonSpace ? options | CompareOptions.ignoreCase : options;
    const match = find(new Search(collationOf(handle, strength), yield* readChars(vm, text, textLength), sought));
    if (match && matchLength !== 0) yield* writeInt32(vm, matchLength, match.end - match.start);
    return answer(match);
  };

const indexOf = (match?: Match): number => match?.start ?? -1;

/** Only hashing gets this far, so the key need not be in order. */
function* hashKey(
  vm: Vm,
  handle: number,
  text: number,
  length: number,
  output: number,
  capacity: number,
  options: number,
): Steps<number> {
  const key = Buffer.from(`${hashKeyOf(collationOf(handle, options), yield* readChars(vm, text, length))}\0`);
  if (key.length <= capacity) yield* vm.writeBytes(output, key);
  return key.length;
}

function refuseSortKeys(): never {
  throw new ManagedError(
    'System.PlatformNotSupportedException',
    'ilmesh does not support CompareInfo.GetSortKey or CompareInfo.Version. Use CompareInfo.Compare and CompareInfo.GetHashCode.',
  );
}

export const COMPARISON_MEMBERS: MemberTable = {
  'System.Globalization.CompareInfo': {
    'IcuCompareString(*)': code(compareAscii),
    'IcuCreateSortKey(*)': refuseSortKeys,
    'IcuGetSortKey(*)': refuseSortKeys,
    'IcuGetSortKeyLength(*)': refuseSortKeys,
    'IcuGetSortVersion()': refuseSortKeys,
  },
  'System.Globalization.CompareInfo+SortHandleCache': {
    'GetCachedSortHandle(String)': (vm, name: number) => sortHandleOf(vm.memory.text(name)),
  },
};

export const COMPARISON_NATIVES: NativeTable = {
  GlobalizationNative_CompareString: compare,
  GlobalizationNative_IndexOf: searching((search) => search.first(), indexOf),
  GlobalizationNative_LastIndexOf: searching((search) => search.last(), indexOf),
  GlobalizationNative_StartsWith: searching((search) => search.prefix(), Boolean),
  GlobalizationNative_EndsWith: searching((search) => search.suffix(), Boolean),
  GlobalizationNative_GetSortKey: hashKey,
};
