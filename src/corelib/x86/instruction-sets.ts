// The classes of `System.Runtime.Intrinsics` that stand for a processor's instructions. Those of x86 up to AVX2 and FMA
// work. Their methods' own IL only calls itself, so every other one is made to throw.

import { constantValue, int32, irTypeOf, narrow, operate } from '../../ir/expressions.ts';
import type { Builder } from '../../ir/import/builder.ts';
import type { Expansion } from '../../ir/import/environment.ts';
import { fromParts, scalar } from '../../ir/import/values.ts';
import { jumpTo } from '../../ir/nodes.ts';
import { expand, type Implementation } from '../../runtime/implementations.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { ManagedError } from '../../types/errors.ts';
import type { Method } from '../../types/members.ts';
import { leavesOf } from '../../types/shape.ts';
import type { Type } from '../../types/type.ts';
import { type Lanes, lanesOf, times } from '../lanes.ts';
import { always } from '../members.ts';
import { arithmeticOperations } from './arithmetic.ts';
import { conversionOperations } from './conversions.ts';
import { memoryOperations } from './memory.ts';
import { BYTES, type Operation, type Operations, type Parts } from './operations.ts';
import { rearrangingOperations, SHUFFLE_BYTES } from './rearranging.ts';
import { AND_NOT_INTEGERS, scalarOperations } from './scalars.ts';

const INSTRUCTION_SET = /^System\.Runtime\.Intrinsics\.(X86|Arm|Wasm)\.(.*)/;
const SUPPORTED = /^(X86Base|Sse|Sse2|Sse3|Ssse3|Sse41|Sse42|Popcnt|Lzcnt|Bmi1|Bmi2|Avx|Avx2|Fma)(\+X64)?$/;
/** Microsoft's own libraries have a path for `Vector128` everywhere, which is the one that wasm runs best. */
const PORTABLE_LIBRARY = /^(System|Microsoft\.(AspNetCore|Extensions))\./;

/** The registers that CPUID fills, by its leaf: the highest leaf and the maker's name, and then the bits of `SUPPORTED`. */
const CPUID: Readonly<Record<number, readonly number[]>> = {
  0: [7, 0x656d_6c69, 0x6d73_6177, 0x2020_6873],
  1: [0, 0, 0x1898_1201, 0x0600_0000],
  7: [0, 0x128, 0, 0],
  2147483648: [0x8000_0001, 0, 0, 0],
  2147483649: [0, 0, 0x20, 0],
};

let operations: Operations | undefined;

function operationOf({ name, argumentTypes }: Method): Operation | undefined {
  operations ??= {
    ...arithmeticOperations(),
    ...rearrangingOperations(),
    ...conversionOperations(),
    ...memoryOperations(),
    ...scalarOperations(),
  };
  const isLastNumber = argumentTypes.at(-1)?.isPrimitive;
  if (name === 'Shuffle' && !isLastNumber) return operations[SHUFFLE_BYTES];
  return name === 'AndNot' && isLastNumber ? operations[AND_NOT_INTEGERS] : operations[name];
}

const lanesIn = (type: Type | undefined): Lanes =>
  (type && lanesOf(type.kind === 'pointer' ? type.element : (type.typeArguments[0] ?? type))) ?? BYTES;

/** As .NET does for an immediate that is not a constant, it jumps to a copy of the instruction for each value. */
function forEachValue(
  builder: Builder,
  selector: Parts[0],
  count: number,
  type: Type,
  build: (value: number) => Parts,
): Parts {
  const results = (leavesOf(type) ?? []).map(({ storage }) => builder.code.addVariable(irTypeOf(storage)));
  const [join, ...cases] = times(count + 1, () => builder.sibling());
  builder.end({ kind: 'switch', operands: [operate('i32.and', selector, int32(count - 1))], targets: cases });
  for (const [value, block] of cases.entries()) {
    builder.resume(block);
    for (const [index, part] of build(value).entries()) builder.assign(results[index], part);
    builder.end(jumpTo(join));
  }
  builder.resume(join);
  return results;
}

const refuse: Expansion = (_, __, { owner, name }) => {
  throw new ManagedError(
    'System.PlatformNotSupportedException',
    `ilmesh does not support ${owner.definition?.fullName}.${name}.`,
  );
};

const instruction: Expansion = (builder, args, method) => {
  const {
    argumentTypes: types,
    signature: { returnType },
  } = method;
  const operation = operationOf(method);
  if (!operation) return refuse(builder, args, method);
  if (!builder.isReachable) return returnType.isVoid ? undefined : builder.defaultValue(returnType);
  const operands = args.map((value, index) => builder.partsOf(value, types[index]).map((part) => builder.atom(part)));
  const leaves = leavesOf(returnType) ?? [];
  const call = {
    builder,
    types,
    lanes: lanesIn(types[0]),
    resultLanes: lanesIn(returnType),
    width: leaves.length,
    half: 0,
  };
  const count = operation.immediateCount?.(call) ?? 1;
  const [selector] = (operation.immediateCount && operands.pop()) ?? [int32(0)];
  const build = (immediate: number): Parts => operation.build({ ...call, immediate }, ...operands);
  const known = constantValue(selector);
  const parts = known === undefined ? forEachValue(builder, selector, count, returnType, build) : build(known % count);
  return returnType.isVoid
    ? undefined
    : fromParts(
        returnType,
        parts.map((part, index) => narrow(part, leaves[index].storage)),
      );
};

const isSupported: Expansion = ({ site }, _, method) => {
  const { isFramework, name } = site.method.assembly;
  return scalar(
    int32(Number(site.method === method || !site.method.definition || !(isFramework || PORTABLE_LIBRARY.test(name)))),
  );
};

const cpuid = (vm: Vm, registers: number, leaf: number, subleaf: number): unknown => {
  const values = (leaf === 7 && subleaf !== 0 ? undefined : CPUID[leaf >>> 0]) ?? [0, 0, 0, 0];
  return vm.writeBytes(registers, new Uint8Array(Uint32Array.from(values).buffer));
};

export function hardwareIntrinsicOf({ owner, name }: MethodDefinition): Implementation | undefined {
  const [, processor, set] = INSTRUCTION_SET.exec(owner.fullName) ?? [];
  if (!processor) return undefined;
  const works = processor === 'X86' && SUPPORTED.test(set);
  if (name === 'get_IsSupported') return works ? expand(isSupported) : always(false);
  if (name === '__cpuidex') return cpuid;
  if (name === 'CpuId' || name.startsWith('.')) return undefined;
  return expand(works ? instruction : refuse);
}
